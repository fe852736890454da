"""Pencils as finite-element codes assemble them: fixed nodes, multipliers, rigid motions."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.sparse import block_diag, bmat, diags
from support import gallery
from support.harness import (
    WORLD,
    assert_gives,
    collect,
    create,
    dense_spectrum,
    distribute,
    has_pivoting_lu,
    needs_lu,
    refused,
    run,
    shell,
    view_of,
)

import skewsvd_slepc

pytestmark = pytest.mark.collective

NODES, SPIN = 60, 0.9
WHOLE = gallery.gyroscopic(*gallery.linear_elements(NODES, free_ends=True), SPIN)
ENDS = np.tile(np.r_[True, np.zeros(NODES, bool), True], 4)
FREQUENCIES = np.repeat(gallery.string_frequencies(NODES, SPIN), 2)
REQUESTS = {
    "": FREQUENCIES[::-1][:8],
    "st_type=sinvert target=0": FREQUENCIES[:8],
    "sslbd_nonzero": FREQUENCIES[:8],
    "sslbd_near=12": FREQUENCIES[np.argsort(np.abs(FREQUENCIES - 12), kind="stable")][:8],
    "interval=3,20": FREQUENCIES[(FREQUENCIES > 3) & (FREQUENCIES < 20)],
    "interval=0,9": FREQUENCIES[FREQUENCIES < 9],
}
LOW = [pytest.param(request, marks=needs_lu) for request in REQUESTS if request]


def fixed(on_diagonal, columns_too=True):
    free = diags(1.0 * ~ENDS)
    return [
        free @ matrix @ (free if columns_too else diags(1.0 + 0 * ENDS)) + diags(value * ENDS * 1.0)
        for matrix, value in zip(WHOLE, on_diagonal, strict=True)
    ]


def assert_eigenpairs(solution, matrix, mass, expected):
    """Against the matrices as they were given."""
    assert solution.reason > 0, solution.report
    np.testing.assert_allclose(solution.sigma, expected, rtol=1e-8)
    image = mass @ solution.right * solution.values
    residuals = np.linalg.norm(matrix @ solution.right - image, axis=0)
    assert (residuals < 1e-7 * np.linalg.norm(image, axis=0)).all()
    gram = solution.right.conj().T @ (mass @ solution.right)
    np.testing.assert_allclose(np.abs(gram), np.eye(len(expected)), atol=1e-9)


@pytest.mark.parametrize("request_", ["", *LOW])
@pytest.mark.parametrize(
    ("on_diagonal", "columns_too"),
    [
        ((1, 0), True),
        ((1, 1), True),
        ((2, 2), False),
        ((1e30, 1), True),
        ((0, 0), True),
        ((1, 0), False),
    ],
)
def test_fixed_and_unused_nodes_are_left_out(on_diagonal, columns_too, request_):
    matrix, mass = fixed(on_diagonal, columns_too)
    solution = run("eps", matrix, 8, request_, mass, start=np.ones(len(ENDS)))
    assert_eigenpairs(solution, matrix, mass, REQUESTS[request_])
    assert not solution.right[ENDS].any()
    assert solution.report.left_out == 8


@needs_lu
def test_fixed_nodes_as_zero_modes():
    matrix, mass = fixed((0, 1))
    assert_eigenpairs(run("eps", matrix, 8, "sslbd_nonzero", mass), matrix, mass, FREQUENCIES[:8])
    solution = run("eps", matrix, 10, "st_type=sinvert", mass)
    np.testing.assert_allclose(solution.sigma, [0] * 8 + [FREQUENCIES[0]] * 2)
    assert solution.report.left_out == 0


def test_view_report_and_result_say_how_many(tmp_path):
    matrix, mass = map(distribute, fixed((1, 1)))
    solver = create("eps", matrix, 2, mass=mass)
    solver.solve()
    assert "unknowns left out: 8" in view_of(solver, tmp_path)
    assert (
        skewsvd_slepc.report(solver).left_out == skewsvd_slepc.solve(matrix, B=mass).left_out == 8
    )
    assert solver.computeError(0) < 1e-8
    solver.destroy()


PINNED = block_diag([diags([1.0] * 3), gallery.chain(30), diags([5.0])], format="csr")


def test_without_a_mass_and_with_a_rank_of_fixed_nodes_alone():
    sizes = [3, *[0] * (WORLD.size - 2), 31] if WORLD.size > 1 else None
    expected = dense_spectrum(gallery.chain(30))
    assert_gives(run("eps", PINNED, 4, local_sizes=sizes), PINNED, expected[:4], 2)
    result = skewsvd_slepc.solve(distribute(PINNED), 99)
    np.testing.assert_allclose(result.sigma, expected[::2])
    assert (result.left_out, result.U[0].getSize()) == (4, 34)


def test_svd_points_to_eps_and_a_shell_to_the_likely_cause():
    with refused(r"not skew-symmetric: 4 of its rows.*-eps_type sslbd"):
        run("svd", PINNED, 2)
    with refused(r"not skew-symmetric.*shell matrix the likely cause is fixed nodes"):
        run("eps", shell(PINNED), 2)


def spoiled(matrix, row, column, value):
    matrix = matrix.tolil()
    matrix[row, column] = value
    return matrix.tocsr()


@pytest.mark.parametrize(
    ("matrix", "mass", "named"),
    [
        (gallery.chain(30) + 1e-3 * diags([1.0] * 30), None, r"worst entry.* A\[0, 0\] = 0.001\."),
        (diags([1.0] * 30), None, "not skew-symmetric"),
        (diags([1.0, 0, 2, 0]), None, "not skew-symmetric"),
        (scipy.sparse.triu(gallery.chain(30)), None, "not skew-symmetric"),
        (spoiled(PINNED, 20, 21, 1.5), None, r"A\[20, 21\] = 1.5, while A\[21, 20\] = -1\."),
        (PINNED, gallery.mass_matrix(34), "not skew-symmetric"),
        (gallery.chain(30), spoiled(gallery.mass_matrix(30), 25, 2, 1), r"B\[2, 25\] = 0, while"),
        (gallery.chain(30), diags([1.0] * 29 + [-1]), "positive in row 0 and negative in row 29"),
        (gallery.chain(30), spoiled(gallery.mass_matrix(30), 9, 9, 0), "1 negative eigenvalues"),
    ],
)
def test_guard_stays_sharp(matrix, mass, named):
    with refused(named):
        run("eps", matrix, 2, "sslbd_nonzero", mass)


def held_by_multipliers():
    """The ends' velocities are held by multipliers; their displacements are eliminated."""
    keep = ~ENDS | (np.arange(len(ENDS)) >= len(ENDS) // 2)
    matrix, mass = (one[keep][:, keep] for one in WHOLE)
    picks = scipy.sparse.identity(keep.sum(), format="csr")[ENDS[keep]]
    return bmat([[matrix, picks.T], [-picks, None]]), block_diag([mass, 0 * picks @ picks.T])


@pytest.mark.parametrize("request_", LOW)
def test_constraints_by_multipliers(request_):
    matrix, mass = held_by_multipliers()
    assert_eigenpairs(run("eps", matrix, 8, request_, mass), matrix, mass, REQUESTS[request_])


@pytest.mark.parametrize("request_", ["", "smallest", "interval=5,inf"])
def test_semidefinite_mass_is_refused_where_it_takes_products(request_):
    with refused(r"semidefinite.*infinite eigenvalues.*-eps_sslbd_nonzero"):
        run("eps", held_by_multipliers()[0], 2, request_, held_by_multipliers()[1])


def finite_spectrum(matrix, mass):
    """Ascending, once the null vectors that A and B share are projected out."""
    matrix, mass = matrix.toarray(), mass.toarray()
    basis = scipy.linalg.orth(np.hstack([matrix, mass]), 1e-11)
    values = np.abs(scipy.linalg.eigvals(basis.T @ matrix @ basis, basis.T @ mass @ basis))
    return np.sort(values[values < 1e7])


def free_rotor():
    stiffness, mass = gallery.linear_elements(30, free_ends=True)
    return gallery.gyroscopic(stiffness + SPIN**2 * mass, mass, SPIN)


def massless():
    """B's null space lies along no axis."""
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((40, 40)))[0]
    mass = turn * np.r_[np.linspace(1, 2, 34), np.zeros(6)] @ turn.T
    return gallery.random_sparse(40), scipy.sparse.csr_matrix((mass + mass.T) / 2)


@needs_lu
@pytest.mark.parametrize("pencil", [free_rotor, massless])
@pytest.mark.parametrize("request_", ["sslbd_nonzero", "sslbd_near=3", "interval=0.5,7"])
def test_rigid_motions_and_massless_unknowns(pencil, request_):
    matrix, mass = pencil()
    spectrum = finite_spectrum(matrix, mass)
    expected = {
        "sslbd_nonzero": spectrum[spectrum > 1e-5][:6],
        "sslbd_near=3": spectrum[np.argsort(np.abs(spectrum - 3), kind="stable")][:6],
        "interval=0.5,7": spectrum[(spectrum > 0.5) & (spectrum < 7)],
    }[request_]
    assert_eigenpairs(run("eps", matrix, 6, request_, mass), matrix, mass, expected)


@needs_lu
@pytest.mark.parametrize("request_", ["st_type=sinvert", "sslbd_nonzero", "sslbd_near=0"])
def test_no_more_than_the_finite_values_are_returned(request_):
    matrix, mass = massless()
    solver = create("eps", distribute(matrix), 40, request_, distribute(mass))
    solver.solve()
    assert_eigenpairs(collect(solver), matrix, mass, finite_spectrum(matrix, mass))
    solver.destroy()


@pytest.mark.parametrize("request_", ["", *LOW])
def test_negative_definite_mass(request_):
    matrix, mass = fixed((1, 1))
    assert_eigenpairs(run("eps", matrix, 8, request_, -mass), matrix, -mass, REQUESTS[request_])


def test_negative_definite_shell():
    matrix, mass = gallery.chain(40), -gallery.mass_matrix(40)
    solution = run("eps", shell(matrix), 4, mass=shell(mass))
    assert_eigenpairs(solution, matrix, mass, dense_spectrum(matrix, -mass)[:4])


@pytest.mark.parametrize("request_", ["", *LOW[:2]])
def test_mass_with_a_condition_of_1e10(request_):
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((120, 120)))[0]
    mass = turn * np.logspace(0, -10, 120) @ turn.T
    matrix, mass = gallery.chain(120), (mass + mass.T) / 2
    inverse = (
        np.linalg.cholesky(mass).T @ np.linalg.inv(matrix.toarray()) @ np.linalg.cholesky(mass)
    )
    expected = 1 / dense_spectrum(inverse) if request_ else dense_spectrum(matrix, mass)
    # Conjugate gradients, which stand in for a missing parallel LU, cannot cope with this B.
    solver = "" if has_pivoting_lu() else "st_pc_type=redundant"
    solution = run("eps", matrix, 6, f"{request_} {solver}", mass)
    assert solution.reason > 0, solution.report
    np.testing.assert_allclose(solution.sigma, expected[:6], rtol=1e-8 if request_ else 1e-5)
