"""The one-call function on NumPy and SciPy input."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from petsc4py import PETSc
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import gallery
from support.harness import create, dense_spectrum, needs_lu, options, shell

from skewsvd_slepc import ConvergenceError, augment, report, skew_part, solve

MATRIX, VALUES = gallery.grid((14, 9), (3, 2))
FORMS = {
    **{
        name: getattr(scipy.sparse, f"{name}_matrix")
        for name in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
    },
    "sparse array": scipy.sparse.csr_array,
    "dense": lambda matrix: matrix.toarray(),
    "lists": lambda matrix: matrix.toarray().tolist(),
    "int8": lambda matrix: matrix.astype(np.int8),
    "float32": lambda matrix: matrix.toarray().astype(np.float32),
    "complex type": lambda matrix: matrix.astype(complex),
    "operator": aslinearoperator,
    "float32 operator": lambda matrix: aslinearoperator(matrix.astype(np.float32)),
}


def assert_consistent(result, matrix, mass=None):
    mass = scipy.sparse.identity(matrix.shape[0]) if mass is None else mass
    vectors = result.eigenvectors
    np.testing.assert_allclose(matrix @ result.V, mass @ result.U * result.sigma, atol=1e-7)
    np.testing.assert_allclose(matrix @ vectors, mass @ vectors * result.eigenvalues, atol=1e-7)
    np.testing.assert_allclose(
        vectors.conj().T @ (mass @ vectors), np.eye(vectors.shape[1]), atol=1e-12
    )
    assert (result.residuals < 1e-8).all()


@pytest.mark.parametrize("form", FORMS)
def test_input_forms(form):
    result = solve(FORMS[form](MATRIX), pairs=4)
    np.testing.assert_allclose(result.sigma, VALUES[:8:2])
    assert result.U.shape == result.V.shape == (126, 4)
    assert_consistent(result, MATRIX)


def test_residuals_and_counts_are_true():
    products = []
    operator = LinearOperator(MATRIX.shape, lambda x: products.append(1) or MATRIX @ x, dtype=float)
    result = solve(operator, 3, tol=1e-4)
    vectors = result.eigenvectors[:, ::2]
    residuals = np.linalg.norm(MATRIX @ vectors - vectors * result.eigenvalues[::2], axis=0)
    np.testing.assert_allclose(result.residuals, residuals / result.sigma, rtol=1e-6, atol=1e-14)
    assert result.matvecs == len(products)


@pytest.mark.parametrize("through", ["svd", "eps"])
@pytest.mark.parametrize(
    ("nullity", "smallest"), [(1, True), (2, True), (3, True), (3, False), (4, False)]
)
def test_null_vectors_come_two_to_an_entry(through, nullity, smallest):
    matrix = gallery.with_spectrum([1, 2, 3], 6 + nullity)
    result = solve(matrix, 99, smallest=smallest, options={f"{through}_type": "sslbd"})
    zeros = [0] * ((nullity + 1) // 2)
    np.testing.assert_allclose(result.sigma, [*zeros, 1, 2, 3] if smallest else [3, 2, 1, *zeros])
    assert len(result.eigenvalues) == 6 + nullity
    assert_consistent(result, matrix)


@pytest.mark.parametrize("form", ["csr", "dense"])
@pytest.mark.parametrize("end", [None, "smallest", pytest.param("shift_invert", marks=needs_lu)])
def test_pencil(form, end):
    matrix, mass = gallery.chain(40), gallery.mass_matrix(40)
    result = solve(FORMS[form](matrix), 3, B=FORMS[form](mass), **({end: True} if end else {}))
    np.testing.assert_allclose(result.sigma, dense_spectrum(matrix, mass)[:: -2 if end else 2][:3])
    assert_consistent(result, matrix, mass)
    assert result.solves > 0


def test_options_database_is_left_as_found():
    with options("skewsvd_svd_max_it=700 skewsvd_svd_largest svd_type=cross eps_nev=9"):
        before = PETSc.Options().getAll()
        chosen = {"max_it": 900, "largest": None, "-svd_sslbd_reorthogonalization": "full"}
        assert solve(MATRIX, options=chosen).reorthogonalizations > 20
        with pytest.raises(ValueError, match="thick or implicit"):
            solve(MATRIX, options={"sslbd_restart": "no"})
        assert PETSc.Options().getAll() == before


def test_mistyped_option_is_reported():
    with pytest.warns(UserWarning, match="max_itt"):
        solve(MATRIX, options={"max_itt": 5})


def test_non_convergence_carries_the_partial_result():
    matrix = gallery.block_diagonal([3, 2, *np.linspace(0, 1, 3000)])
    history = []
    with pytest.raises(ConvergenceError, match=r"2 of 4 pairs converged.*max_it") as caught:
        solve(matrix, 4, options={"max_it": 2}, monitor=lambda *call: history.append(call))
    partial = pickle.loads(pickle.dumps(caught.value)).result
    assert not partial.converged
    np.testing.assert_allclose(partial.sigma, [3, 2])
    assert_consistent(partial, matrix)
    assert [(iteration, len(errors)) for iteration, errors in history] == [(1, 4), (2, 4)]


def test_operators_exception_comes_through_as_itself():
    with pytest.raises(ZeroDivisionError):
        solve(LinearOperator((4, 4), lambda x: 1 / 0, dtype=float))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"A": np.ones((3, 4))}, "rectangular.*augment"),
        ({"A": np.ones((3, 4)), "shift_invert": True}, "rectangular.*augment"),
        ({"A": np.ones((3, 3))}, "not skew-symmetric"),
        ({"A": np.ones(3)}, "must be a matrix"),
        ({"A": np.ones((0, 0))}, "must be a matrix"),
        ({"A": "A.mtx"}, "must hold numbers"),
        ({"A": (1 + 1j) * MATRIX}, "complex"),
        ({"A": aslinearoperator((1 + 1j) * MATRIX)}, "complex"),
        ({"A": 1j * abs(MATRIX)}, "not skew-symmetric"),
        ({"B": 1j * np.eye(126)}, "complex"),
        ({"near": -1}, "near must be"),
        ({"near": 1j}, "near must be"),
        ({"interval": (2, 1)}, "reversed"),
        ({"interval": 2}, "two numbers"),
        ({"interval": (1, 2), "pairs": 3}, "conflicting.*pairs and interval"),
        ({"interval": (1, 2), "near": 1}, "conflicting.*near and interval"),
        ({"near": 1, "smallest": True}, "conflicting.*near and smallest"),
        ({"near": 1, "nonzero": True}, "conflicting.*near and nonzero"),
        ({"deflate": np.ones((5, 2))}, "deflate has 5"),
        ({"A": np.nan * MATRIX}, "NaN"),
        ({"pairs": 0}, "pairs"),
        ({"pairs": 2.5}, "pairs"),
        ({"tol": 0}, "tol"),
        ({"start": np.ones(5)}, "start has 5"),
        ({"B": np.eye(5)}, "B has the shape"),
        ({"options": {"svd_type": "cross"}}, "must stay sslbd"),
        ({"options": {"ncv": "many"}}, "many"),
    ],
)
def test_bad_input(arguments, named):
    with pytest.raises(ValueError, match=named):
        solve(**({"A": MATRIX} | arguments))


@pytest.mark.parametrize("form", ["dense", "csr", "operator"])
def test_constructions(form):
    entries = np.random.default_rng(0).integers(0, 200, (9, 9), dtype=np.uint8)
    signed = entries.astype(float)
    square, tall = (
        FORMS[form](scipy.sparse.csr_matrix(part)) for part in (entries, entries[:, :4])
    )
    assert solve(skew_part(square)).sigma == pytest.approx(
        [np.linalg.norm(signed - signed.T, 2) / 2]
    )
    assert solve(augment(tall), 4).sigma == pytest.approx(np.linalg.svd(signed[:, :4])[1])


@needs_lu
def test_pairs_that_pass_only_at_rounding_level_are_marked(capfd):
    matrix, mass = gallery.cantilever(400)
    result = solve(matrix, 2, B=mass, shift_invert=True, options={"view": None})
    np.testing.assert_allclose(result.sigma, 1.8751040687**2 + np.array([-0.5, 0.5]), rtol=1e-5)
    assert result.at_rounding_level.all()
    assert (result.residuals < 1e-14).all()
    scaling, x = mass.diagonal()[:, None] ** -0.5, result.eigenvectors[:, ::2]
    image = scaling * (mass @ x) * result.eigenvalues[::2]
    relative = np.linalg.norm(scaling * (matrix @ x) - image, axis=0) / np.linalg.norm(
        image, axis=0
    )
    assert (result.relative_residuals > 1e-8).all()
    np.testing.assert_allclose(np.log10(result.relative_residuals), np.log10(relative), atol=0.5)
    shown = f"relative residual {result.relative_residuals[1]:.1e}"
    assert f"values 2 and 3 passed only at rounding level: {shown}" in capfd.readouterr().out


def test_ordinary_pairs_are_not_marked():
    result = solve(MATRIX, 3)
    assert not result.at_rounding_level.any()
    np.testing.assert_array_equal(result.relative_residuals, result.residuals)


def test_report_of_a_slepc_object(kind):
    matrix = shell(MATRIX)
    solver = create(kind, matrix, 4)
    with pytest.raises(ValueError, match="before the first solve"):
        report(solver)
    solver.solve()
    latest = report(solver)
    assert latest.matvecs == matrix.getPythonContext().count > latest.steps > 0
    assert (latest.probe, latest.solves, latest.advice) == ("passed", 0, "")
    solver.setType("lapack")
    with pytest.raises(ValueError, match="of type sslbd"):
        report(solver)
    matrix.destroy()


def test_the_low_end_and_the_interior():
    matrix, modes = gallery.cavity(9, 7)
    with pytest.warns(UserWarning, match="nonzero=True"):
        assert not solve(matrix, 2, shift_invert=True).sigma.any()
    for request, expected in [
        ({"pairs": 3, "nonzero": True}, modes[:3]),
        ({"pairs": 3, "nonzero": True, "smallest": True}, modes[:3]),
        ({"pairs": 3, "near": 1.5}, modes[np.argsort(np.abs(modes - 1.5))[:3]]),
        ({"interval": (1, 2)}, modes[(modes > 1 - 1e-12) & (modes < 2)]),
        ({"interval": (2.5, np.inf)}, modes[modes > 2.5]),
        ({"interval": (5, 6)}, []),
    ]:
        result = solve(matrix, **request)
        np.testing.assert_allclose(result.sigma, expected)
        assert_consistent(result, matrix)


def test_deflate_takes_what_a_result_holds():
    first = solve(MATRIX, 2, tol=1e-12)
    for known in (first.eigenvectors, np.hstack([first.U, first.V]), [first.U, *first.V.T]):
        np.testing.assert_allclose(solve(MATRIX, 2, deflate=known).sigma, VALUES[4:8:2])
