"""Lays out the work of the multifrontal factorization in fronts.c. Nothing here communicates."""

import ctypes
from ctypes import c_int, c_int64, c_void_p
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from ..._bridge import library
from ..._products.compiled import blas_integer
from ..._vectors.rounding import Array
from ..._vectors.storage import Block, address
from ..fill import inverse_of
from .cholmod import Indices
from .supernodes import TILE, WIDEST_PATH, Supernodes, tiles_for


class NotDefiniteError(ArithmeticError):
    """A pivot is not positive."""


class _Work(ctypes.Structure):
    """Mirrors Work in fronts.c."""

    _fields_ = (
        ("triangle", c_void_p * 6),  # by rows and then by columns
        ("order", c_void_p),
        ("places", c_void_p),  # of each unknown in the order
        ("children", c_void_p),  # how many updates each supernode takes from the stack
        ("in_front", c_void_p),  # for each of L's rows, which row of the present front it is
        ("targets", c_void_p),  # the same for the rows of one update
        ("waiting", c_void_p),  # the supernodes whose updates are on the stack
        *((name, c_void_p) for name in ("front", "stack", "remainder")),
        *((name, c_void_p) for name in ("potrf", "trsm", "syrk")),
        ("remainder_size", c_int64),
        ("wide_integers", c_int64),
    )


class Fronts:
    """The factorization into these supernodes, which must be in a postorder."""

    def __init__(self, supernodes: Supernodes) -> None:
        self._supernodes, first_columns = supernodes, supernodes.first_columns
        widths, heights = np.diff(first_columns), np.diff(supernodes.row_starts)
        count, rests = len(widths), heights - widths
        # A supernode's parent has the first row below its own columns. Where that is none of
        # these supernodes, or there is no such row, `count` stands for it.
        parents, joined = np.full(count, count), rests > 0
        next_rows = supernodes.rows[(supernodes.row_starts[:-1] + widths)[joined]]
        parents[joined] = np.searchsorted(first_columns, next_rows, side="right") - 1
        self._children = np.bincount(parents, minlength=count + 1)
        # Each supernode pops its children's updates and pushes its own, as a packed triangle.
        pushed = rests * (rests + 1) // 2 * (parents < count)
        stack = np.cumsum(pushed - np.bincount(parents, pushed, count + 1)[:count])
        # A front is a panel and an update, with the strides of Front in fronts.c.
        panels = TILE**2 * (tiles_for(heights) + 1) * tiles_for(widths)
        sizes = panels + (TILE * tiles_for(rests)) ** 2, stack
        self._sizes = [int(one.max(initial=0)) for one in sizes]
        self._remainder_size = supernodes.size - int(first_columns[-1])
        self.peak_entries = supernodes.entries + sum(self._sizes) + self._remainder_size**2

    def factorize(self, triangle: Any, order: Indices, widest_path: int = WIDEST_PATH) -> Array:
        """Compute the columns L₁, or raise NotDefiniteError.

        Return the lower triangle of -L₁·L₁ᵀ on the rows that remain, stored by columns.
        """
        size, remainder = len(order), np.zeros((self._remainder_size,) * 2, order="F")
        arrays = [
            np.asarray(array, kind)
            for one in (triangle, triangle.tocsc())
            for array, kind in ((one.indptr, np.int64), (one.indices, np.int64), (one.data, float))
        ]
        indices = order, inverse_of(order), self._children, *np.empty((3, size), np.int64)
        dense = *(Block(1, count).rows[0] for count in self._sizes), remainder.T
        routines = (cython_lapack, "dpotrf"), (cython_blas, "dtrsm"), (cython_blas, "dsyrk")
        work = _Work(
            tuple(map(address, arrays)),
            *map(address, (*indices, *dense)),
            *(library.exported(*routine) for routine in routines),
            self._remainder_size,
            blas_integer(library.signature(cython_blas, "daxpy")) is c_int64,
        )
        function = library.loaded().skewsvd_factorize_fronts
        function.argtypes = c_void_p, c_void_p, c_int
        if not function(self._supernodes.allocate(), ctypes.byref(work), widest_path):
            raise NotDefiniteError
        return remainder
