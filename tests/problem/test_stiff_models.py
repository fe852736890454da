"""Models in real units, whose penalties, small elements or constants span many decades."""

import numpy as np
import pytest
from petsc4py import PETSc
from scipy.sparse import block_diag, diags, identity, kron, kronsum
from support import gallery, spectra, structures
from support.harness import as_vec, assert_gives, dense, dense_spectrum, distribute, needs_lu, run
from support.structures import SI, UNITS, Model, bar, beam, first_order, mesh, shaft, strip
from support.verdicts import Request, ask, judge

pytestmark = pytest.mark.collective

MM = UNITS["mm-tonne"]
INVERT, NONZERO = Request("shift-and-invert", 3), Request("nonzero", 3)
CANTILEVER = [25.698, 161.05, 450.93]


def assert_solves(model, *requests, lowest=(), rtol=1e-7):
    """`lowest` are values known from elsewhere, which check the reference itself."""
    np.testing.assert_allclose(model.spectrum.sigma[: len(lowest)], lowest, rtol=rtol)
    verdicts = {str(request): judge(model, request) for request in requests}
    assert verdicts == dict.fromkeys(verdicts, "ok")


@needs_lu
@pytest.mark.parametrize(("size", "penalty"), [(50, 1e14), (51, 1e12), (30, 1e20), (80, 1e30)])
def test_string_with_penalties_at_both_ends(size, penalty):
    stiffness = diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size))
    model = structures.at_rest(stiffness, identity(size), [0, size - 1], 0).on_springs(penalty)
    assert_solves(model, NONZERO, lowest=2 * np.sin(np.arange(1, 4) * np.pi / (2 * size - 2)))


@needs_lu
@pytest.mark.parametrize("penalty", [1e16, 1e24, 1e30])
@pytest.mark.parametrize("elements", [10, 11, 25])
def test_unit_bar_with_a_penalty(elements, penalty):
    model = bar(mesh(elements), 1.0, 1.0).on_springs(penalty)
    lowest = [1.5724117, 4.7561040, 8.0570784] if elements == 10 else []
    assert_solves(model, NONZERO, INVERT, lowest=lowest)


@needs_lu
@pytest.mark.parametrize(
    ("elements", "penalty", "units"), [(200, 1e30, SI), (60, 1e30, MM), (61, 1e22, SI)]
)
def test_steel_bar_with_a_penalty_in_every_mode(elements, penalty, units):
    model = bar(mesh(elements), units=units).on_springs(penalty)
    lowest = [7954.0568, 23862.661, 39772.737] if elements == 200 else []
    inside = Request("near", 3, 2e4), Request("interval", interval=(5e3, 5e4))
    from_zero = Request("interval", interval=(0.0, 3e4))
    assert_solves(model, INVERT, NONZERO, *inside, from_zero, Request("largest"), lowest=lowest)


@needs_lu
@pytest.mark.parametrize(
    ("elements", "growth", "units"), [(60, 1.2, SI), (70, 1.2, SI), (65, 1.2, MM), (50, 1.15, SI)]
)
def test_cantilever_graded_towards_its_clamp(elements, growth, units):
    model = beam(mesh(elements, 2.0, growth), units).clamped()
    assert_solves(model, NONZERO, INVERT, lowest=CANTILEVER, rtol=5e-4)


@needs_lu
@pytest.mark.parametrize(("elements", "units"), [(2500, SI), (2000, MM), (500, SI)])
def test_cantilever_so_fine_that_rounding_moves_its_first_value(elements, units):
    answer = ask(beam(mesh(elements, 2.0), units).clamped(), INVERT)
    assert answer.result is not None, answer.message
    assert answer.result.converged, answer.message
    sigma, in_doubt = answer.result.sigma, answer.result.in_doubt
    assert sigma[0] == pytest.approx(CANTILEVER[0], rel=0.02) or (in_doubt[0] and sigma[0] == 0)
    np.testing.assert_allclose(sigma[1:], CANTILEVER[1:], rtol=1e-3)
    if elements == 500:  # its second value is 4e5 times its rounding bound
        assert not in_doubt[1:].any()


@needs_lu
@pytest.mark.parametrize(
    ("elements", "spring", "spin", "units"),
    [(12, 1e20, 100, SI), (12, 1e20, 1000, SI), (15, 1e27, 500, SI), (9, 1e17, 300, MM)],
)
def test_shaft_on_stiff_bearings(elements, spring, spin, units):
    structure = shaft(mesh(elements, 0.85), spin, units)
    pinned = structure.clamped().spectrum.sigma[:6]
    assert_solves(structure.on_springs(spring), Request("nonzero", 6), lowest=pinned)


@needs_lu
@pytest.mark.parametrize(
    ("columns", "rows", "units"), [(1, 1, SI), (5, 1, SI), (5, 1, MM), (2, 1, SI), (8, 2, SI)]
)
def test_free_strip(columns, rows, units):
    inside = Request("near", 3, 2000.0), Request("interval", interval=(0.0, 1e4))
    lowest = {1: [17533.200], 5: [5327.9150]}.get(columns, [])
    assert_solves(strip(columns, rows, units).free(), INVERT, NONZERO, *inside, lowest=lowest)


@needs_lu
@pytest.mark.parametrize(
    ("elements", "spin", "units"),
    [(20, 100, SI), (30, 1000, SI), (40, 500, SI), (60, 1000, SI), (30, 500, MM)],
)
def test_free_shaft(elements, spin, units):
    model = shaft(mesh(elements, 0.85), spin, units).free()
    assert_solves(model, Request("shift-and-invert", 6))


@needs_lu
@pytest.mark.parametrize(("columns", "rows", "units"), [(20, 4, SI), (10, 2, SI), (12, 3, MM)])
def test_strip_held_by_multipliers(columns, rows, units):
    model = strip(columns, rows, units).with_multipliers()
    if columns == 20:
        assert np.count_nonzero((model.spectrum.sigma > 8200) & (model.spectrum.sigma < 8e4)) == 11
    assert_solves(model, Request("interval", interval=(8200.0, 8e4)), NONZERO)


@needs_lu
@pytest.mark.parametrize(
    ("cells", "step", "units"),
    [(4, 1.0, SI), (4, 1e-3, SI), (5, 1e-3, MM), (6, 0.01, SI), (8, 1e-7, SI)],
)
def test_yee_cavity_with_the_constants_of_the_vacuum(cells, step, units):
    model = structures.yee_cavity(np.full(cells, step), np.full(cells, step), units=units)
    assert_solves(model, Request("shift-and-invert"), NONZERO)


@needs_lu
@pytest.mark.parametrize(("cells", "units"), [(40, SI), (21, SI), (20, MM)])
def test_acoustics_in_water(cells, units):
    model = structures.acoustics(np.full(cells, 0.01), units)
    lowest = 2 * np.pi * np.sqrt(2.2e9 / 1000) / (0.01 * cells)
    assert_solves(model, Request("shift-and-invert", 6), lowest=[lowest, lowest])


@needs_lu
@pytest.mark.parametrize(
    ("side", "factor"), [(24, 1.0), (24, 1e10), (24, 1e11), (24, 1e12), (15, 1e-9), (16, 1e15)]
)
def test_hamiltonian_whose_energy_is_singular(side, factor):
    line = gallery.difference(side) @ gallery.difference(side).T
    energy = factor * block_diag([kronsum(line, line)] * 2, format="csr")
    matrix = energy @ kron(gallery.chain(2), identity(side**2)) @ energy
    waves = 4 * np.sin(np.pi * np.arange(side) / (2 * side)) ** 2
    spectrum = spectra.known(factor * np.add.outer(waves, waves).ravel()[1:])
    assert_solves(Model(matrix, energy, lambda: spectrum), Request("nonzero", 5))


@pytest.mark.parametrize(("size", "reach"), [(300, 10), (200, 10), (301, 9)])
def test_log_odds_that_are_skew_only_to_their_noise(size, reach):
    ratings = np.linspace(-reach, reach, size)
    differences = np.subtract.outer(ratings, ratings)
    chances = 1 / (1 + np.exp(-differences))
    matrix = np.log(chances / (1 - chances))
    answer = ask(first_order(matrix), Request("largest", 3))
    assert answer.result is not None, answer.message
    assert answer.result.converged, answer.message
    first, *others = answer.result.sigma
    assert first == pytest.approx(np.sqrt(size) * np.linalg.norm(ratings), rel=1e-8)
    assert len(others) == 2
    assert max(others) <= 2 * np.linalg.norm(matrix - differences, 2)


@needs_lu
@pytest.mark.parametrize(("size", "weak"), [(400, -1.5), (300, -1.5), (402, -1.4), (200, -1.0)])
def test_wire_with_its_null_vectors_deflated(size, weak):
    matrix = gallery.wire(size, weak)
    _, sigma, right = np.linalg.svd(matrix.toarray())
    model = Model(matrix, None, lambda: spectra.known(sigma[:-2:2]))
    assert judge(model, Request("shift-and-invert", 2), deflate=right[-2:]) == "ok"


@needs_lu
@pytest.mark.parametrize("factor", [1.0, 1e-12, 1e12])
def test_majorana_mode_counts_as_zero(factor):
    matrix = factor * gallery.wire(88)
    sigma = dense_spectrum(matrix)[::-2]
    assert 5e-14 < sigma[0] / factor < 2e-13
    assert_solves(Model(matrix, None, lambda: spectra.known(sigma[1:], 2)), NONZERO)


def test_zeros_are_kept_by_a_least_squares_solver():
    model = first_order(gallery.periodic(100), zeros=2)
    assert judge(model, INVERT, options={"st_ksp_type": "lsqr", "st_pc_type": "none"}) == "ok"


@needs_lu
@pytest.mark.parametrize("attached", [1, 2])
@pytest.mark.parametrize(
    "entries",
    [gallery.periodic(100), gallery.with_spectrum(np.linspace(1, 2, 20), 42)],
    ids=["zero pivot", "tiny pivot"],
)
def test_zeros_are_kept_though_a_null_space_is_attached(entries, attached):
    matrix = distribute(entries)
    vectors = [as_vec(row, matrix) for row in np.linalg.svd(dense(entries))[2][-attached:]]
    space = PETSc.NullSpace().create(False, vectors, matrix.getComm())
    matrix.setNullSpace(space)
    solution = run("eps", matrix, 6, "st_type=sinvert")
    for petsc_object in (matrix, space, *vectors):
        petsc_object.destroy()
    assert_gives(solution, entries, dense_spectrum(entries)[::-1][:6], 2)
