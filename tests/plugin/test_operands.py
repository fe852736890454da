"""Matrix types that the native solvers take."""

import numpy as np
import pytest
import scipy.sparse
from support import gallery, operands
from support.harness import dense_spectrum, distribute

from skewsvd_slepc import augment, skew_part, solve

pytestmark = pytest.mark.collective

MATRIX, MASS = gallery.random_sparse(48), gallery.mass_matrix(48)
TYPES = pytest.mark.parametrize("convert", [operands.nest, operands.sell], ids=["nest", "sell"])


@TYPES
def test_as_a(kind, convert):
    matrix = convert(MATRIX)
    start = matrix.createVecRight()
    start.set(1.0)
    result = solve(matrix, 3, start=start, options={f"{kind}_type": "sslbd"})
    np.testing.assert_allclose(result.sigma, dense_spectrum(MATRIX)[:6:2])
    for value, (real, imaginary) in zip(result.eigenvalues, result.eigenvectors, strict=True):
        matrix.mult(imaginary, start)
        start.axpy(-value.imag, real)
        assert start.norm() < 1e-7
        assert real.norm() == pytest.approx(0.5**0.5)


@TYPES
@pytest.mark.parametrize("construction", [skew_part, augment])
def test_in_constructions(convert, construction):
    general = (MATRIX + MASS).tocsr()
    matrix = construction(convert(general))
    assert solve(matrix, 2).sigma == pytest.approx(dense_spectrum(construction(general))[:4:2])
    matrix.destroy()


@pytest.mark.skipif(not operands.GARBLES_SELL, reason="needs PETSc 3.20 to 3.25.2, several ranks")
@pytest.mark.parametrize("garbled", [0, 1], ids=["A", "B"])
def test_sell_matrix_that_petsc_garbled_is_refused(garbled):
    pencil = [distribute(MATRIX), distribute(MASS)]
    pencil[garbled].convert("sell")
    with pytest.raises(ValueError, match=r"MatConvert .* wrong columns"):
        solve(pencil[0], 2, B=pencil[1])


def test_sell_matrix_that_is_not_skew_has_its_worst_entry_named():
    with pytest.raises(ValueError, match="The worst entry"):
        solve(operands.sell((MATRIX + MASS).tocsr()), 2)


def test_sell_matrix_that_is_skew_to_single_precision():
    rounded = MATRIX.tocsr().astype(np.float32)
    rounded.data[::2] = np.nextafter(rounded.data[::2], np.float32(np.inf))
    rounded = rounded.astype(float)
    with pytest.warns(UserWarning, match="only to single precision"):
        result = solve(operands.sell(rounded), 2)
    np.testing.assert_allclose(result.sigma, dense_spectrum((rounded - rounded.T) / 2)[:4:2])


HALF = gallery.mass_matrix(24)
MASSES = {
    "maij": (lambda: operands.maij(HALF, 2), scipy.sparse.kron(HALF, np.eye(2))),
    "constant diagonal": (lambda: operands.constant_diagonal(48, 3.0), 3 * np.eye(48)),
    "sbaij": (lambda: operands.sbaij(MASS), MASS),
    "sell": (lambda: operands.sell(MASS), MASS),
}


@pytest.mark.parametrize("name", MASSES)
def test_as_b(name):
    make, entries = MASSES[name]
    result = solve(distribute(MATRIX), 2, B=make())
    np.testing.assert_allclose(result.sigma, dense_spectrum(MATRIX, entries)[:4:2])


def test_nested_pencil():
    result = solve(operands.nest(MATRIX), 2, B=operands.nest(MASS))
    np.testing.assert_allclose(result.sigma, dense_spectrum(MATRIX, MASS)[:4:2])
