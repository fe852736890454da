"""The smallest values of singular matrices, with the zeros and without."""

import numpy as np
import pytest
import scipy.sparse
from support import gallery
from support.harness import (
    assert_gives,
    assert_right,
    collect,
    configure,
    create,
    dense_spectrum,
    distribute,
    needs_lu,
    run,
    shell,
)

pytestmark = pytest.mark.collective

INVERT = {"eps": "st_type=sinvert target=0", "svd": "smallest sslbd_shift_invert"}
CAVITY, MODES = gallery.cavity(60, 45)
SMALL_CAVITY, SMALL_MODES = gallery.cavity(12, 9)
RANDOM = np.random.default_rng(0)
SINGULAR = {
    "periodic": gallery.periodic(200),
    "odd order": gallery.chain(201),
    "nullity 12": gallery.grid((12, 12))[0],
    "dense": gallery.with_spectrum(np.linspace(1, 2, 20), 43),
    "edge mode": gallery.wire(100, -0.41),
    "faint modes": gallery.tridiagonal(
        np.column_stack([10 ** RANDOM.uniform(-16, -2, 40), RANDOM.uniform(1, 2, 40)]).ravel()[:-1]
    ),
    "many faint modes": gallery.tridiagonal(
        (10 ** RANDOM.uniform(-18, -6, (30, 3)) + [0, 1, 0] * RANDOM.random((30, 1))).ravel()
    ),
    "huge null space": SMALL_CAVITY,
    "zero": scipy.sparse.csr_matrix((9, 9)),
}


@needs_lu
@pytest.mark.parametrize("values", [1, 6, 40])
@pytest.mark.parametrize("name", SINGULAR)
def test_zeros_come_first(name, values):
    matrix, kind = SINGULAR[name], "svd" if values == 6 else "eps"
    assert_right(run(kind, matrix, values, INVERT[kind]), matrix, values, smallest=True)


@needs_lu
def test_singular_pencil():
    matrix, mass = SINGULAR["periodic"], gallery.mass_matrix(200)
    assert_right(run("eps", matrix, 8, INVERT["eps"], mass), matrix, 8, smallest=True, mass=mass)


@needs_lu
def test_edge_mode_below_rounding():
    matrix = gallery.wire(1200)
    solution = run("eps", matrix, 6, INVERT["eps"])
    assert_gives(solution, matrix, np.repeat([0, 1.00002751, 1.00011002], 2), 3)


@needs_lu
@pytest.mark.parametrize("request_", [INVERT["eps"], "sslbd_nonzero"])
def test_shift_follows_to_the_edge_of_a_band(request_):
    """Its lowest values differ by 1e-7, which no shift at zero could tell in time."""
    sites = 10_000
    matrix, solution = gallery.wire(2 * sites), run("eps", gallery.wire(2 * sites), 8, request_)
    waves = np.pi * np.arange(1, 5) / (sites - 1)  # up to a shift of the third order
    band = np.sqrt(1 + 8 * np.sin(waves / 2) ** 2)
    expected = band if "nonzero" in request_ else np.r_[0, band[:3]]
    assert_gives(solution, matrix, np.repeat(expected, 2), 3, atol=1e-13)
    assert solution.report.solves < 1500


@needs_lu
def test_faint_pair_deflated():
    matrix = SINGULAR["edge mode"]
    known = np.linalg.svd(matrix.toarray())[2][-2:]
    solution = run("eps", matrix, 6, INVERT["eps"], deflation=known)
    assert_right(solution, matrix, 6, dense_spectrum(matrix)[:-2], smallest=True)


@needs_lu
@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
def test_lowest_above_a_huge_null_space(kind, scale):
    solution = run(kind, scale * CAVITY, 12, "sslbd_nonzero")
    assert_gives(solution, scale * CAVITY, scale * np.repeat(MODES[:6], 2), 3 * scale)
    assert solution.report.factorizations == 1


@pytest.mark.parametrize("way", [pytest.param("", marks=needs_lu), "smallest"])
@pytest.mark.parametrize("faint", [[1e-3], [1e-8], [1e-10, 1e-10, 1e-6], [1e-14]])
def test_faint_values_beside_it(way, faint):
    matrix = scipy.sparse.block_diag([SMALL_CAVITY, gallery.block_diagonal(faint)], format="csr")
    expected = np.r_[[sigma for sigma in faint if sigma > 3e-11], SMALL_MODES][:5]
    solution = run("eps", matrix, 10, f"sslbd_nonzero {way}")
    assert_gives(solution, matrix, np.repeat(expected, 2), 3)


@needs_lu
def test_faint_value_that_shares_its_rows_with_the_null_space():
    sigma = np.r_[1e-9, np.linspace(0.3, 1, 40)]
    matrix = gallery.with_spectrum(sigma, 200)
    assert_gives(run("eps", matrix, 6, "sslbd_nonzero"), matrix, np.repeat(sigma[:3], 2), 1)


@pytest.mark.parametrize("way", [pytest.param("", marks=needs_lu), "smallest"])
@pytest.mark.parametrize("pairs", [4, 50])
def test_rectangle_gives_its_smallest_singular_values_and_no_more_than_it_has(kind, way, pairs):
    block = scipy.sparse.csr_matrix(np.random.default_rng(1).standard_normal((300, 40)))
    matrix, sigma = gallery.bipartite(block), dense_spectrum(block)[::-1]
    solution = run(kind, matrix, 2 * pairs, f"sslbd_nonzero {way}")
    assert_gives(solution, matrix, np.repeat(sigma[:pairs], 2), sigma[-1])


def test_nonzero_of_a_shell_with_copies(kind):
    entries, modes = gallery.cavity(14, 14)
    matrix = shell(entries)
    solution = run(kind, matrix, 12, "sslbd_nonzero smallest")
    assert_gives(solution, entries, np.repeat(modes[:6], 2), 3)
    assert not solution.report.solves
    matrix.destroy()


@pytest.mark.parametrize("way", [pytest.param("", marks=needs_lu), "smallest"])
def test_nonzero_of_a_pencil(way):
    mass = gallery.mass_matrix(SMALL_CAVITY.shape[0])
    spectrum = dense_spectrum(SMALL_CAVITY, mass)
    solution = run("eps", SMALL_CAVITY, 8, f"sslbd_nonzero {way}", mass)
    assert_gives(solution, SMALL_CAVITY, spectrum[spectrum > 1e-9][::-1][:8], 9, mass=mass)


@pytest.mark.parametrize("wrap", [distribute, shell])
@pytest.mark.parametrize("request_", ["sslbd_nonzero", "sslbd_near=0.3", INVERT["eps"]])
def test_iterative_solver(wrap, request_):
    entries, modes = gallery.cavity(6, 5)
    matrix = wrap(entries)
    solver = "st_ksp_type=gmres st_pc_type=none st_ksp_gmres_restart=200"
    solution = run("eps", matrix, 2, f"{request_} {solver}")
    assert_gives(solution, entries, [modes[0] * (request_ != INVERT["eps"])] * 2, 3)
    assert (solution.report.linear_solver, solution.report.factorizations) == ("gmres, none", 0)
    matrix.destroy()


@pytest.mark.parametrize("way", [pytest.param("sslbd_shift_invert", marks=needs_lu), "smallest"])
def test_nothing_but_zeros_points_to_nonzero(kind, way):
    assert "nonzero" in run(kind, SMALL_CAVITY, 4, way).report.advice
    assert not run(kind, gallery.periodic(20), 4, way).report.advice


@needs_lu
def test_one_solver_for_one_request_after_another(kind):
    matrix = gallery.periodic(40)
    spectrum, solver = dense_spectrum(matrix), create(kind, distribute(matrix), 2)
    for settings, expected in [
        ("sslbd_nonzero", spectrum[-3]),
        ("sslbd_nonzero=0 sslbd_near=1.2", 2 * np.sin(np.pi / 5)),
        ("sslbd_near=off sslbd_shift_invert", 0),
        ("sslbd_shift_invert=0", 2),
    ]:
        configure(solver, settings)
        solver.solve()
        assert_gives(collect(solver), matrix, [expected] * 2, 2)
    solver.destroy()
