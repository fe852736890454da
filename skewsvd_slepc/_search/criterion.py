"""When a true residual is small enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._vectors.rounding import EPSILON, RESIDUAL_FLOOR, ZERO_LEVEL, Array
from .goal import Mode

# Covers the rounding by which the user's own recomputation of a residual differs from ours.
_RECOMPUTATION_MARGIN = 1.01


@dataclass(frozen=True)
class Criterion:
    tolerance: float
    relative: bool  # whether errors are residuals over σ
    errors: Callable[[Array, Array], Array]  # the user's test, given σ and the residual norms

    def judge(self, mode: Mode) -> None:
        assert mode.measured is not None
        measured = mode.measured
        # SLEPc's tests take ‖x‖ = 1, while its error routines take our x as it is.
        residual = max(measured.residual, measured.euclidean)
        if self.relative:
            residual = max(residual, measured.relative_to_mass)  # or a small B passes any x
        mode.error = self._error(mode.sigma, residual)
        mode.converged = mode.error < self.tolerance
        # Would passing the test take a backward error below the floor?
        if measured.backward_error * self.tolerance <= RESIDUAL_FLOOR * mode.error:
            self._excuse(mode, 2 * ZERO_LEVEL, stalled=False)

    def accept_stalled(self, mode: Mode, size: int) -> None:
        """Refinement has shown its residual to be the operator's own rounding errors."""
        self._excuse(mode, EPSILON * max(128, math.sqrt(size)), stalled=True)

    def _error(self, sigma: float, residual: float) -> float:
        residuals = np.array([residual * _RECOMPUTATION_MARGIN])
        return float(self.errors(np.array([sigma]), residuals)[0])

    def _excuse(self, mode: Mode, level: float, stalled: bool) -> None:
        """Waive a test that σ or B's scale puts out of reach, but no tolerance too small."""
        assert mode.measured is not None
        measured = mode.measured
        # An operator rounds on one of B's two scalings, and may get no further on the other.
        lenient = stalled or not mode.sigma
        reached = measured.least_backward_error if lenient else measured.backward_error
        if mode.converged or reached > level or measured.backward_error > self.tolerance / 2:
            return
        if self.relative or self._error(mode.sigma, measured.euclidean) < self.tolerance:
            mode.error, mode.converged, mode.at_rounding_level = mode.backward_error, True, True
