"""Passes over the local parts of long vectors. None of them communicates."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from scipy.linalg import blas

from .rounding import Array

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
    done = compiled.combine(rows, weights, out) if len(rows) <= compiled.most_rows else 0
    width = max(_CHUNK_ENTRIES // len(rows), 256)
    transposed = np.ascontiguousarray(weights.T)
    for start in range(done, rows.shape[1], width):
        out[:, start : start + width] = transposed @ rows[:, start : start + width]


class _Compiled:
    """The faster `combine` of combine.c, once it is loaded and where the processor can run it."""

    most_rows = 0
    _function: Any = None

    def load(self, library: ctypes.CDLL) -> None:
        self.most_rows = library.skewsvd_combine_most_rows()
        if self.most_rows:
            size, address = ctypes.c_ssize_t, ctypes.c_void_p
            self._function = library.skewsvd_combine
            self._function.argtypes = [
                size,
                size,
                address,
                size,
                size,
                address,
                size,
                address,
                size,
            ]
            self._function.restype = size

    def combine(self, rows: Array, weights: Array, out: Array) -> int:
        """Returns how many leading columns it did."""
        assert weights.shape == (len(rows), len(out))
        padded = np.zeros((len(rows), -(-len(out) // 4) * 4))
        padded[:, : len(out)] = weights
        source, target, factors = (
            (len(a), a.ctypes.data, a.strides[0] // 8) for a in (rows, out, padded)
        )
        return int(self._function(rows.shape[1], *source, *target, *factors[1:]))


compiled = _Compiled()
