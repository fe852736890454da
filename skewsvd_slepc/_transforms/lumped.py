"""B⁻¹A for a diagonal B, which is a mere scaling."""

import numpy as np

from .._lanczos.factorization import Operator
from .._problem.problem import Problem
from .._products.multiplier import apply_factors
from .._vectors.rounding import Array
from .plain import Plain


class Lumped(Plain):
    """The product with A, divided by B's diagonal."""

    def __init__(
        self, problem: Problem, diagonal: Array, smallest: bool, least_sigma: float
    ) -> None:
        super().__init__(problem, smallest, least_sigma)
        self._inverse = 1 / diagonal

    def apply(self, x: Array, y: Array, colour: int) -> None:
        self.problem.multiplier.multiply(x, y, colour)
        np.multiply(y, self._inverse, out=y)

    def apply_and_add(self, x: Array, y: Array, colour: int, factor: float, z: Array) -> float:
        return Operator.apply_and_add(self, x, y, colour, factor, z)

    def polynomial(self, y: Array, colour: int, scale: float, factors: Array) -> None:
        apply_factors(self.apply, y, colour, self.problem.work, scale, factors)
