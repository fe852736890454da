"""What the transforms share that solve with a matrix which may be nearly singular.

Their largest θ is wanted. A Ritz estimate e on the transform means a residual of about
e·|dσ/dθ| on the problem. That holds for the purified vector Op·x/θ = x + (e/θ)·z, where z is the
next Lanczos vector (Ericsson and Ruhe, Math. Comp. 35, 1980). The same purification, applied to
the start, keeps the null space of a singular B and the modes of stiff rows out of the basis.
"""

from abc import ABC

import numpy as np

from ..._lanczos.ritz import Ritz
from ..._linear.solves import Solves
from ..._problem.problem import Problem
from ..._vectors.rounding import ZERO_LEVEL, Array
from ..transform import ONE_RUN_RANGE, Estimates, Invertible

# One more application magnifies the errors along the largest θ, so it serves a smaller range.
_RANGE_IF_PURIFIED = 0.1
# From this relative error of the solves on, the Lanczos relation no longer gives Op·x to the
# default tolerance, and the results are purified by a real application.
_INEXACT = 1e-6
# Up to this growth, cancellation leaves twelve digits of a Ritz vector's multipliers.
_GREATEST_GROWTH = 1e4
# One product with A errs by about 2ε of the base, which is this share of the residual floor.
_PRODUCT_ROUNDING = 1 / 8


class BySolves(Invertible, ABC):
    """A transform that applies these linear solves."""

    def __init__(self, problem: Problem, *solves: Solves) -> None:
        super().__init__(problem)
        self._all_solves, self._always_purifies = solves, False
        self._empty_rows = np.flatnonzero(problem.space.mass_diagonal == 0)
        if problem.space.semidefinite or problem.levels.graded:
            self.purifications = 2  # an infinite eigenvalue's Jordan chain is at most this long

    def next_vector_weights(self, ritz: Ritz) -> Array:
        # One more application, for free. It removes the error that A would magnify.
        return ritz.estimates / ritz.theta

    def purifies_results(self, ritz: Ritz) -> bool:
        return self._always_purifies or ritz.largest * self.problem.levels.resolution > _INEXACT

    @property
    def solve_residual(self) -> float:
        return max(solves.worst_residual for solves in self._all_solves)

    def use_iterative_refinement(self) -> None:
        for solves in self._all_solves:
            solves.use_iterative_refinement()
        # Clears errors in rows where B is tiny, to which its inner product is blind.
        self._always_purifies, self.purifications = True, max(self.purifications, 1)

    def _clear_grown_multipliers(self, x: Array) -> None:
        """Zero a Lanczos vector on B's empty rows if it has grown large there.

        The inner product is blind to those entries, so the recurrence lets them grow until they
        overflow (Nour-Omid, Parlett, Ericsson and Jensen, Math. Comp. 48, 1987). From then on the
        results are purified, which restores them.
        """
        space, empty = self.space, self._empty_rows
        scaling = space.equilibration if space.semidefinite else None
        if scaling is not None and space.length(x[empty] / scaling[empty]) > _GREATEST_GROWTH:
            x[empty], self._always_purifies = 0.0, True

    @staticmethod
    def _sizes(ritz: Ritz) -> Array:
        """Return |θ|, and no less than its rounding errors."""
        return np.maximum(np.abs(ritz.theta), max(ZERO_LEVEL * ritz.largest, 1e-300))

    def _estimates(self, ritz: Ritz, sigma: Array, residuals: Array, slope: Array) -> Estimates:
        """Turn residuals on the transform into estimates, where `slope` is θ·|dσ/dθ|."""
        sizes = self._sizes(ritz)
        least = ritz.largest * (
            _RANGE_IF_PURIFIED if self.purifies_results(ritz) else ONE_RUN_RANGE
        )
        scale = np.maximum(
            ritz.largest / sizes * slope, self.problem.levels.base * _PRODUCT_ROUNDING
        )
        return Estimates(
            sigma, residuals / sizes * slope, scale, int(np.count_nonzero(sizes > least))
        )
