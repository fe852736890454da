"""What a native SLEPc solver honours, and what this one refuses."""

import numpy as np
import pytest
import scipy.sparse
from petsc4py import PETSc
from slepc4py import SLEPc
from support import gallery
from support.harness import (
    COMPLEX,
    WORLD,
    as_vec,
    assert_right,
    collect,
    configure,
    create,
    distribute,
    gathered,
    options,
    refused,
    run,
    set_start,
    shell,
)

import skewsvd_slepc

pytestmark = pytest.mark.collective

MATRIX = gallery.random_sparse(500)
SPECTRUM = np.linalg.svd(MATRIX.toarray(), compute_uv=False)


@pytest.fixture
def solver(kind):
    made = create(kind, distribute(MATRIX), 8)
    yield made
    made.destroy()


def assert_solved(solver, values=8):
    solver.solve()
    assert_right(collect(solver), MATRIX, values, SPECTRUM)


def test_registering_again_changes_nothing(solver):
    skewsvd_slepc.register()
    assert solver.getType() == "sslbd"
    assert_solved(solver)


def test_triplets_come_as_u_v_then_v_minus_u():
    solution = run("svd", scipy.sparse.kron(gallery.chain(2), scipy.sparse.identity(30)), 20)
    np.testing.assert_array_equal(solution.left[:, 1::2], solution.right[:, ::2])
    np.testing.assert_array_equal(solution.right[:, 1::2], -solution.left[:, ::2])


def test_eigenvalues_come_as_conjugates_positive_first():
    solution = run("eps", MATRIX, 7)
    assert len(solution.values) == 8
    assert not solution.values.real.any()
    assert (solution.values[::2].imag > 0).all()
    np.testing.assert_array_equal(solution.values[1::2], solution.values[::2].conj())
    np.testing.assert_array_equal(solution.right[:, 1::2], solution.right[:, ::2].conj())


def test_shell_with_only_mult_and_the_count_of_its_products(kind):
    matrix = shell(MATRIX)
    solver = create(kind, matrix, 8)
    assert_solved(solver)
    assert collect(solver).report.products == matrix.getPythonContext().count
    assert max(solver.computeError(i) for i in range(8)) < 1e-8
    solver.destroy()
    matrix.destroy()


@pytest.mark.parametrize("matrix_type", ["dense", "baij", "nest"])
def test_other_matrix_types(kind, matrix_type):
    plain = distribute(MATRIX)
    matrix = (
        PETSc.Mat().createNest([[plain]]) if matrix_type == "nest" else plain.convert(matrix_type)
    )
    assert_right(run(kind, matrix, 4), MATRIX, 4, SPECTRUM)


@pytest.mark.parametrize(
    ("values", "settings", "svd_ncv", "eps_ncv"),
    [(8, "", 30, 60), (100, "", 110, 220), (8, "ncv=22", 22, 22), (8, "mpd=12", 20, 20)],
)
def test_dimensions(kind, values, settings, svd_ncv, eps_ncv):
    solver = create(kind, distribute(MATRIX), values, settings)
    assert_solved(solver, values)
    assert solver.getDimensions()[:2] == (values, svd_ncv if kind == "svd" else eps_ncv)
    solver.destroy()


@pytest.mark.parametrize(("kind", "ncv"), [("svd", 11), ("eps", 22)])
def test_first_iteration_fills_the_basis(kind, ncv):
    assert run(kind, MATRIX, 8, f"ncv={ncv} max_it=1").report.steps == 22


def test_options_prefix(solver, kind):
    solver.setOptionsPrefix("inner_")
    with options(f"inner_{kind}_sslbd_reorthogonalization=full {kind}_sslbd_restart=nonsense"):
        solver.setFromOptions()
    assert_solved(solver)
    report = collect(solver).report
    assert report.reorthogonalizations == report.steps


def test_changed_option_solves_again(solver):
    assert_solved(solver)
    configure(solver, "sslbd_check_multiplicity=false")
    assert_solved(solver)
    assert collect(solver).report.probe == "off"


@pytest.mark.parametrize("test", ["abs", "rel", "norm"])
def test_convergence_tests(kind, test):
    matrix = 1e4 * MATRIX
    solver = create(kind, distribute(matrix), 2, f"conv_{test} tol=1e-5")
    solver.solve()
    unit = {"abs": 1, "rel": 1e4 * SPECTRUM[0], "norm": abs(matrix).sum(axis=1).max()}[test]
    assert 1e-8 < solver.computeError(0, solver.ErrorType.ABSOLUTE) / unit < 1e-5
    solver.destroy()


def test_stopping_test_stops_early(solver):
    solver.setStoppingTest(lambda _, its, most, converged, wanted: 2 * (converged >= 2))
    solver.solve()
    solution = collect(solver)
    assert solution.reason == 2
    assert 2 <= len(solution.values) < 8
    assert_right(solution, MATRIX, len(solution.values), SPECTRUM)


def test_stopping_test_asks_for_more(solver):
    solver.setStoppingTest(lambda _, its, most, converged, wanted: 2 * (converged >= 12))
    assert_solved(solver, 12)


def test_stopping_test_on_one_rank_stops_all(solver):
    solver.setStoppingTest(lambda *_: -1 * (WORLD.rank == WORLD.size - 1))
    solver.solve()
    assert (solver.getConvergedReason(), solver.getIterationNumber()) == (-1, 1)


def test_monitor(solver):
    calls = []
    solver.setMonitor(lambda _, *arguments: calls.append(arguments))
    assert_solved(solver)
    assert [call[0] for call in calls] == list(range(1, solver.getIterationNumber() + 1))
    assert len(calls) > 1
    _, converged, values, errors = calls[-1]
    assert converged == 8
    np.testing.assert_allclose(np.abs(values[:8]), SPECTRUM[:8])
    assert max(errors[:8]) < 1e-8 < calls[0][3][7]


def test_initial_space_helps_and_is_used_once(solver):
    configure(solver, "sslbd_check_multiplicity=0")
    assert_solved(solver)
    cold, matrix = collect(solver), solver.getOperators()[0]
    set_start(solver, *(as_vec(vector.real, matrix) for vector in cold.right.T[::2]))
    assert_solved(solver)
    assert collect(solver).report.steps < cold.report.steps / 2
    solver.setOperators(matrix)
    assert_solved(solver)
    assert collect(solver).report.steps == cold.report.steps


@pytest.mark.parametrize(
    ("kind", "native"),
    [
        ("svd", "lapack"),
        ("svd", "cross"),
        ("svd", "trlanczos"),
        ("eps", "krylovschur"),
        ("eps", "arnoldi"),
    ],
)
def test_changing_type_on_a_live_object(solver, native):
    assert_solved(solver)
    kept = bases_of(solver)
    solver.setType(native)
    solver.setDimensions(40)
    solver.solve()
    assert bases_of(solver) == kept
    solver.setDimensions(8)
    solver.solve()
    assert solver.getConverged() >= 8
    assert max(solver.computeError(i) for i in range(8)) < 1e-6
    solver.setType("sslbd")
    assert_solved(solver)


def test_view(solver, tmp_path):
    assert_solved(solver)
    path = WORLD.bcast(tmp_path / "view.txt")
    viewer = PETSc.Viewer().createASCII(str(path))
    solver.view(viewer)
    viewer.destroy()
    WORLD.Barrier()
    text, report = path.read_text(), collect(solver).report
    assert f"products with A: {report.products}\n" in text
    assert f"restarts: {report.restarts}\n" in text
    assert f"reorthogonalizations: {report.reorthogonalizations}\n" in text
    assert "multiplicity probe: passed" in text


def test_one_reduction_per_step_without_reorthogonalization():
    report = run("svd", gallery.grid((3000,))[0], 2, "sslbd_filter_degree=0 max_it=20").report
    per_cycle = 6  # the tests for convergence, and the stopping test's vote
    assert report.reductions <= report.steps + 3 * report.reorthogonalizations + per_cycle * 20
    assert report.reorthogonalizations < report.steps / 10


@pytest.mark.parametrize("restart", ["thick", "implicit"])
def test_ranks_whose_lapack_rounds_differently(kind, restart, monkeypatch):
    """The last rank flips signs and perturbs the small factorizations, as another LAPACK may."""
    svd, cholesky = np.linalg.svd, np.linalg.cholesky
    if WORLD.rank == WORLD.size - 1:
        monkeypatch.setattr(
            np.linalg,
            "svd",
            lambda a: tuple(f * x for f, x in zip((-1, 1 + 1e-15, -1), svd(a), strict=True)),
        )
        monkeypatch.setattr(np.linalg, "cholesky", lambda a: cholesky(a) * (1 + 1e-15))
    assert_right(run(kind, MATRIX, 8, f"sslbd_restart={restart}"), MATRIX, 8, SPECTRUM)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ("hermitian", "Hermitian"),
        ("largest_real", "largest_real"),
        ("st_type=cayley", "cayley"),
        ("balance=oneside", "balancing"),
        ("harmonic", "harmonic"),
        ("nev=8 ncv=8", "ncv"),
        ("nev=2 ncv=30 mpd=4", "mpd"),
    ],
)
def test_eps_refusals(settings, named):
    solver = create("eps", distribute(MATRIX), 2, settings)
    with refused(named):
        solver.setUp()
    solver.destroy()


def test_svd_refusals():
    matrix = distribute(MATRIX)
    with refused("GSVD"):
        run("svd", matrix, 2, mass=matrix)
    with refused(r"rectangular.*augment"):
        run("svd", MATRIX[:300], 2)
    with refused(r"rectangular.*augment"):
        run("svd", MATRIX[:, :300], 2)
    solver = create("svd", matrix, 2)
    solver.setSignature(as_vec(np.ones(500), matrix))
    solver.setProblemType(SLEPc.SVD.ProblemType.HYPERBOLIC)
    with refused("hyperbolic"):
        solver.setUp()
    solver.destroy()


@pytest.mark.skipif(not COMPLEX, reason="needs a complex build")
@pytest.mark.parametrize("settings", ["", "sslbd_check_skew=0"])
def test_imaginary_entries_are_refused(kind, settings):
    with refused("imaginary entries"):
        run(kind, (1 + 1e-9j) * MATRIX, 2, settings)


def test_invariant_subspace_is_orthonormal():
    solver = create("eps", distribute(MATRIX), 8)
    solver.solve()
    basis = np.column_stack([gathered(vector) for vector in solver.getInvariantSubspace()])
    np.testing.assert_allclose(basis.conj().T @ basis, np.eye(8), atol=1e-13)
    assert_right(collect(solver), MATRIX, 8, SPECTRUM)
    solver.destroy()


def bases_of(solver):
    return [solver.getBV()] if isinstance(solver, SLEPc.EPS) else list(solver.getBV())


@pytest.mark.parametrize("basis_type", ["vecs", "contiguous", "svec", "mat"])
def test_hosts_own_bv_is_kept_and_resized(solver, basis_type):
    given = [SLEPc.BV().create() for _ in bases_of(solver)]
    for basis in given:
        basis.setType(basis_type)
        basis.setOptionsPrefix("mine_")
    solver.setBV(*given)
    for values in (8, 4, 12):
        solver.setDimensions(values)
        assert_solved(solver, values)
        assert bases_of(solver) == given
        for basis in given:
            assert (basis.getType(), basis.getOptionsPrefix()) == (basis_type, "mine_")
            assert basis.getSizes()[1] == values


def test_bv_type_option(solver):
    with options("bv_type=contiguous"):
        solver.setFromOptions()
    for values in (8, 4):
        solver.setDimensions(values)
        assert_solved(solver, values)
        assert {basis.getType() for basis in bases_of(solver)} == {"contiguous"}


@pytest.mark.parametrize("mass", [None, gallery.mass_matrix(500)], ids=["standard", "pencil"])
def test_two_sided_solve_gives_left_eigenvectors(mass):
    matrices = distribute(MATRIX), None if mass is None else distribute(mass)
    solver = create("eps", matrices[0], 4, "two_sided", matrices[1])
    for name in ("sslbd", "krylovschur", "sslbd"):
        solver.setType(name)
        solver.solve()
        assert max(solver.computeError(i) for i in range(4)) < (1e-8 if name == "sslbd" else 1e-6)
    real, imaginary = matrices[0].createVecs()
    solver.getLeftEigenvector(1, real, imaginary)
    left = (gathered(real) + 1j * gathered(imaginary)).conj()
    weighted = left if mass is None else left @ mass
    np.testing.assert_allclose(left @ MATRIX, solver.getEigenvalue(1) * weighted, atol=1e-7)
    assert weighted @ left.conj() == pytest.approx(1)
    solver.destroy()


def test_failure_gives_its_advice_once_and_unasked(solver, capfd):
    for tolerance in (1e-8, 1e-9):
        solver.setTolerances(tolerance, 1)
        solver.setDimensions(8)  # or SLEPc takes the problem for solved
        solver.solve()
    assert capfd.readouterr().err.count("Raise max_it") == (WORLD.rank == 0)
    configure(solver, "max_it=2 sslbd_advice=0")
    solver.solve()
    assert solver.getConvergedReason() < 0
    assert not capfd.readouterr().err


@pytest.mark.parametrize("size", [2, 3, 5, 40, 400])
def test_measured_defect_is_at_most_one(size):
    with refused(r"defect .* is about (1\.0e\+00|\d\.\de-01)"):
        run("svd", scipy.sparse.identity(size), 2)
