"""Inputs that break eigensolvers, through SVD and EPS, with default options unless said."""

import numpy as np
import pytest
import scipy.sparse
from petsc4py import PETSc
from support import gallery
from support.harness import (
    WORLD,
    assert_right,
    assert_true_solutions,
    collect,
    create,
    distribute,
    refused,
    run,
    shell,
)

pytestmark = pytest.mark.collective


def low_rank():
    x, y = np.random.default_rng(0).standard_normal((2, 1000, 5))
    return x @ y.T - y @ x.T


CASES = {
    "C20": (gallery.periodic(20), 5),
    "C200": (gallery.periodic(200), 5),
    "square grid": (gallery.grid((60, 60))[0], 6),
    "cubic grid": (gallery.grid((9, 9, 9))[0], 12),
    "identity blocks": (scipy.sparse.kron(gallery.chain(2), scipy.sparse.identity(50)), 6),
    "twenty copies": (gallery.block_diagonal([*[3] * 20, *np.linspace(0, 2.9, 300)]), 22),
    "low rank": (low_rank(), 10),
    "almost empty, one": (gallery.tridiagonal([1, *[0] * 8]), 1),
    "almost empty, three": (gallery.tridiagonal([1, *[0] * 8]), 3),
    **{f"zero {n}": (scipy.sparse.csr_matrix((n, n)), 3) for n in (2, 4, 51)},
    **{
        f"T{entries}": (gallery.tridiagonal(entries), 3)
        for entries in [(0, 1, 0), (1, 1, 0), (1, 2, 3, 2, 1), (1, 1e-4, 1, 1e-4, 1)]
    },
    "graded": (gallery.with_spectrum(10.0 ** -np.arange(20), 90), 18),
}
SPECTRA = {"square grid": gallery.grid((60, 60))[1]}


def spectrum(name):
    if name not in SPECTRA:
        matrix = scipy.sparse.csr_matrix(CASES[name][0]).toarray()
        SPECTRA[name] = np.linalg.svd(matrix, compute_uv=False)
    return SPECTRA[name]


@pytest.mark.parametrize("name", CASES)
def test_right_at_any_scale(kind, name):
    matrix, pairs = CASES[name]
    plain = run(kind, matrix, 2 * pairs)
    assert_right(plain, matrix, 2 * pairs, spectrum(name))
    assert plain.report.probe.startswith("passed")
    for scale in (1e-150, 1e150, 2.0**-500, 2.0**500):
        scaled = run(kind, scale * matrix, 2 * pairs)
        assert_right(scaled, scale * matrix, 2 * pairs, scale * spectrum(name))
        # Otherwise the rounding errors change, from which copies can grow.
        exact = np.log2(scale).is_integer() and WORLD.size == 1
        if exact or name == "C200":
            assert scaled.report.products == plain.report.products
        elif name == "square grid":  # its copies come in one run or in two
            assert scaled.report.products == pytest.approx(plain.report.products, rel=0.15)


@pytest.mark.parametrize(
    "settings",
    ["sslbd_filter_degree=7", "sslbd_restart=implicit", "sslbd_reorthogonalization=full"],
)
@pytest.mark.parametrize("name", CASES)
def test_right_with_other_options(name, settings):
    matrix, pairs = CASES[name]
    assert_right(run("svd", matrix, 2 * pairs, settings), matrix, 2 * pairs, spectrum(name))


def test_copies_are_missed_without_the_probe():
    """Or the cases above would not test it."""
    solution = run("svd", CASES["square grid"][0], 12, "sslbd_check_multiplicity=0")
    assert np.abs(solution.sigma - spectrum("square grid")[:12]).max() > 1e-3


def test_filter_with_too_few_distinct_values_above_its_cutoff():
    sigma = [*[1.0] * 200, *np.linspace(0, 0.99, 2000)]
    matrix = gallery.block_diagonal(sigma)
    solution = run("svd", matrix, 10, "sslbd_filter_degree=9")
    assert solution.report.filter_degree == 9
    assert_right(solution, matrix, 10, np.sort(np.repeat(sigma, 2))[::-1])


@pytest.mark.parametrize("seed", range(8))
def test_breakdown_at_each_step_from_any_start(kind, seed):
    matrix = CASES["identity blocks"][0]
    start = np.random.default_rng(seed).standard_normal(100)
    assert_right(run(kind, matrix, 12, start=start), matrix, 12)


WAVE = 2 * np.pi * np.arange(100) / 100
USELESS = {
    "ones": np.ones(100),
    "zero": np.zeros(100),
    "lower plane": np.cos(7 * WAVE),
    "second plane": np.cos(24 * WAVE),
    "all but the largest": sum(np.cos(j * WAVE) for j in range(1, 50) if j != 25),
}


@pytest.mark.parametrize("pairs", [1, 4])
@pytest.mark.parametrize("start", USELESS)
def test_useless_start(kind, start, pairs):
    matrix = gallery.periodic(100)
    assert_right(run(kind, matrix, 2 * pairs, start=USELESS[start]), matrix, 2 * pairs)


def test_start_that_is_exactly_blind_and_never_breaks_down(kind):
    matrix = gallery.block_diagonal([1.001, *np.linspace(0, 1, 400)])
    assert_right(run(kind, matrix, 2, start=np.r_[0, 0, np.ones(800)]), matrix, 2)


@pytest.mark.parametrize("size", range(1, 8))
def test_tiny(kind, size):
    matrix = gallery.chain(size)
    for values in range(1, size + 4):
        for settings in ("", "ncv=20"):
            assert_right(run(kind, matrix, values, settings), matrix, values)
        assert_right(run(kind, matrix, values, "smallest"), matrix, values, smallest=True)


def test_odd_order_has_one_zero_with_no_partner(kind):
    matrix = gallery.chain(21)
    solution = run(kind, matrix, 3, "smallest")
    assert_right(solution, matrix, 3, smallest=True)
    assert list(solution.sigma == 0) == [True, False, False]
    np.testing.assert_array_equal(solution.left[:, 0], solution.right[:, 0])


@pytest.mark.parametrize("size", [3, 40])
def test_ranks_without_rows(kind, size):
    matrix = gallery.chain(size)
    one_owner = [size * (rank == WORLD.size // 2) for rank in range(WORLD.size)]
    for local_sizes in (None, one_owner):
        assert_right(run(kind, matrix, 2, local_sizes=local_sizes), matrix, 2)


@pytest.mark.parametrize("wrap", [distribute, shell])
def test_is_it_skew(kind, wrap):
    with refused(r"not skew-symmetric.*defect.*skew_part.*augment"):
        run(kind, wrap(1e-20 * abs(gallery.chain(50))), 2)
    one_wrong_entry = gallery.chain(5000).tolil()
    one_wrong_entry[17, 18] = 1.001
    with refused("not skew-symmetric"):
        run(kind, wrap(one_wrong_entry), 2)
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((80, 80)))[0]
    rounded = rotation @ (1e8 * gallery.chain(80).toarray()) @ rotation.T
    assert np.abs(rounded + rounded.T).max() > 1e-9
    assert_right(run(kind, wrap(rounded), 6), rounded, 6)


def test_skipping_the_skew_check_still_gives_no_wrong_answer(kind):
    matrix = gallery.chain(60) + 1e-3 * abs(gallery.chain(60))
    solution = run(kind, matrix, 4, "sslbd_check_skew=0 max_it=50")
    assert solution.reason < 0
    assert len(solution.values) == 0


@pytest.mark.parametrize("dimensions_first", [False, True])
def test_reuse_is_as_a_fresh_solver(kind, dimensions_first):
    solver = create(kind, distribute(gallery.chain(9)), 2)
    for matrix, values in [
        (gallery.chain(9), 2),
        (gallery.periodic(120), 44),
        (gallery.chain(31), 6),
    ]:
        if dimensions_first:
            solver.setDimensions(values, PETSc.DECIDE)
        solver.setOperators(distribute(matrix))
        solver.setDimensions(values)
        solver.solve()
        assert solver.computeError(0) < 1e-8
        reused, fresh = collect(solver), run(kind, matrix, values)
        assert_right(reused, matrix, values)
        np.testing.assert_array_equal(reused.right, fresh.right)
    solver.destroy()


def test_repeatable_whatever_the_ranks(kind):
    matrix = gallery.random_sparse(600)
    first, second = run(kind, matrix, 8), run(kind, matrix, 8)
    np.testing.assert_array_equal(first.right, second.right)
    alone = run(kind, distribute(matrix, comm=PETSc.COMM_SELF.tompi4py()), 8)
    assert alone.report.products == first.report.products
    # Another start would give another basis of each plane.
    np.testing.assert_allclose(np.abs(np.sum(alone.right.conj() * first.right, axis=0).real), 1)


@pytest.mark.parametrize("restart", ["thick", "implicit"])
@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-11, 1e-13])
def test_true_residuals_after_hundreds_of_restarts(kind, tol, restart):
    matrix, values = gallery.grid((500,))
    ncv = 7 if kind == "svd" else 14
    solution = run(
        kind,
        matrix,
        6,
        f"tol={tol} ncv={ncv} sslbd_filter_degree=0 sslbd_restart={restart} max_it=5000",
    )
    assert solution.report.restarts > 200
    assert_right(solution, matrix, 6, values, tol=tol)


@pytest.mark.parametrize("settings", ["tol=1e-17", "tol=1e-300", "tol=1e-20 conv_abs"])
def test_unreachable_tolerance_diverges_soon(kind, settings):
    solution = run(kind, gallery.random_sparse(300), 4, settings)
    assert solution.reason == -2
    assert len(solution.values) == 0
    assert solution.report.products < 2000
    assert "rounding" in solution.report.advice


def test_running_out_of_iterations_never_passes_for_success(kind):
    matrix, values = gallery.grid((24, 24))
    outcomes = []
    for limit in range(1, 30):
        solution = run(kind, matrix, 12, f"max_it={limit} sslbd_filter_degree=0")
        outcomes.append((solution.report.probe, len(solution.values)))
        if solution.reason > 0:
            assert_right(solution, matrix, 12, values)
            break
        assert solution.reason == -1
        assert len(solution.values) < 12
        assert_true_solutions(solution, matrix, values[0])
    assert outcomes[-1] == ("passed", 12)
    assert any(probe == "unfinished" for probe, _ in outcomes)
    assert any(probe == "not reached" and count for probe, count in outcomes)


@pytest.mark.parametrize("place", range(0, 5000, 1000))
@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("end", ["", "smallest"])
def test_lone_values_beside_a_large_cluster(place, copies, end):
    """The cluster's residual passes long before a value 30 tolerances away shows."""
    sigma = np.ones(5000)
    sigma[place : place + copies] += 3e-7 * (-1 if end else 1)
    matrix, values = gallery.block_diagonal(sigma), np.sort(np.repeat(sigma, 2))[::-1]
    assert_right(run("svd", matrix, 2 * copies, end), matrix, 2 * copies, values, bool(end))


def test_outlier_does_not_keep_the_filter_off():
    links = np.ones(3999)
    links[1000] = 3
    report = run("svd", gallery.tridiagonal(links), 10, "max_it=300").report
    assert (report.probe, report.filter_degree > 0) == ("passed", True)
