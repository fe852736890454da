"""A linear solver whose accuracy can be raised."""

from collections.abc import Callable

from .._errors import NotFiniteError
from .._vectors.kernels import axpy
from .._vectors.rounding import RESIDUAL_FLOOR, Array
from .._vectors.space import Map, Space
from .._vectors.storage import Block


class Solves:
    """`solver` gives NaN where it fails, so that all ranks notice; `failure` then says why."""

    def __init__(
        self, space: Space, matrix: Map, solver: Map, failure: Callable[[], Exception]
    ) -> None:
        self._solver = solver
        self.intended_error = 0.0  # relative; what the solver is known to leave of any right side
        self.corrections = 0  # the most steps of iterative refinement
        self.right_side, self.spare, self._defect, self._update = Block(4, space.local_size).rows
        self._space, self._matrix, self._failure = space, matrix, failure

    def solve(self, y: Array) -> float:
        """Solve for `right_side`, and correct while that pays. Returns ‖y‖/‖right side‖."""
        given = previous = self._space.length(self.right_side)
        size = self._checked(self.right_side, y)
        for _ in range(self.corrections):
            self._matrix(y, self._defect)
            axpy(-1.0, self.right_side, self._defect)
            defect = self._space.length(self._defect)
            if defect <= RESIDUAL_FLOOR * given or defect > previous / 2:
                break
            previous = defect
            self._checked(self._defect, self._update)
            axpy(-1.0, self._update, y)
        return size / (given or 1.0)

    def sharpen(self) -> None:
        self.corrections = 20

    def _checked(self, right_side: Array, y: Array) -> float:
        self._solver(right_side, y)
        try:
            return self._space.length(y)
        except NotFiniteError:
            raise self._failure() from None
