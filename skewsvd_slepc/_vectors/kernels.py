"""Passes over the local parts of long vectors. None of them communicates."""

import ctypes
from ctypes import c_ssize_t, c_void_p
from typing import Any

import numpy as np
from scipy.linalg import blas

from .rounding import Array
from .storage import address

_CHUNK_ENTRIES = 98304  # a block's slice and its image stay in cache together


def axpy(factor: float, x: Array, y: Array) -> None:
    """y += factor·x."""
    if x.size:
        blas.daxpy(x, y, x.size, factor)


def divide(x: Array, divisor: float) -> None:
    """x /= divisor."""
    if abs(divisor) < 1e-300:  # its reciprocal may overflow
        x /= divisor
    elif x.size:
        blas.dscal(1 / divisor, x)


def combine(rows: Array, weights: Array, out: Array) -> None:
    """Set out = weightsᵀ·rows by slices, so that out may overlap rows."""
    padded = np.zeros((len(rows), -(-len(out) // 4) * 4))
    padded[:, : len(out)] = weights
    done = compiled.run("combine", rows, out, padded)
    width = max(_CHUNK_ENTRIES // len(rows), 256)
    transposed = np.ascontiguousarray(weights.T)
    for start in range(done, rows.shape[1], width):
        out[:, start : start + width] = transposed @ rows[:, start : start + width]


def dot_pair(rows: Array, pair: Array) -> Array:
    """rows·pairᵀ, for a block of two rows."""
    products = np.zeros((len(rows), 2))
    done = compiled.run("dot_pair", rows, pair, products)
    if done < rows.shape[1]:
        for column, x in zip(products.T, pair, strict=True):
            column += rows[:, done:] @ x[done:]
    return products


def subtract_from_pair(rows: Array, weights: Array, pair: Array) -> None:
    """pair -= weightsᵀ·rows, for a block of two rows that are not among these."""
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
        """Returns how many leading columns of the first block it did."""
        if not (self._functions and len(blocks[0]) and len(blocks[1])):
            return 0
        arguments = [_Rows(address(b[0]), len(b), b.strides[0] // 8) for b in blocks]
        return int(self._functions[name](blocks[0].shape[1], *arguments))


compiled = _Compiled()
