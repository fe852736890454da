"""B⁻¹A."""

from .._linear.solves import Solves
from .._problem.problem import Problem
from .._vectors.rounding import Array
from .plain import Plain


class Pencil(Plain):
    exact = False

    def __init__(self, problem: Problem, mass: Solves, smallest: bool, floor: float = 0.0) -> None:
        super().__init__(problem, smallest, floor)
        self._mass = mass

    def apply(self, x: Array, y: Array) -> None:
        self.problem.matrix(x, self._mass.right_side)
        self._mass.solve(y)

    def sharpen(self) -> None:
        self._mass.sharpen()
