"""B⁻¹A for a pencil whose stiff rows put some values many decades above the others.

Rounding errors of a Lanczos run scale with the largest value that it sees. So the values are taken
in tiers from the top. Each tier is converged to rounding level and locked, and the next run, which
is kept orthogonal to it in full, has only the errors of what is left.
"""

import numpy as np

from .._lanczos.polynomials import RangeTest
from .._lanczos.ritz import Ritz
from .._vectors.rounding import EPSILON, ZERO_LEVEL, Array
from .plain import Plain
from .transform import ONE_RUN_RANGE, Estimates, Invertible


class Graded(Invertible):
    """The operator of `plain`, with estimates on the scale of the present run."""

    def __init__(self, plain: Plain) -> None:
        super().__init__(plain.problem)
        self.smallest, self.conclusive = plain.smallest, plain.conclusive
        self._plain, self._levels = plain, plain.problem.levels

    @property
    def norm(self) -> float:
        return self._levels.base

    def apply(self, x: Array, y: Array, colour: int) -> None:
        self._plain.apply(x, y, colour)

    def theta(self, sigma: float) -> float:
        return sigma

    def estimate(self, ritz: Ritz) -> Estimates:
        theta, top = ritz.theta, max(ritz.largest, self.norm)
        null = theta <= ZERO_LEVEL * top
        residuals = np.where(null, ritz.null_residuals, ritz.residuals)
        attainable = len(theta)
        if not self.smallest and top > self.norm:
            attainable = int(np.count_nonzero(theta >= ONE_RUN_RANGE * top))
            # A locked vector's residual ends up in the soft modes, so it must be small for them.
            stiffness = np.maximum(theta / self._levels.softest, 1.0)
            residuals = np.where(residuals <= EPSILON * top, residuals, residuals * stiffness)
        return Estimates(
            np.where(null, 0.0, theta), residuals, np.full(len(theta), top), attainable
        )

    def next_vector_weights(self, ritz: Ritz) -> Array:
        stiff = (ritz.theta > self.norm) & (not self.smallest)
        return np.where(stiff, ritz.estimates / ritz.theta, 0.0)

    def range_test(self, sigma: float, inverse_weight: float) -> RangeTest:
        return self._plain.range_test(sigma, inverse_weight)

    @property
    def solve_residual(self) -> float:
        return self._plain.solve_residual

    def use_iterative_refinement(self) -> None:
        self._plain.use_iterative_refinement()
