"""B⁻¹A for a diagonal B, which is a mere scaling."""

import numpy as np

from .._lanczos.factorization import Operator
from .._problem.problem import Problem
from .._products.multiplier import by_steps
from .._vectors.rounding import Array
from .plain import Plain


class Lumped(Plain):
    def __init__(self, problem: Problem, diagonal: Array, smallest: bool, floor: float) -> None:
        super().__init__(problem, smallest, floor)
        self._inverse = 1 / diagonal

    def apply(self, x: Array, y: Array) -> None:
        self.problem.multiplier.multiply(x, y)
        np.multiply(y, self._inverse, out=y)

    def apply_and_add(self, x: Array, y: Array, factor: float, z: Array) -> float:
        return Operator.apply_and_add(self, x, y, factor, z)

    def polynomial(self, y: Array, scale: float, factors: Array) -> None:
        by_steps(self.apply, y, self.problem.work, scale, factors)
