"""The vectors found so far, locked at the front of the basis, and their verification.

The locked rows are orthonormal in B's inner product, and every Lanczos run stays orthogonal to
them. A vector is measured against the user's own matrices as it is locked, so nothing that is
reported rests on an estimate.
"""

import math

import numpy as np

from .._problem.problem import Problem
from .._vectors.kernels import divide
from .._vectors.rounding import Array
from .._vectors.storage import Block
from .criterion import Criterion
from .goal import Mode, count_values

# A deflation vector of which less than this is left lies in the span of the earlier ones. What is
# left would have six digits at best.
_DEPENDENT = 1e-10


class Found:
    """The user's deflation space in rows[:deflated], and after it the modes' vectors."""

    def __init__(self, problem: Problem, criterion: Criterion, rows: int, spare: int) -> None:
        self.problem = problem
        self.criterion = criterion
        self.deflated = 0
        self._rank = problem.space.size  # of B, as far as is known
        self.modes: list[Mode] = []
        self._block = Block(rows + spare, problem.space.local_size, spare)
        self.rows = self._block.rows

    @property
    def values(self) -> int:
        return count_values(self.modes)

    @property
    def end(self) -> int:
        """The number of locked rows."""
        return self.deflated + self.values

    @property
    def everything(self) -> bool:
        """Whether the locked vectors span all that has a B-norm."""
        return self.end >= self._rank

    def note_rank_reached(self) -> None:
        """Record that random vectors have no B-norm left beside the locked ones."""
        self._rank = self.end

    def locked(self) -> tuple[Array, Array, Array]:
        """Return the rows with each one's σ and relative residual, guessed for the deflated."""
        widths = [self.deflated, *(mode.width for mode in self.modes)]
        sigma = [self.problem.norm, *(mode.sigma for mode in self.modes)]
        residuals = [self.criterion.tolerance, *(mode.relative_residual for mode in self.modes)]
        return self.rows[: self.end], np.repeat(sigma, widths), np.repeat(residuals, widths)

    def deflate(self, vector: Array) -> bool:
        """Add a vector to the deflation space. Return False if that holds it already."""
        space, row = self.problem.space, self.rows[self.deflated]
        row[:] = vector
        given = space.norm(row)
        left = space.orthogonalize(row, self.rows[: self.deflated])
        if left <= _DEPENDENT * given:
            return False
        divide(row, left)
        self.deflated += 1
        return True

    def reserve(self, spare_rows: int) -> None:
        """Make sure of so many rows after the locked ones. The first of them is kept too."""
        if self.end + spare_rows > len(self.rows):
            kept = self.rows[: self.end + 1]
            self._block = Block(2 * self.end + spare_rows, self.problem.space.local_size)
            self.rows = self._block.rows
            self.rows[: len(kept)] = kept

    def add(self, widths: list[int], ritz_values: list[Mode]) -> None:
        """Take over the rows that follow the locked ones, and check them against the matrices."""
        if widths:
            self.problem.space.orthonormalize(self.rows[: self.end + sum(widths)], self.end)
            self.add_orthonormal(widths, ritz_values)

    def add_orthonormal(self, widths: list[int], ritz_values: list[Mode]) -> None:
        """Do as `add`, for rows that are orthonormal already."""
        first = len(self.modes)
        for width in widths:
            self._append_measured(width)
        known = np.array([value.sigma for value in ritz_values])
        for mode in self.modes[first:]:
            nearest = ritz_values[np.argmin(np.abs(known - mode.sigma))]
            assert mode.measured is not None
            mode.tie_width = max(nearest.tie_width, self.problem.levels.tie(mode.measured))

    def arrange(self, modes: list[Mode]) -> None:
        """Keep just these modes, and move their vectors into this order."""
        if modes == self.modes[: len(modes)]:
            self.modes = list(modes)
            return
        spans, start = {}, self.deflated
        for mode in self.modes:
            spans[mode], start = range(start, start + mode.width), start + mode.width
        sources = [row for mode in modes for row in spans[mode]]
        spare = self.problem.work[0]
        for target in range(self.deflated, self.deflated + len(sources)):
            source = sources.pop(0)
            if source != target:
                spare[:] = self.rows[target]
                self.rows[target] = self.rows[source]
                self.rows[source] = spare
                sources = [source if row == target else row for row in sources]
        self.modes = list(modes)

    def hand_over(self) -> Array:
        """Return the modes' vectors, and free the rest of the basis before they are copied."""
        self._block.release_from(self.end)
        return self.rows[self.deflated : self.end]

    def _append_measured(self, width: int) -> None:
        end = self.end
        measured = self.problem.measure(self.rows[end : end + width])
        if width == 2 and self.problem.levels.is_zero(measured):
            self._append_measured(1)
            self._append_measured(1)
        else:
            self.modes.append(Mode(width, measured.sigma, math.inf, False, 0.0, measured))
            self.criterion.judge(self.modes[-1])
