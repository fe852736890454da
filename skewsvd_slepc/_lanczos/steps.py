"""The state of a Lanczos factorization that steps.c works on, and the calls into it.

A step forms r = A·z[j] + β'·z[j-1], and accepts z[j+1] = r/β with β = ‖r‖. steps.c gives the
equations, and explains each field and function.
"""

import ctypes
import functools
import math
from ctypes import c_double, c_ssize_t, c_void_p
from typing import Any

import numpy as np

from .._bridge import library
from .._products.compiled import Compiled
from .._vectors.rounding import Array
from .._vectors.storage import address
from .orthogonality import OrthogonalityEstimates

_ESTIMATES = ("loss", "gram_schmidt", "relation_errors", "drift")
# The most products times rows in one call into C, during which Python cannot notice Ctrl-C. A call
# costs next to nothing beside so much work, so the exact number does not matter.
_MOST_WORK = 1 << 24


@functools.cache
def _kernels() -> Any:
    kernels = library.loaded()
    for name, result, arguments in (
        ("predict", c_double, [c_double]),
        ("correct", None, [c_double, *[c_void_p] * 3]),
        ("accept", None, [c_double] * 2),
        ("run_steps", c_double, [c_void_p, c_ssize_t, *[c_double] * 4]),
    ):
        function = getattr(kernels, f"skewsvd_{name}")
        function.restype, function.argtypes = result, [c_void_p, *arguments]
    return kernels


class Steps(ctypes.Structure):
    """Mirrors Steps in steps.c. The caller keeps the arrays alive."""

    _fields_ = (
        *((name, c_void_p) for name in ("basis", "projected")),
        *((name, c_void_p) for name in _ESTIMATES),
        *((name, c_ssize_t) for name in ("stride", "entries", "capacity", "length", "kept")),
        *((name, c_double) for name in ("beta", "previous_beta", "norm")),
        ("recent_betas", c_double * 3),
    )
    length: int  # j, the index of the last vector
    kept: int  # the length after the last restart
    beta: float  # the last step's β; infinite before the first step
    previous_beta: float  # the β before that
    norm: float  # an estimate of ‖A‖

    def __init__(
        self, basis: Array, projected: Array, estimates: OrthogonalityEstimates, norm: float
    ) -> None:
        arrays = basis[0], projected, *(getattr(estimates, name) for name in _ESTIMATES)
        sizes = basis.strides[0] // basis.itemsize, basis.shape[1], len(basis)
        super().__init__(*map(address, arrays), *sizes, beta=math.inf, norm=norm)
        self._pointer, self._kernels, self._basis = ctypes.addressof(self), _kernels(), basis

    def predict(self, rounding: float) -> float:
        """Estimate the inner products of r with the basis, and return the largest magnitude."""
        return float(self._kernels.skewsvd_predict(self._pointer, rounding))

    def correct(self, beta: float, sets: list[slice], measured: Array, removed: Array) -> None:
        """Update the estimates after z[j] and r have been reorthogonalized.

        Row i of `measured` has their inner products with z[i], if i is in one of the index sets.
        Row i of `removed` has the multiples of z[i] that were subtracted from them.
        """
        known = np.zeros(self.length, bool)
        for part in sets:
            known[part] = True
        arrays = map(address, (known, measured, removed))
        self._kernels.skewsvd_correct(self._pointer, beta, *arrays)

    def accept(self, beta: float, negligible: float) -> None:
        """Take r/β into the basis, or zero if β is at most `negligible` times ‖A‖."""
        self._kernels.skewsvd_accept(self._pointer, beta, negligible)

    def run(self, operator: Compiled, most: int, *limits: float) -> float:
        """Take up to `most` steps, and return ‖r‖² of the last, which the caller must accept.

        The limits are the `rounding`, `threshold`, `low` and `high` of skewsvd_run_steps.
        """
        first, most = self.length, min(most, 1 + _MOST_WORK // (self.entries * operator.degree))
        try:
            square = self._kernels.skewsvd_run_steps(self._pointer, operator.pointer, most, *limits)
            operator.conclude(self.length - first + 1)
        except BaseException:
            operator.keep_after_failure(self._basis)
            raise
        return float(square)

    def restart(self, length: int) -> None:
        """Go on from a restarted factorization of this length."""
        self.length = self.kept = length
        self.recent_betas = (0.0, 0.0, 0.0)
