"""Our product against MatMult on all ranks, and solves that use it."""

import numpy as np
import pytest
import scipy.sparse
from support import gallery
from support.harness import (
    WORLD,
    assert_right,
    collect,
    create,
    dense_spectrum,
    distribute,
    run,
    shell,
    view_of,
)

from skewsvd_slepc._products.blocks import Blocks
from skewsvd_slepc._products.multiplier import Multiplier
from skewsvd_slepc._products.packed import pack_whole
from skewsvd_slepc._vectors.product import Product, VectorPair
from skewsvd_slepc._vectors.space import Space
from skewsvd_slepc._vectors.team import Team

pytestmark = pytest.mark.collective

PACKED = "sslbd_product=packed"
GRID, VALUES = gallery.grid((41, 30), (1, 0.7))


def shuffled(matrix):
    order = np.random.default_rng(0).permutation(matrix.shape[0])
    return matrix.tocsr()[order][:, order]


def with_stored_zeros(matrix):
    full = (matrix + scipy.sparse.diags([7.0] * 3, [-2, 0, 2], matrix.shape)).tocsr()
    full.data[full.data == 7] = 0
    return full


# Each with whether it is bipartite, however the ranks share it.
MATRICES = {
    "grid": (gallery.grid((16, 13))[0], True),
    "even ring": (gallery.periodic(200), True),
    "odd ring": (gallery.periodic(201), False),
    "shuffled grid": (shuffled(gallery.grid((16, 13), (1, 0.7))[0]), None),
    "stored zeros": (with_stored_zeros(gallery.tridiagonal(np.linspace(1, 2, 299))), True),
    "pieces": (scipy.sparse.block_diag([gallery.chain(70)] * 3 + [np.zeros((5, 5))]), True),
    "cavity": (gallery.cavity(9, 8)[0], None),
    "random": (gallery.random_sparse(300), False),
    "low rank": (gallery.block_diagonal([3, 2, *[0] * 100]), None),
    "tiny": (gallery.chain(3), None),
}


def layouts(size):
    return [None, [*[0] * (WORLD.size - 1), size], [size - 1, *[0] * (WORLD.size - 2), 1]][
        : 1 + 2 * (WORLD.size > 1)
    ]


@pytest.mark.parametrize("name", MATRICES)
def test_product_is_matmults_also_on_ranks_without_rows(name):
    for sizes in layouts(MATRICES[name][0].shape[0]):
        matrix = distribute(MATRICES[name][0], sizes)
        x, image = matrix.createVecs()
        x.array_w[:] = entries = np.random.default_rng(WORLD.rank).random(x.getLocalSize())
        matrix.mult(x, image)
        packed, y = pack_whole(Blocks(matrix), WORLD), np.empty(len(entries))
        packed.multiply(entries, y, 2.0, entries, -1.0)
        packed.close()
        np.testing.assert_allclose(y, 2 * image.array_r.real - entries, atol=1e-13)


@pytest.mark.parametrize(
    "settings", ["", "sslbd_filter_degree=5", "sslbd_restart=implicit tol=1e-13"]
)
@pytest.mark.parametrize("name", MATRICES)
def test_solve_also_on_ranks_without_rows(name, settings):
    matrix, bipartite = MATRICES[name]
    for sizes in layouts(matrix.shape[0])[:2]:
        solution = run("svd", matrix, 10, f"{PACKED} {settings}", local_sizes=sizes)
        assert_right(solution, matrix, 10)
        assert "packed" in solution.report.product
        assert bipartite in (None, "bipartite" in solution.report.product)


def test_view_names_what_ran(kind, tmp_path):
    for matrix, settings, named in [
        (distribute(GRID), "", "bipartite halves packed as slices"),
        (distribute(gallery.random_sparse(1200)), "", "packed as tiles"),
        (distribute(GRID), "sslbd_product=petsc", "MatMult"),
        (distribute(GRID).convert("baij"), PACKED, "MatMult"),
        (shell(GRID), PACKED, "MatMult"),
    ]:
        solver = create(kind, matrix, 2, settings)
        solver.solve()
        assert f"product: {named}" in view_of(solver, tmp_path)
        solver.destroy()
        matrix.destroy()


def test_view_names_the_path_that_ran(tmp_path):
    """The halves of a bipartite matrix have no symmetry, and such tiles have only one path."""
    matrix = distribute(shuffled(GRID), [GRID.shape[0], *[0] * (WORLD.size - 1)])
    solver = create("svd", matrix, 2, PACKED)
    solver.solve()
    assert "halves packed as tiles, portable" in view_of(solver, tmp_path)
    solver.destroy()
    matrix.destroy()


@pytest.mark.parametrize(("expected", "before"), [(2, 6), (11, 6), (12, 2)])
def test_packing_waits_until_the_run_looks_long(expected, before):
    matrix, states = distribute(GRID), []
    with Team(matrix.comm.tompi4py()) as team:
        vectors = VectorPair(team, matrix)
        space = Space.of(vectors)
        multiplier = Multiplier(space, Product(vectors, matrix.mult), matrix, "auto")
        multiplier.expect(expected)
        x, y = np.empty((2, space.local_size))
        space.randomize(x)
        for _ in range(before):
            states.append(multiplier.is_packed)
            multiplier.multiply(x, y, 0)
        assert (any(states), multiplier.is_packed) == (False, True)
        multiplier.close()
        vectors.destroy()
    matrix.destroy()


def test_changed_matrix_is_packed_again():
    matrix = distribute(GRID)
    solver = create("svd", matrix, 4)
    for factor in (1, 3):
        matrix.scale(factor)
        solver.setOperators(matrix)
        solver.solve()
        assert_right(collect(solver), factor * GRID, 4, factor * VALUES)
    solver.destroy()


def test_one_triangle_does_not_stand_for_a_matrix_that_is_only_nearly_skew():
    matrix = gallery.random_sparse(300)
    matrix.data *= 1 + 1e-10 * np.random.default_rng(0).standard_normal(matrix.nnz)
    solution = run("svd", matrix, 4, PACKED)
    assert (solution.reason, solution.report.product) == (1, "MatMult")


def test_partial_result_of_a_bipartite_matrix():
    matrix = gallery.tridiagonal(np.r_[9, np.ones(3000)])
    solution = run("svd", matrix, 6, "max_it=1")
    assert (solution.reason, len(solution.values)) == (-1, 2)
    np.testing.assert_allclose(matrix @ solution.right, solution.left * solution.values, atol=1e-7)


@pytest.mark.parametrize("product", ["auto", "petsc"])
@pytest.mark.parametrize("outliers", [[1.3], [20], [1e4, 20, 20, 3]])
def test_outliers_are_locked_and_the_rest_is_filtered(outliers, product):
    matrix = scipy.sparse.block_diag([gallery.block_diagonal(outliers), gallery.chain(3000) / 2])
    spectrum = np.r_[np.repeat(outliers, 2), np.repeat(np.cos(np.pi * np.arange(1, 9) / 3001), 2)]
    solution = run("svd", matrix, 12, f"sslbd_product={product}")
    assert_right(solution, matrix, 12, spectrum)
    assert solution.report.steps < solution.report.products / 4


def test_filter_with_a_deflation_space():
    matrix = scipy.sparse.block_diag([gallery.block_diagonal([50]), gallery.chain(3000)])
    solution = run("eps", matrix, 4, deflation=np.eye(2, 3002))
    assert_right(solution, matrix, 4, np.repeat(2 * np.cos(np.pi * np.arange(1, 9) / 3001), 2))
    assert solution.report.steps < solution.report.products / 4


def test_diagonal_mass_is_a_scaling_and_is_filtered():
    scaling = scipy.sparse.diags(np.random.default_rng(0).uniform(0.1, 3, 3000))
    matrix, mass = scaling @ gallery.chain(3000) @ scaling, scaling @ scaling
    solution = run("eps", matrix, 4, mass=mass)
    spectrum = np.repeat(2 * np.cos(np.pi * np.arange(1, 9) / 3001), 2)
    assert_right(solution, matrix, 4, spectrum, mass=mass)
    assert solution.report.solves == 0 < solution.report.filter_degree


def test_pencil_reorthogonalizes_only_partly():
    matrix, mass = gallery.random_sparse(400), gallery.mass_matrix(400)
    solution = run("eps", matrix, 10, mass=mass)
    assert_right(solution, matrix, 10, mass=mass)
    assert solution.report.reorthogonalizations < solution.report.steps / 2


@pytest.mark.parametrize(("coupling", "solver"), [(1, "Chebyshev"), (2.9, "Cholesky|preonly|cg")])
def test_large_mass_matrix_is_not_factorized_if_it_is_well_conditioned(coupling, solver):
    size, block = 50_000, gallery.random_sparse(200)
    mass = scipy.sparse.diags([coupling / 6, 1, coupling / 6], [-1, 0, 1], (size, size), "csr")
    matrix = scipy.sparse.block_diag([block, scipy.sparse.csr_matrix((size - 200,) * 2)], "csr")
    spectrum = dense_spectrum(matrix[:400, :400], mass[:400, :400])
    solution = run("eps", matrix, 2, mass=mass)
    assert_right(solution, matrix, 2, spectrum, mass=mass)
    assert any(name in solution.report.linear_solver for name in solver.split("|"))
