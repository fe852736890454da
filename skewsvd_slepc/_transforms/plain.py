"""A itself."""

import numpy as np

from .._lanczos.ritz import Ritz
from .._problem.problem import Problem
from .._vectors.rounding import ZERO_LEVEL, Array
from .transform import Estimates, Transform


class Plain(Transform):
    exact = True

    def __init__(self, problem: Problem, smallest: bool) -> None:
        super().__init__(problem)
        self.smallest, self.noise = smallest, problem.noise

    @property
    def norm(self) -> float:
        return self.problem.norm

    def apply(self, x: Array, y: Array) -> None:
        self.problem.matrix(x, y)

    def theta(self, sigma: float) -> float:
        return sigma

    def estimate(self, ritz: Ritz) -> Estimates:
        theta = ritz.theta
        norm = self.problem.norm = max(self.problem.norm, float(theta.max()))
        null = theta <= ZERO_LEVEL * norm
        residuals = np.where(null, ritz.null_residuals, ritz.residuals)
        return Estimates(np.where(null, 0.0, theta), residuals, np.full(len(null), norm), len(null))

    def gauge(self, x: Array, spare: Array) -> None:
        # Rounding errors scale with all of the operator, also with what is deflated.
        self.apply(x, spare)
        self.problem.norm = max(self.problem.norm, self.space.norm(spare))
