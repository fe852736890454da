"""A⁻¹B, whose largest θ = 1/σ are the smallest σ."""

from ..._errors import SolveError
from ..._lanczos.ritz import Ritz
from ..._linear.solves import Solves
from ..._problem.problem import Problem
from ..._vectors.rounding import EPSILON, Array
from ..transform import Estimates
from .by_solves import BySolves

_GREATEST_CONDITION = 1 / (1024 * EPSILON)


class Inverse(BySolves):
    def __init__(self, problem: Problem, solves: Solves) -> None:
        super().__init__(problem, solves)
        self._solves = solves
        self._norm_of_a = problem.matrix_norm

    def apply(self, x: Array, y: Array) -> None:
        self._solves.right_side[:] = self.space.weighted(x)
        if self._solves.solve(y) * self._norm_of_a > _GREATEST_CONDITION:
            raise SolveError("A is singular to working precision")

    def theta(self, sigma: float) -> float:
        return 1 / sigma

    def estimate(self, ritz: Ritz) -> Estimates:
        sigma = 1 / self._sizes(ritz)
        return self._estimates(ritz, sigma, ritz.residuals, slope=sigma)
