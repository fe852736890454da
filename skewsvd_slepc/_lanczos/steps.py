"""The part of a factorization that steps.c works on."""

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

_ESTIMATES = ("loss", "unrecorded", "stranded", "drift")
_MOST_WORK = 1 << 24  # products times rows in one call, so that Ctrl-C is soon heard


@functools.cache
def _kernels() -> Any:
    kernels = library.loaded()
    for name, result, arguments in (
        ("predict", c_double, [c_double]),
        ("correct", None, [c_double, *[c_void_p] * 3]),
        ("accept", None, [c_double] * 2),
        ("stride", c_double, [c_void_p, c_ssize_t, *[c_double] * 4]),
    ):
        function = getattr(kernels, f"skewsvd_{name}")
        function.restype, function.argtypes = result, [c_void_p, *arguments]
    return kernels


class Steps(ctypes.Structure):
    """The methods are described in steps.c. The caller keeps the arrays alive."""

    _fields_ = (
        *((name, c_void_p) for name in ("basis", "projected")),
        *((name, c_void_p) for name in _ESTIMATES),
        *((name, c_ssize_t) for name in ("stride", "entries", "capacity", "length", "kept")),
        *((name, c_double) for name in ("coupling", "previous_coupling", "norm")),
        ("recent", c_double * 3),
    )
    length: int
    kept: int  # the length after the last restart
    coupling: float
    previous_coupling: float
    norm: float

    def __init__(
        self, basis: Array, projected: Array, estimates: OrthogonalityEstimates, norm: float
    ) -> None:
        arrays = basis[0], projected, *(getattr(estimates, name) for name in _ESTIMATES)
        sizes = basis.strides[0] // basis.itemsize, basis.shape[1], len(basis)
        super().__init__(*map(address, arrays), *sizes, coupling=math.inf, norm=norm)
        self._pointer, self._kernels, self._basis = ctypes.addressof(self), _kernels(), basis

    def predict(self, rounding: float) -> float:
        return float(self._kernels.skewsvd_predict(self._pointer, rounding))

    def correct(self, norm: float, sets: list[slice], measured: Array, removed: Array) -> None:
        known = np.zeros(self.length, bool)
        for part in sets:
            known[part] = True
        arrays = map(address, (known, measured, removed))
        self._kernels.skewsvd_correct(self._pointer, norm, *arrays)

    def accept(self, norm: float, negligible: float) -> None:
        self._kernels.skewsvd_accept(self._pointer, norm, negligible)

    def run(self, operator: Compiled, most: int, *limits: float) -> float:
        first, most = self.length, min(most, 1 + _MOST_WORK // (self.entries * operator.degree))
        try:
            square = self._kernels.skewsvd_stride(self._pointer, operator.pointer, most, *limits)
            operator.conclude(self.length - first + 1)
        except BaseException:
            operator.keep_after_failure(self._basis)
            raise
        return float(square)

    def restart(self, length: int) -> None:
        self.length = self.kept = length
        self.recent = (0.0, 0.0, 0.0)
