"""A linear solver whose accuracy can be raised."""

from .._vectors.kernels import axpy
from .._vectors.product import Product
from .._vectors.rounding import RESIDUAL_FLOOR, Array
from .._vectors.space import Space
from .._vectors.storage import Block


class Solves:
    def __init__(self, space: Space, matrix: Product, solver: Product) -> None:
        self.solver = solver
        self.corrections = 0  # the most steps of iterative refinement
        self.right_side, self._defect, self._update = Block(3, space.local_size).rows
        self._space = space
        self._matrix = matrix

    def solve(self, y: Array) -> None:
        """Solve for `right_side`, then correct for as long as that pays."""
        self.solver(self.right_side, y)
        previous = self._space.length(self.right_side) if self.corrections else 0.0
        target = RESIDUAL_FLOOR * previous
        for _ in range(self.corrections):
            self._matrix(y, self._defect)
            axpy(-1.0, self.right_side, self._defect)
            size = self._space.length(self._defect)
            if size <= target or size > previous / 2:
                return
            previous = size
            self.solver(self._defect, self._update)
            axpy(-1.0, self._update, y)
