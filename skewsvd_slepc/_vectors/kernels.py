"""Linear algebra on the local parts of long vectors. Nothing here communicates.

A block holds one vector in each row. kernels.c does as many leading columns of a product with a
block as it can, and BLAS does the rest.
"""

import ctypes
from ctypes import c_ssize_t, c_void_p
from typing import Any

import numpy as np
from scipy.linalg import blas

from .rounding import Array
from .storage import address

# BLAS combines a block by panels of columns. A panel has this many entries, 768 KiB, so that it is
# still in the cache when the result overwrites it.
_PANEL_ENTRIES = 98304
_LEAST_PANEL_COLUMNS = 256  # so that the work on a tall block's panel outweighs the call's cost
_OUTPUT_ROWS = 4  # as in kernels.c, which reads the weights for so many rows of the result at once
_LEAST_INVERTIBLE = 1e-300  # the reciprocal of a smaller number may overflow


def axpy(factor: float, x: Array, y: Array) -> None:
    """Set y += factor·x."""
    if x.size:
        blas.daxpy(x, y, x.size, factor)


def divide(x: Array, divisor: float) -> None:
    """Set x /= divisor."""
    if abs(divisor) < _LEAST_INVERTIBLE:
        x /= divisor
    elif x.size:
        blas.dscal(1 / divisor, x)


def combine(rows: Array, weights: Array, out: Array) -> None:
    """Set out = weightsᵀ·rows by panels of columns, so that out may overlap rows."""
    padded = np.zeros((len(rows), -(-len(out) // _OUTPUT_ROWS) * _OUTPUT_ROWS))
    padded[:, : len(out)] = weights
    done = compiled.run("combine", rows, out, padded)
    width = max(_PANEL_ENTRIES // len(rows), _LEAST_PANEL_COLUMNS)
    transposed = np.ascontiguousarray(weights.T)
    for start in range(done, rows.shape[1], width):
        out[:, start : start + width] = transposed @ rows[:, start : start + width]


def dot_pair(rows: Array, pair: Array) -> Array:
    """Return rows·pairᵀ, for a block of two rows."""
    products = np.zeros((len(rows), 2))
    done = compiled.run("dot_pair", rows, pair, products)
    if done < rows.shape[1]:
        for column, x in zip(products.T, pair, strict=True):
            column += rows[:, done:] @ x[done:]
    return products


def subtract_from_pair(rows: Array, weights: Array, pair: Array) -> None:
    """Set pair -= weightsᵀ·rows, for a block of two rows that are not among these."""
    assert weights.shape == (len(rows), 2)
    done = compiled.run("subtract_from_pair", rows, pair, np.ascontiguousarray(weights))
    if done < rows.shape[1]:
        for column, x in zip(weights.T, pair, strict=True):
            x[done:] -= np.ascontiguousarray(column) @ rows[:, done:]


class _Rows(ctypes.Structure):
    """Mirrors Rows in kernels.c."""

    _fields_ = (("entries", c_void_p), ("count", c_ssize_t), ("stride", c_ssize_t))


class _Compiled:
    """The kernels of kernels.c, once they are loaded and where the processor can run them."""

    def __init__(self) -> None:
        self._functions: dict[str, Any] = {}

    def load(self, library: ctypes.CDLL) -> None:
        if library.skewsvd_kernels_can_run():
            for name in ("combine", "dot_pair", "subtract_from_pair"):
                function = self._functions[name] = getattr(library, f"skewsvd_{name}")
                function.argtypes, function.restype = [c_ssize_t, _Rows, _Rows, _Rows], c_ssize_t

    def run(self, name: str, *blocks: Array) -> int:
        """Run a kernel, and return how many leading columns of the first block it did."""
        if not (self._functions and len(blocks[0]) and len(blocks[1])):
            return 0
        arguments = [_Rows(address(b[0]), len(b), b.strides[0] // b.itemsize) for b in blocks]
        return int(self._functions[name](blocks[0].shape[1], *arguments))


compiled = _Compiled()
