"""The vectors found so far, locked at the front of the basis, and their verification."""

import math

from .._problem.problem import Problem
from .._vectors.kernels import divide
from .._vectors.rounding import ZERO_LEVEL, Array
from .._vectors.storage import Block
from .criterion import Criterion
from .goal import Mode, count_values


class Found:
    """rows[:constraints] are the user's deflation space; the modes' vectors follow, in order."""

    def __init__(self, problem: Problem, criterion: Criterion, rows: int) -> None:
        self.problem = problem
        self.criterion = criterion
        self.constraints = 0
        self.modes: list[Mode] = []
        self._block = Block(rows, problem.space.local_size)
        self.rows = self._block.rows

    @property
    def values(self) -> int:
        return count_values(self.modes)

    @property
    def end(self) -> int:
        return self.constraints + self.values

    @property
    def everything(self) -> bool:
        return self.end == self.problem.space.size

    def constrain(self, vector: Array) -> bool:
        """Add to the deflation space; False if it holds the vector already."""
        space, row = self.problem.space, self.rows[self.constraints]
        row[:] = vector
        given = space.norm(row)
        left = space.orthogonalize(row, self.rows[: self.constraints])
        if left <= 1e-10 * given:
            return False
        divide(row, left)
        self.constraints += 1
        return True

    def add(self, estimates: list[Mode]) -> None:
        """Take over the rows that follow the locked ones, and check them against the matrices."""
        if estimates:
            first = self.end
            self.problem.space.orthonormalize(self.rows[: first + count_values(estimates)], first)
            self.add_orthonormal(estimates)

    def add_orthonormal(self, estimates: list[Mode]) -> None:
        for estimate in estimates:
            self._append_measured(estimate.width, estimate.slack)

    def arrange(self, modes: list[Mode]) -> None:
        """Keep just these modes, and move their vectors into this order."""
        spans, start = {}, self.constraints
        for mode in self.modes:
            spans[mode], start = range(start, start + mode.width), start + mode.width
        sources = [row for mode in modes for row in spans[mode]]
        spare = self.problem.work[0]
        for target in range(self.constraints, self.constraints + len(sources)):
            source = sources.pop(0)
            if source != target:
                spare[:] = self.rows[target]
                self.rows[target] = self.rows[source]
                self.rows[source] = spare
                sources = [source if row == target else row for row in sources]
        self.modes = list(modes)

    def hand_over(self) -> Array:
        """The modes' vectors. The rest of the memory goes back before they are copied."""
        self._block.release_from(self.end)
        return self.rows[self.constraints : self.end]

    def _append_measured(self, width: int, slack: float) -> None:
        measured = self.problem.measure(self.rows[self.end : self.end + width])
        if width == 2 and measured.sigma <= ZERO_LEVEL * self.problem.norm:
            self._append_measured(1, slack)
            self._append_measured(1, slack)
        else:
            self.modes.append(Mode(width, measured.sigma, math.inf, False, slack, measured))
            self.criterion.judge(self.modes[-1])
