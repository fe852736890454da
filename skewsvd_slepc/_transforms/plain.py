"""A itself."""

import numpy as np

from .._lanczos.polynomials import Between, Watcher
from .._lanczos.ritz import Ritz
from .._problem.problem import Problem
from .._products.compiled import Coefficients, Compiled
from .._vectors.rounding import ZERO_LEVEL, Array
from .transform import Estimates, Transform


class Plain(Transform):
    exact = True

    def __init__(self, problem: Problem, smallest: bool, floor: float = 0.0) -> None:
        """Values below `floor` lead at the small end, but are not wanted."""
        super().__init__(problem)
        self.smallest, self.noise = smallest, problem.noise
        self.conclusive, self._floor = not floor, floor

    @property
    def norm(self) -> float:
        return self.problem.norm

    def apply(self, x: Array, y: Array) -> None:
        self.problem.multiplier.multiply(x, y)

    def apply_and_add(self, x: Array, y: Array, factor: float, z: Array) -> float:
        return self.problem.multiplier.multiply(x, y, z, factor)

    def polynomial(self, y: Array, scale: float, factors: Array) -> None:
        """y += factor·Op·(scale·Op·y) for each factor in turn."""
        self.problem.multiplier.polynomial(y, self.problem.work, scale, factors)

    def compiled(self) -> Compiled | None:
        return self.compiled_polynomial(Coefficients())

    def compiled_polynomial(self, coefficients: Coefficients) -> Compiled | None:
        if self.space.mass is not None:
            return None
        return self.problem.multiplier.compiled(coefficients, self.problem.work)

    def theta(self, sigma: float) -> float:
        return sigma

    def estimate(self, ritz: Ritz) -> Estimates:
        theta = ritz.theta
        norm = max(self.problem.norm, float(theta.max()))
        null = theta <= ZERO_LEVEL * norm
        residuals = np.where(null, ritz.null_residuals, ritz.residuals)
        sigma = np.where(null, 0.0, theta)
        return Estimates(sigma, residuals, np.full(len(null), norm), len(null), norm)

    def watcher(self, sigma: float, enough: float) -> Watcher:
        return (
            Between(self._floor, sigma, enough) if self._floor else super().watcher(sigma, enough)
        )

    def gauge(self, x: Array, spare: Array) -> None:
        # Rounding errors scale with all of the operator, also with what is deflated.
        self.apply(x, spare)
        self.problem.raise_norm(self.space.norm(spare))
