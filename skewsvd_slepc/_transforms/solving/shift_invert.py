"""Shift-and-invert at a target τ: (-iA - τB)⁻¹·B, which is Hermitian in B's inner product.

A plane has the eigenvalues ±σ of -iA, and so θ = 1/(σ - τ) and its mirror image -1/(σ + τ). The
values nearest τ have the largest |θ|, at either end. The complex system is solved in its
real-equivalent form of twice the order, so that a real PETSc will do.
"""

import numpy as np
from numpy.typing import NDArray

from ..._lanczos.hermitian import HermitianProcess
from ..._lanczos.polynomials import Outside, RangeTest
from ..._lanczos.ritz import Ritz
from ..._linear.solves import Solves
from ..._problem.problem import Problem
from ..._vectors.rounding import Array
from ..transform import ONE_RUN_RANGE, Estimates
from .by_solves import BySolves

# The many vectors of an interval each add their residual to those of the later ones. This margin
# covers sixteen, whose errors add up as a root of squares.
_MARGIN = 4
# Until its relative estimate is this small, a Ritz vector may mix σ with -σ, at any tolerance.
_UNMIXED = 1e-2
# The solves' errors may put a null vector so many times the noise level below zero. Taken for a
# mirror image, it would never be found, while a true image only gives its plane once more.
_NULL_SPREAD = 64
# On stiff rows or a floating body those errors are not known beforehand. This share of τ is taken.
_NULL_SPREAD_IF_STIFF = 1e-2
# A shift this many times the base lies beyond the first slice of any interval.
_FAR = 10


class ShiftInvert(BySolves):
    """One real-equivalent solve, on a complex vector that is held as two rows."""

    process = HermitianProcess
    conclusive = False  # its values have two ends

    def __init__(self, problem: Problem, shift: float, solves: Solves) -> None:
        super().__init__(problem, solves)
        self.purifications = 2  # solves near a singular matrix err by much of what they are given
        self.shift, self._solves = shift, solves
        levels = problem.levels
        self._zero = levels.zero
        # Solves err by ε·τ. If τ is far above the base, that drowns the values far below it.
        self.least_resolved = ONE_RUN_RANGE * shift * (shift > _FAR * levels.base)
        self._least_image = _NULL_SPREAD * levels.noise * levels.base
        if levels.graded or levels.floating:
            self._least_image = max(self._least_image, _NULL_SPREAD_IF_STIFF * shift)

    def apply(self, x: Array, y: Array, colour: int) -> None:
        solves = self._solves
        for part in range(2):
            self._clear_grown_multipliers(x[part])
            solves.right_side[part::2] = self.problem.right_side_for_mass(x[part])
        solves.solve(solves.spare)
        y[0], y[1] = solves.spare[0::2], solves.spare[1::2]

    def theta(self, sigma: float) -> float:
        return 1 / max(abs(sigma - self.shift), 1e-300)

    def mirrored(self, theta: Array, residuals: Array) -> NDArray[np.bool_]:
        """Tell which Ritz values surely stand for a value below zero.

        θ < 0 stands for τ - 1/|θ|. That is below -d if |θ|·(τ + d) < 1, even with the Ritz estimate
        added to |θ|. The margin d keeps the null vectors.
        """
        return (theta < 0) & ((residuals - theta) * (self.shift + self._least_image) < 1)

    def estimate(self, ritz: Ritz) -> Estimates:
        distance, errors = 1 / self._sizes(ritz), np.abs(ritz.estimates)
        sigma = np.abs(self.shift + np.copysign(distance, ritz.theta))
        sigma[sigma <= self._zero] = 0.0
        estimates = self._estimates(ritz, sigma, _MARGIN * errors, slope=distance)
        unresolved = (errors * distance > _UNMIXED) | (sigma < self.least_resolved)
        estimates.residuals[unresolved] += self.problem.levels.scale + self.shift
        return estimates

    def range_test(self, sigma: float, inverse_weight: float) -> RangeTest:
        return Outside(self.theta(sigma), inverse_weight)

    def sort_out(self, rows: Array, widths: list[int]) -> list[int]:
        return self.problem.rotate_to_planes(rows)
