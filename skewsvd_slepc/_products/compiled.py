"""Maps that C can apply without Python, where all is on one rank. They mirror compiled.h."""

import ctypes
from ctypes import c_double, c_int, c_ssize_t, c_void_p
from typing import Any, ClassVar, NamedTuple

import numpy as np
from petsc4py import PETSc
from scipy.linalg import cython_blas

from .._bridge import library
from .._vectors.product import Product
from .._vectors.rounding import Array
from .._vectors.storage import address


class Coefficients(NamedTuple):
    """The coefficients of the odd polynomial first·A·∏(I + factor·A²)."""

    first: float = 1.0
    factors: Array = np.zeros(0)


class Compiled(ctypes.Structure):
    """A C function and its data. The caller keeps alive all that it points to."""

    _fields_: ClassVar[Any] = (("apply", c_void_p), ("error", c_int))

    def __init__(self, function: str, product: Product, degree: int, *fields: Any) -> None:
        super().__init__(ctypes.cast(getattr(library.loaded(), function), c_void_p), 0, *fields)
        self.pointer, self.degree, self._product = ctypes.addressof(self), degree, product

    def conclude(self, applications: int) -> None:
        """Count the products of so many applications, and raise the last one's error."""
        self._product.count += applications * self.degree
        library.check(self.error)

    def keep_after_failure(self, basis: Array) -> None:
        """Keep the basis alive while PETSc's vectors, which the user may hold, borrow its rows."""
        for vector in (self._product.vectors.source, self._product.vectors.target):
            vector.setAttr("skewsvd_basis", basis)


class PackedPolynomial(Compiled):
    """An odd polynomial in a packed matrix, or in a bipartite one's two halves."""

    _fields_: ClassVar[Any] = (
        *((name, c_void_p) for name in ("even", "odd", "work", "factors")),
        ("count", c_ssize_t),
        ("first", c_double),
    )

    def __init__(
        self, matrices: list[int], work: Array, coefficients: Coefficients, product: Product
    ) -> None:
        first, self._factors = coefficients
        count = len(self._factors)
        fields = *matrices, address(work), address(self._factors), count, first
        super().__init__("skewsvd_apply_polynomial", product, 2 * count + 1, *fields)


def blas_integer(signature: bytes) -> Any:
    """Return the integer type of a BLAS routine whose first argument is a length.

    A typedef's name may hide 32 bits too, but a little-endian machine reads those from the 64.
    """
    return c_int if b"(int *" in signature else ctypes.c_int64


class MatMult(Compiled):
    """PETSc's own product, followed by the BLAS calls that Python would make."""

    _fields_: ClassVar[Any] = (
        *((name, c_void_p) for name in ("matrix", "source", "target", "daxpy", "ddot")),
        *((name, c_void_p) for name in ("rows", "one")),
    )

    def __init__(self, matrix: PETSc.Mat, product: Product) -> None:
        source, target = product.vectors.source, product.vectors.target
        handles = matrix.handle, source.handle, target.handle
        routines = (library.exported(cython_blas, name) for name in ("daxpy", "ddot"))
        integer = blas_integer(library.signature(cython_blas, "daxpy"))
        self._integers = integer(target.getLocalSize()), integer(1)
        fields = *handles, *routines, *map(ctypes.addressof, self._integers)
        super().__init__("skewsvd_apply_matmult", product, 1, *fields)
