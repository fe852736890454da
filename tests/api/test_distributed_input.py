"""skew_part, augment and solve on PETSc matrices."""

import numpy as np
import pytest
import scipy.sparse
from support import gallery
from support.harness import as_vec, distribute, gathered

import skewsvd_slepc

pytestmark = pytest.mark.collective


def general(shape):
    return scipy.sparse.random(*shape, density=0.3, random_state=0).toarray()


def assert_acts_as(matrix, expected):
    x = np.random.default_rng(1).standard_normal(len(expected))
    image = matrix.createVecLeft()
    matrix.mult(as_vec(x, matrix), image)
    np.testing.assert_allclose(gathered(image), expected @ x, atol=1e-13)


@pytest.mark.parametrize("matrix_type", ["aij", "dense"])
def test_skew_part(matrix_type):
    entries = general((23, 23))
    source = distribute(entries).convert(matrix_type)
    matrix = skewsvd_slepc.skew_part(source)
    source.destroy()
    assert_acts_as(matrix, (entries - entries.T) / 2)
    matrix.destroy()


@pytest.mark.parametrize("matrix_type", ["aij", "dense"])
@pytest.mark.parametrize("shape", [(30, 7), (7, 30), (9, 9), (1, 2)])
def test_augment(matrix_type, shape):
    entries = general(shape) + 0.1
    source = distribute(entries).convert(matrix_type)
    matrix = skewsvd_slepc.augment(source)
    source.destroy()
    assert_acts_as(
        matrix,
        scipy.sparse.bmat([[None, scipy.sparse.coo_matrix(entries)], [-entries.T, None]]).toarray(),
    )
    assert skewsvd_slepc.solve(matrix).sigma == pytest.approx([np.linalg.norm(entries, 2)])
    matrix.destroy()


def test_skew_part_of_a_rectangular_matrix_points_to_augment():
    with pytest.raises(ValueError, match="augment"):
        skewsvd_slepc.skew_part(distribute(general((4, 6))))


@pytest.mark.parametrize("options", [{}, {"eps_type": "sslbd"}])
def test_solve_returns_distributed_vectors(options):
    entries, values = gallery.grid((11, 8))
    matrix = distribute(entries)
    result = skewsvd_slepc.solve(matrix, 3, start=as_vec(np.ones(88), matrix), options=options)
    np.testing.assert_allclose(result.sigma, values[:6:2])
    assert result.U[0].getSizes() == matrix.getSizes()[0]
    for sigma, u, v in zip(result.sigma, result.U, result.V, strict=True):
        np.testing.assert_allclose(entries @ gathered(v), sigma * gathered(u), atol=1e-7)
    for value, (real, imaginary) in zip(result.eigenvalues, result.eigenvectors, strict=True):
        vector = gathered(real) + 1j * gathered(imaginary)
        assert np.linalg.norm(vector) == pytest.approx(1)
        np.testing.assert_allclose(entries @ vector, value * vector, atol=1e-7)


def test_deflate_takes_vecs():
    entries, values = gallery.grid((11, 8))
    matrix = distribute(entries)
    first = skewsvd_slepc.solve(matrix, tol=1e-12)
    assert skewsvd_slepc.solve(matrix, deflate=[first.U, first.V]).sigma == pytest.approx(
        values[2:3]
    )
    with pytest.raises(ValueError, match="takes Vecs"):
        skewsvd_slepc.solve(matrix, deflate=np.ones(88))
