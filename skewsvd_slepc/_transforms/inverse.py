"""A⁻¹B, whose largest θ = 1/σ are the smallest σ."""

import numpy as np

from .._errors import InputError, NotFiniteError
from .._lanczos.ritz import Ritz
from .._linear.ksp import SINGULAR_ADVICE
from .._linear.solves import Solves
from .._problem.problem import WeighedProblem
from .._vectors.rounding import RESIDUAL_FLOOR, ZERO_LEVEL, Array
from .transform import Estimates, Transform

# Rounding errors of a solve scale with the largest θ. Values further below it than this wait
# for a later sweep, in which it is locked.
_RANGE = 1e-4


class Inverse(Transform):
    def __init__(self, problem: WeighedProblem, solves: Solves, deflated: bool) -> None:
        super().__init__(problem)
        self._solves = solves
        # A deflated null space may well be amplified; it is projected out afterwards.
        self._norm_of_a = 0.0 if deflated else problem.matrix_norm

    @property
    def applications(self) -> int:
        return self._solves.solver.count

    def apply(self, x: Array, y: Array) -> None:
        self._solves.right_side[:] = self.space.weighted(x)
        given = self.space.length(self._solves.right_side)
        self._solves.solve(y)
        try:
            condition = self.space.length(y) * self._norm_of_a / given
        except NotFiniteError:
            raise NotFiniteError(f"a solve with A gave NaN or Inf: {SINGULAR_ADVICE}") from None
        if condition * RESIDUAL_FLOOR > 1:
            raise InputError(
                f"A is singular to working precision (condition above {condition:.0e}): "
                + SINGULAR_ADVICE
            )

    def theta(self, sigma: float) -> float:
        return 1 / sigma

    def estimate(self, ritz: Ritz) -> Estimates:
        top = ritz.theta[0]
        sigma = 1 / np.maximum(ritz.theta, max(ZERO_LEVEL * top, 1e-308))
        in_reach = int(np.count_nonzero(ritz.theta > _RANGE * top))
        return Estimates(sigma, ritz.residuals * sigma * sigma, top * sigma * sigma, in_reach)

    def tail_weights(self, ritz: Ritz) -> Array:
        # One more application, for free. It removes the error that A would magnify.
        return ritz.tails / ritz.theta

    def clean(self, x: Array, spare: Array) -> None:
        # Clears errors in rows where B is tiny, to which its inner product is blind.
        self.apply(x, spare)
        x[:] = spare

    def sharpen(self) -> None:
        self._solves.corrections = 20
