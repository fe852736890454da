"""Linear solves with one matrix, whose accuracy iterative refinement can raise."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._errors import NotFiniteError
from .._vectors.kernels import axpy
from .._vectors.rounding import RESIDUAL_FLOOR, Array
from .._vectors.space import Map, Space
from .._vectors.storage import Block

# Each step must at least halve the residual, so this many gain six digits at the least.
_MOST_CORRECTIONS = 20


class Solves(ABC):
    """Solves with one matrix, for whatever its caller has written into `right_side`."""

    def __init__(self, length: int) -> None:
        self.right_side, self.spare = Block(2, length).rows  # the second is the caller's to use
        self.intended_error = 0.0  # relative; what the solver is known to leave of any right side
        self.worst_residual = 0.0  # the largest relative one that refinement has left

    @abstractmethod
    def solve(self, y: Array) -> None:
        """Solve for `right_side`, which is overwritten."""

    @abstractmethod
    def use_iterative_refinement(self) -> None:
        """Correct each solution from now on, where that makes it more accurate."""


class RefinedSolves(Solves):
    """Solves by a given solver.

    That gives NaN where it fails, so that all ranks notice; `failure` then says why.
    """

    def __init__(
        self,
        space: Space,
        matrix: Map,
        solver: Map,
        failure: Callable[[], Exception],
        scaling: Array | None = None,
        pinned: NDArray[np.intp] | None = None,
    ) -> None:
        """Take the matrix and its solver. With a `scaling` S, both are of S·M·S.

        Solutions vanish on the `pinned` entries, and are rid of their rounding errors there.
        """
        super().__init__(space.local_size)
        self._solver, self._scaling, self._pinned = solver, scaling, pinned
        self.corrections = 0  # the most steps of iterative refinement
        self._space, self._matrix, self._failure = space, matrix, failure

    def solve(self, y: Array) -> None:
        """Solve for `right_side`, which is overwritten, and refine the solution while that pays."""
        if self._scaling is not None:
            self.right_side *= self._scaling
        given = previous = self._space.length(self.right_side)
        self._checked(self.right_side, y)
        residual = 0.0
        for _ in range(self.corrections):
            excess, update = self._for_corrections
            self._matrix(y, excess)
            axpy(-1.0, self.right_side, excess)
            residual = self._space.length(excess)
            if residual <= RESIDUAL_FLOOR * given or residual > previous / 2:
                break
            previous = residual
            self._checked(excess, update)
            axpy(-1.0, update, y)
        self.worst_residual = max(self.worst_residual, residual / (given or 1.0))
        if self._scaling is not None:
            y *= self._scaling
        if self._pinned is not None:
            y[self._pinned] = 0.0

    def use_iterative_refinement(self) -> None:
        self.corrections = _MOST_CORRECTIONS

    @functools.cached_property
    def _for_corrections(self) -> Array:
        return Block(2, self._space.local_size).rows

    def _checked(self, right_side: Array, y: Array) -> None:
        self._solver(right_side, y)
        try:
            self._space.length(y)
        except NotFiniteError:
            raise self._failure() from None
