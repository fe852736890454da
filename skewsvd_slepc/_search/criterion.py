"""Decides when a true residual is small enough.

A mode has converged if it passes the user's test. One exception is made. Where σ is so small, or
B's units are such, that passing would take a backward error below rounding level, a backward error
at that level will do. The result says which modes passed only so. docs/method.md has the levels.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._problem.problem import Problem
from .._vectors.rounding import EPSILON, RESIDUAL_FLOOR, ZERO_LEVEL, Array
from .goal import Mode

# Covers the rounding by which the user's own recomputation of a residual differs from ours.
_RECOMPUTATION_MARGIN = 1.01
# In units of ε: twice the level that passes at once. For long vectors, sums err by √n instead.
_STALLED_ROUNDING = 128
# For small matrices, this covers the scatter of the defect's estimate.
_LEAST_DEFECT_FACTOR = 8


@dataclass(frozen=True)
class Criterion:
    """The user's convergence test, and its exception."""

    tolerance: float
    relative: bool  # whether errors are residuals over σ
    errors: Callable[[Array, Array], Array]  # the user's test, given σ and the residual norms

    def judge(self, mode: Mode) -> None:
        """Set a measured mode's error, and whether it has converged."""
        assert mode.measured is not None
        measured = mode.measured
        # SLEPc's tests take ‖x‖ = 1, while its error routines take our x as it is.
        residual = max(measured.residual, measured.euclidean)
        if self.relative:
            residual = max(residual, measured.relative_to_mass)  # or a small B passes any x
        mode.error = self._error(mode.sigma, residual)
        mode.converged = mode.error < self.tolerance
        # Would passing the test take a backward error below the floor?
        out_of_reach = measured.backward_error * self.tolerance <= RESIDUAL_FLOOR * mode.error
        if out_of_reach and measured.backward_error <= min(2 * ZERO_LEVEL, self.tolerance / 2):
            self._excuse(mode)

    def accept_stalled(self, mode: Mode, problem: Problem) -> None:
        """Pass a mode whose residual refinement has shown to be the operator's own errors."""
        assert mode.measured is not None
        measured, level = mode.measured, self.stalled_level(problem)
        # A tolerance that rounding alone defeats is refused. One that the defect defeats is not.
        if measured.backward_error > self.tolerance / 2 + _defect_level(problem):
            return
        if mode.sigma:
            # Products may round on the scale of stiff rows. σ errs by the residual's square.
            enough = measured.soft_residual <= math.sqrt(self.tolerance) * mode.sigma
        else:
            enough = measured.backward_error * problem.levels.base <= problem.levels.negligible
        normwise = measured.normwise_backward_error <= level and enough
        # The units alone keep it from passing, if it does so with B's diagonal scaled to one.
        equilibrated = self.relative and mode.relative_residual < self.tolerance
        if measured.backward_error <= level or normwise or equilibrated:
            self._excuse(mode)

    @staticmethod
    def stalled_level(problem: Problem) -> float:
        """Return the backward error that rounding and the defect may leave after refinement."""
        rounding = EPSILON * max(_STALLED_ROUNDING, math.sqrt(problem.space.size))
        return rounding + _defect_level(problem)

    def _error(self, sigma: float, residual: float) -> float:
        residuals = np.array([residual * _RECOMPUTATION_MARGIN])
        return float(self.errors(np.array([sigma]), residuals)[0])

    def _excuse(self, mode: Mode) -> None:
        """Waive a relative test, or any other that fails only for our scaling of the vector."""
        assert mode.measured is not None
        if mode.converged:
            return
        if self.relative or self._error(mode.sigma, mode.measured.euclidean) < self.tolerance:
            mode.error, mode.converged, mode.at_rounding_level = mode.backward_error, True, True


def _defect_level(problem: Problem) -> float:
    """Return the backward error that the defect may cause.

    The defect is a ratio of Frobenius norms, so one vector may feel √n times as much.
    """
    return problem.levels.defect * max(_LEAST_DEFECT_FACTOR, math.sqrt(problem.space.size))
