"""What the transforms share that solve with a matrix which may be nearly singular."""

from abc import ABC

import numpy as np

from ..._lanczos.ritz import Ritz
from ..._linear.solves import Solves
from ..._problem.problem import Problem
from ..._vectors.rounding import ZERO_LEVEL, Array
from ..transform import ONE_RUN_RANGE, Estimates, Transform

# One more application magnifies the errors along the largest θ, so it serves a smaller range.
_RANGE_IF_PURIFIED = 0.1
_NOISY = 1e-6  # the solves' relative error, from which on the process cannot keep track of it
# Up to this growth, cancellation leaves twelve digits of a Ritz vector's multipliers.
_GREATEST_GROWTH = 1e4


class BySolves(Transform, ABC):
    def __init__(self, problem: Problem, *solves: Solves) -> None:
        super().__init__(problem)
        self._all_solves, self._sharp = solves, False
        self._empty_rows = np.flatnonzero(problem.space.mass_diagonal == 0)
        if problem.space.semidefinite or problem.levels.graded:
            self.purifications = 2

    def next_vector_weights(self, ritz: Ritz) -> Array:
        # One more application, for free. It removes the error that A would magnify.
        return ritz.estimates / ritz.theta

    def purifies_results(self, ritz: Ritz) -> bool:
        return self._sharp or ritz.largest * self.problem.levels.resolution > _NOISY

    @property
    def solve_residual(self) -> float:
        return max(solves.worst_residual for solves in self._all_solves)

    def use_iterative_refinement(self) -> None:
        for solves in self._all_solves:
            solves.use_iterative_refinement()
        # Clears errors in rows where B is tiny, to which its inner product is blind.
        self._sharp, self.purifications = True, max(self.purifications, 1)

    def _weighted(self, x: Array) -> Array:
        """Return B·x for a Lanczos vector, whose entries on B's empty rows are cleared if large.

        The inner product is blind to them, so the recurrence lets them grow until they overflow
        (Nour-Omid, Parlett, Ericsson and Jensen, 1987). One more application restores them.
        """
        space, empty = self.space, self._empty_rows
        scaling = space.equilibration if space.semidefinite else None
        if scaling is not None and space.length(x[empty] / scaling[empty]) > _GREATEST_GROWTH:
            x[empty], self._sharp = 0.0, True
        return space.weighted(x)

    @staticmethod
    def _sizes(ritz: Ritz) -> Array:
        """|θ|, and no less than its rounding errors."""
        return np.maximum(np.abs(ritz.theta), max(ZERO_LEVEL * ritz.largest, 1e-300))

    def _estimates(self, ritz: Ritz, sigma: Array, residuals: Array, slope: Array) -> Estimates:
        """`slope` is θ·|dσ/dθ|."""
        sizes = self._sizes(ritz)
        least = ritz.largest * (
            _RANGE_IF_PURIFIED if self.purifies_results(ritz) else ONE_RUN_RANGE
        )
        scale = np.maximum(ritz.largest / sizes * slope, self.problem.levels.base / 8)
        return Estimates(
            sigma, residuals / sizes * slope, scale, int(np.count_nonzero(sizes > least))
        )
