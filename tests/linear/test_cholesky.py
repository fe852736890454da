"""Our own Cholesky factorization, on one rank and by substructures."""

import gc
import weakref

import numpy as np
import pytest
import scipy.sparse
from petsc4py import PETSc
from scipy.sparse import block_diag, csr_matrix, diags, identity, kron, tril
from slepc4py import SLEPc
from support import quadratics
from support.drawn_waves import shortcuts_at_any_size
from support.harness import (
    WORLD,
    as_vec,
    configure,
    distribute,
    gathered,
    options,
    refused,
    view_of,
)

import skewsvd_slepc
from skewsvd_slepc._errors import SolveError
from skewsvd_slepc._linear import fill
from skewsvd_slepc._linear.cholesky import cholmod, ordering, substructures
from skewsvd_slepc._linear.cholesky.fronts import Fronts
from skewsvd_slepc._linear.cholesky.slabs import slabs_of
from skewsvd_slepc._linear.cholesky.solver import Cholesky
from skewsvd_slepc._linear.cholesky.supernodes import Supernodes
from skewsvd_slepc._linear.packages import Kind, can_factor

pytestmark = pytest.mark.collective


@pytest.fixture(autouse=True)
def needs_cholmod():
    probe = distribute(line(3), comm=PETSc.COMM_SELF.tompi4py())
    has_cholmod = can_factor(probe, "cholmod", cholesky=True)
    probe.destroy()
    if not has_cholmod:
        pytest.skip("it needs a PETSc with SuiteSparse")


def test_we_find_the_cholmod_that_petsc_has():
    assert cholmod.is_usable()
    assert fill.has_suitesparse("cholmod")


def line(size):
    return diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size))


def grid(*sizes):
    matrix = line(sizes[0])
    for size in sizes[1:]:
        matrix = scipy.sparse.kronsum(line(size), matrix)
    return matrix.tocsr()


def in_nodes(matrix, width):
    return kron(matrix, np.eye(width) + 0.5, "csr")


def scaled(matrix, decades):
    weights = diags(10 ** np.random.default_rng(1).uniform(-decades, decades, matrix.shape[0]))
    return (weights @ matrix @ weights).tocsr()


def with_lone_entry(matrix, row, column):
    """One triangle has an entry at rounding level that the other lacks."""
    return matrix + csr_matrix(([1e-17], ([row], [column])), matrix.shape)


MATRICES = {
    "line": lambda: line(1001),
    "diagonal": lambda: diags(np.arange(1.0, 200)),
    "sheet": lambda: grid(61, 23),
    "solid, with fronts for the BLAS": lambda: in_nodes(grid(23, 8, 9), 3),
    "shell": lambda: in_nodes(grid(41, 5), 6),
    "separate bodies": lambda: block_diag([grid(30, 7), line(3), grid(19, 11)]),
    "rows in any units": lambda: scaled(in_nodes(grid(50, 9), 2), 100),
    "tiny": lambda: 1e-290 * grid(50, 9),
    "huge": lambda: 1e290 * grid(50, 9),
    "lone entry below": lambda: with_lone_entry(grid(50, 9), 440, 3),
    "lone entry above": lambda: with_lone_entry(grid(50, 9), 3, 440),
}


def backward_error(matrix, cholesky=None, local_sizes=None):
    """That of one solve, with the matrix scaled to a unit diagonal, and whether it factorized."""
    distributed, sizes = distribute(matrix, local_sizes), np.sqrt(matrix.diagonal())
    solver, is_new = (cholesky or Cholesky()).solver_for(distributed, Kind.STIFFNESS)
    load = np.random.default_rng(0).standard_normal(len(sizes)) * sizes
    right_side, solution = as_vec(load, distributed), distributed.createVecRight()
    solver.forward(right_side, solution)
    x = gathered(solution).real
    for one in (distributed, right_side, solution):
        one.destroy()
    return np.linalg.norm((matrix @ x - load) / sizes) / np.linalg.norm(x * sizes), is_new


def solver_for(matrix, kind=Kind.STIFFNESS):
    distributed = distribute(matrix)
    try:
        return Cholesky().solver_for(distributed, kind)
    finally:
        distributed.destroy()


@pytest.mark.parametrize("dissects", [False, True])
@pytest.mark.parametrize("name", MATRICES)
def test_solves_are_backward_stable(name, dissects, monkeypatch):
    monkeypatch.setattr(ordering, "_WORTH_DISSECTION", 0 if dissects else np.inf)
    with shortcuts_at_any_size():
        assert backward_error(MATRICES[name]())[0] < 2e-15


def test_uneven_parts_and_a_rank_without_rows():
    matrix = in_nodes(grid(100, 3), 2)
    for first in (1, 301, 599 - WORLD.size):
        sizes = [*[first, *[1] * WORLD.size][: WORLD.size - 1], 0]
        sizes[-1] = 600 - sum(sizes)
        assert backward_error(matrix, local_sizes=sizes)[0] < 2e-15
    assert backward_error(matrix, local_sizes=[600] + [0] * (WORLD.size - 1))[0] < 2e-15


@pytest.mark.parametrize("path", [0, 1])
@pytest.mark.parametrize("size", [*range(1, 14), 190])
def test_each_path_and_each_remainder_of_a_tile(size, path):
    random = np.random.default_rng(size)
    dense = random.standard_normal((size, size))
    dense = dense @ dense.T + size * np.eye(size)
    factor = np.linalg.cholesky(dense)
    for columns in {0, size // 3, size - 1, size}:
        triangle = csr_matrix(np.tril(dense))
        structure = cholmod.analysed(triangle, np.arange(size), postorder=False)
        supernodes = Supernodes(structure, columns)
        remainder = Fronts(supernodes).factorize(triangle, structure.order, path)
        below = factor[columns:, :columns]
        np.testing.assert_allclose(remainder, -np.tril(below @ below.T), atol=1e-14 * size)
        leading = np.hstack([factor[:, :columns], np.eye(size)[:, columns:]])
        for backward, matrix in enumerate((leading, leading.T)):
            x = (load := random.standard_normal(size)).copy()
            supernodes.substitute(x, bool(backward), path)
            np.testing.assert_allclose(matrix @ x, load, atol=1e-13)


@pytest.mark.parametrize("width", [1, 2, 3, 6])
def test_nodes_are_seen_wherever_a_rank_begins(width):
    triangle = tril(in_nodes(grid(9, 10, 11), width)[7:, 7:], format="csr")
    numbers = np.arange(7, 7 + triangle.shape[0])
    assert ordering.node_size(triangle, numbers) == width


@pytest.mark.parametrize("where", ["first rows", "last rows", "only as a whole"])
def test_a_negative_pivot_stops_all_ranks(where):
    size = 600
    lowest = 4 * np.sin(np.pi / (2 * size + 2)) ** 2
    softening = {
        "first rows": np.eye(size)[5] * 3,
        "last rows": np.eye(size)[-5] * 3,
        "only as a whole": np.full(size, 1.01 * lowest),
    }
    matrix = line(size) - diags(softening[where])
    with pytest.raises(SolveError, match="pivot is not positive"):
        solver_for(matrix)
    assert solver_for(matrix, Kind.MASS) is None
    assert backward_error(line(size) - 0.99 * lowest * identity(size))[0] < 2e-15


def test_factors_serve_only_the_very_same_matrix():
    cholesky, matrix = Cholesky(), grid(60, 7)
    changed = matrix + diags(1e-9 * np.eye(420)[-1])
    for one, expected in [(matrix, True), (matrix, False), (changed, True), (grid(70, 6), True)]:
        error, is_new = backward_error(one, cholesky)
        assert (error < 2e-15, is_new) == (True, expected)


def test_factors_that_cannot_fit_are_left_to_others(monkeypatch):
    if WORLD.rank == WORLD.size - 1:
        monkeypatch.setattr(fill, "available_bytes", lambda processes=1: 10_000)
    assert solver_for(grid(80, 20)) is None


@pytest.mark.parametrize("numbering", ["at random", "by nodes at random", "field by field"])
def test_a_numbering_that_ignores_the_mesh(numbering):
    random, by_node = np.random.default_rng(0), np.arange(4800).reshape(-1, 3)
    order = {
        "at random": random.permutation(4800),
        "by nodes at random": random.permutation(by_node).ravel(),
        "field by field": by_node.T.ravel(),
    }[numbering]
    cholesky, matrix = Cholesky(), in_nodes(grid(160, 10), 3)[order][:, order]
    for expected in (True, False):
        error, is_new = backward_error(matrix, cholesky)
        assert (error < 2e-15, is_new) == (True, expected)
    assert ("anew" in solver_for(matrix)[0].description) == (WORLD.size > 1)


def test_slabs_are_even_and_hold_whole_nodes_whose_unknowns_are_not_coupled():
    order = np.random.default_rng(0).permutation(600)
    matrix = distribute(kron(grid(60, 10)[order][:, order], identity(2), "csr"))
    assert slabs_of(matrix).local_size == 1200 // WORLD.size
    matrix.destroy()


@pytest.mark.skipif(WORLD.size == 1, reason="needs two ranks")
def test_a_graph_without_a_small_separator_is_left_to_others():
    edges = scipy.sparse.random(900, 900, 0.01, random_state=0)
    assert solver_for(edges + edges.T + 30 * identity(900)) is None


def sheet_at(spin):
    """A spinning sheet of 2,400 unknowns, and its four lowest frequencies."""
    stiffness, same = grid(60, 20), identity(1200)
    along, across = (4 * np.sin(np.pi * np.arange(1, 4) / (2 * n + 2)) ** 2 for n in (60, 20))
    whirls = np.add.outer(np.sqrt(np.add.outer(along, across) + spin**2), [-spin, spin])
    matrices = kron(stiffness, np.eye(2)), kron(same, [[0, -2 * spin], [2 * spin, 0]])
    return [*map(distribute, (*matrices, identity(2400)))], np.sort(whirls.ravel())[:4]


@pytest.fixture
def pep():
    pep = SLEPc.PEP().create(WORLD)
    pep.setOperators(sheet_at(0.01)[0])
    pep.setDimensions(8)
    configure(pep, "type=sslbd st_type=sinvert target=0")
    yield pep
    pep.destroy()


def frequencies(pep):
    pep.setOperators(pep.getOperators())  # or a second solve would return at once
    pep.solve()
    return [pep.getEigenpair(index).imag for index in range(0, pep.getConverged(), 2)]


def test_sweep_keeps_the_factors_until_k_changes(pep, tmp_path):
    stiffness, _, mass = pep.getOperators()
    for spin, factorizations in [(0.01, 1), (0.0, 0), (0.03, 0)]:
        matrices, expected = sheet_at(spin)
        pep.setOperators([stiffness, matrices[1], mass])
        np.testing.assert_allclose(frequencies(pep), expected, rtol=1e-10)
        assert skewsvd_slepc.report(pep).factorizations == factorizations
        assert "multifrontal" in view_of(pep, tmp_path)
    stiffness.shift(-0.03)
    pep.setOperators(pep.getOperators())
    with refused("K is indefinite"):
        pep.solve()


def test_the_programs_ksp_still_solves_with_k(pep):
    expected, stiffness = frequencies(pep), pep.getOperators()[0]
    x, load = stiffness.createVecs()
    x.set(1.0)
    stiffness.mult(x, load)
    x.set(0.0)
    pep.getST().getKSP().solve(load, x)
    np.testing.assert_allclose(gathered(x), 1.0, rtol=1e-11)
    np.testing.assert_allclose(frequencies(pep), expected, rtol=1e-12)
    assert skewsvd_slepc.report(pep).factorizations == 0


def test_it_does_so_where_k_has_unused_rows_too(pep):
    padded = [
        block_diag([one, csr_matrix((1, 1))])
        for one in (line(2400), 0 * line(2400), identity(2400))
    ]
    pep.setOperators([*map(distribute, padded)])
    frequencies(pep)
    ksp, load = pep.getST().getKSP(), as_vec(padded[0] @ np.ones(2401), pep.getOperators()[0])
    assert ksp.getConvergedReason() > 0
    ksp.solve(load, x := load.duplicate())
    np.testing.assert_allclose(gathered(x)[:-1], 1.0, rtol=1e-9)


def test_a_monitor_on_the_ksp_sees_the_solves(pep):
    seen = []
    pep.getST().getKSP().setMonitor(lambda *_: seen.append(1))
    frequencies(pep)
    assert len(seen) >= skewsvd_slepc.report(pep).solves > 0


def test_a_program_that_asks_for_cholesky_gets_the_ksps(pep, tmp_path):
    pep.getST().getKSP().getPC().setType("cholesky")
    np.testing.assert_allclose(frequencies(pep), sheet_at(0.01)[1], rtol=1e-10)
    assert "preonly, " in view_of(pep, tmp_path)


def test_an_option_hands_k_to_the_ksp(pep, tmp_path):
    expected = frequencies(pep)
    with options("st_ksp_type=cg st_pc_type=jacobi"):
        pep.setFromOptions()
        np.testing.assert_allclose(frequencies(pep), expected, rtol=1e-9)
    assert "cg, jacobi" in view_of(pep, tmp_path)


@pytest.mark.parametrize("ending", ["reset", "destroy"])
def test_the_factors_end_with_the_solvers_own(pep, ending):
    def alive():
        return [one for one in gc.get_objects() if type(one) is substructures.Substructures]

    gc.collect()
    before = set(map(id, alive()))
    pep.solve()
    (factors,) = (weakref.ref(one) for one in alive() if id(one) not in before)
    getattr(pep, ending)()
    assert factors() is None


@pytest.mark.parametrize("seed", range(6))
def test_drawn_structures(seed):
    description, quadratic, request = quadratics.drawn_case(seed)
    with shortcuts_at_any_size():
        assert quadratics.judge(quadratic, request) == "ok", f"{description}; {request}"
