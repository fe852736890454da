"""An odd polynomial of a packed matrix on one rank, which C can apply without Python."""

import ctypes
from ctypes import c_double, c_ssize_t, c_void_p
from typing import NamedTuple

import numpy as np

from .._vectors.product import Product
from .._vectors.rounding import Array
from .._vectors.storage import address


class Coefficients(NamedTuple):
    """Of first·A·∏(I + factor·A²)."""

    first: float = 1.0
    factors: Array = np.zeros(0)


class Polynomial(ctypes.Structure):
    """Mirrors Polynomial in formats.h. The caller keeps the matrices and `work` alive."""

    _fields_ = (
        *((name, c_void_p) for name in ("even", "odd", "work", "factors")),
        ("factor_count", c_ssize_t),
        ("first", c_double),
    )

    def __init__(
        self, matrices: list[int], work: Array, coefficients: Coefficients, product: Product
    ) -> None:
        first, self._factors = coefficients
        count = len(self._factors)
        super().__init__(*matrices, address(work), address(self._factors), count, first)
        self.pointer, self.degree, self._product = ctypes.addressof(self), 2 * count + 1, product

    def count(self, applications: int) -> None:
        self._product.count += applications * self.degree
