"""Imaginary Hermitian matrices, and single precision."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from support import gallery
from support.harness import COMPLEX, dense_spectrum, needs_lu, refused, run, shell

from skewsvd_slepc import solve

pytestmark = pytest.mark.collective

SKEW, MASS = gallery.random_sparse(61), gallery.mass_matrix(61)
HERMITIAN = 1j * SKEW
complex_build = pytest.mark.skipif(not COMPLEX, reason="needs a complex build")


@pytest.mark.parametrize("form", [scipy.sparse.coo_matrix, lambda h: h.toarray(), aslinearoperator])
@pytest.mark.parametrize("mass", [None, MASS], ids=["standard", "pencil"])
def test_solve_gives_real_eigenvalues(form, mass):
    result = solve(form(HERMITIAN), 3, B=mass)
    assert result.eigenvalues.dtype == float
    np.testing.assert_allclose(result.eigenvalues, dense_spectrum(SKEW, mass)[:6] * ([1, -1] * 3))
    weighted = result.eigenvectors if mass is None else mass @ result.eigenvectors
    np.testing.assert_allclose(
        HERMITIAN @ result.eigenvectors, weighted * result.eigenvalues, atol=1e-7
    )


@complex_build
@pytest.mark.parametrize("mass", [None, MASS], ids=["standard", "pencil"])
@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ("", lambda x: -abs(x) - 1e-9 * x),
        ("largest_real", lambda x: -x),
        ("smallest_real", lambda x: x),
        pytest.param("st_type=sinvert target=-1.3", lambda x: abs(x + 1.3), marks=needs_lu),
        pytest.param("target=0.01 target_real", lambda x: abs(x - 0.01), marks=needs_lu),
        pytest.param(
            "interval=-1,2", lambda x: np.where(abs(x - 0.5) < 1.5, x, np.nan), marks=needs_lu
        ),
        pytest.param(
            "interval=-2,-1", lambda x: np.where(abs(x + 1.5) < 0.5, x, np.nan), marks=needs_lu
        ),
    ],
)
def test_eps_lists_what_a_native_solver_would(mass, settings, key):
    exact = scipy.linalg.eigvalsh(HERMITIAN.toarray(), None if mass is None else mass.toarray())
    count = np.isfinite(key(exact)).sum() if "interval" in settings else 6
    problem = "hermitian" if mass is None else "gen_hermitian"
    solution = run("eps", HERMITIAN, 6, f"{problem} {settings}", mass)
    np.testing.assert_allclose(solution.values, exact[np.argsort(key(exact))][:count], atol=1e-9)
    weighted = solution.right if mass is None else mass @ solution.right
    np.testing.assert_allclose(HERMITIAN @ solution.right, weighted * solution.values, atol=1e-7)


@complex_build
def test_hermitian_shell_and_no_problem_type():
    matrix = shell(HERMITIAN)
    np.testing.assert_allclose(run("eps", matrix, 2).values, dense_spectrum(SKEW)[:2] * [1, -1])
    np.testing.assert_allclose(solve(matrix).eigenvalues, dense_spectrum(SKEW)[:2] * [1, -1])
    matrix.destroy()


def in_single_precision(size=80):
    basis = np.random.default_rng(0).standard_normal((size, size)).astype(np.float32)
    return basis @ gallery.chain(size).toarray().astype(np.float32) @ basis.T


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix, lambda a: 1j * a])
def test_single_precision_is_solved_as_its_skew_part(form):
    matrix = in_single_precision()
    with pytest.warns(UserWarning, match="single precision"):
        result = solve(form(matrix), 2)
    exact = dense_spectrum((matrix.astype(float) - matrix.T) / 2)
    np.testing.assert_allclose(result.sigma, exact[:4:2], rtol=1e-12)


def test_entries_alone_show_single_precision(kind):
    matrix = in_single_precision().astype(float)
    with pytest.warns(UserWarning, match="single precision"):
        solution = run(kind, matrix, 2)
    np.testing.assert_allclose(solution.sigma, dense_spectrum((matrix - matrix.T) / 2)[:2])


def test_mass_in_single_precision():
    basis = np.random.default_rng(0).standard_normal((61, 200)).astype(np.float32)
    mass = basis * np.linspace(1, 2, 200, dtype=np.float32) @ basis.T
    with pytest.warns(UserWarning, match="B is symmetric only to single"):
        result = solve(SKEW, B=mass)
    assert result.sigma == pytest.approx(
        dense_spectrum(SKEW, (mass.astype(float) + mass.T) / 2)[:1]
    )


def test_larger_defects_and_other_precisions_are_still_refused():
    matrix = in_single_precision()
    with pytest.raises(ValueError, match="not skew-symmetric"):
        solve(matrix + np.float32(1e-3) * np.eye(80, dtype=np.float32))
    for wrong in (matrix.astype(float) / 3, gallery.chain(80) + 2.0**-21 * np.eye(80)):
        with refused("not skew-symmetric"):
            run("eps", wrong, 2)
