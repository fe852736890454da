"""What the search may ask of an operator."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._lanczos.factorization import Operator
from .._lanczos.ritz import Ritz
from .._problem.problem import Problem
from .._vectors.rounding import Array


class Estimates(NamedTuple):
    """Ritz approximations as they bear on the problem itself, the wanted end first."""

    sigma: Array  # 0 for a null vector
    residuals: Array  # of B⁻¹A
    scale: Array  # what ε is multiplied by in the rounding errors of each
    in_reach: int  # so many at the front can be had accurately in this sweep


class Transform(Operator, ABC):
    """An odd function of B⁻¹A, which is skew-adjoint too. Its values are θ, the problem's σ."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.space)
        self.problem = problem

    @abstractmethod
    def theta(self, sigma: float) -> float: ...

    @abstractmethod
    def estimate(self, ritz: Ritz) -> Estimates: ...

    @property
    def applications(self) -> int:
        return self.problem.matrix.count

    def tail_weights(self, ritz: Ritz) -> Array:
        """How much of the next Lanczos vector improves each Ritz vector."""
        return np.zeros(len(ritz.theta))

    def clean(self, x: Array, spare: Array) -> None:
        """Rid x of errors that the process would not see."""

    def gauge(self, x: Array, spare: Array) -> None:
        """Take note of a unit vector that the process is kept away from."""

    def sharpen(self) -> None:
        """Spend more on each application from now on, where that makes it more accurate."""
