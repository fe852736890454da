"""B⁻¹A."""

from .._linear.solves import Solves
from .._problem.problem import Problem
from .._vectors.rounding import Array
from .plain import Plain


class Pencil(Plain):
    exact = False

    def __init__(self, problem: Problem, smallest: bool, mass: Solves) -> None:
        super().__init__(problem, smallest)
        self._mass = mass

    @property
    def applications(self) -> int:
        return self._mass.solver.count

    def apply(self, x: Array, y: Array) -> None:
        self.problem.matrix(x, self._mass.right_side)
        self._mass.solve(y)

    def sharpen(self) -> None:
        self._mass.corrections = 20
