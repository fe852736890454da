"""Iterations as the user's stopping test and monitors see them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

from .._vectors.rounding import Array
from .goal import Goal, Mode, count_values, per_value
from .settings import Report


def leading_converged(modes: list[Mode], below: float) -> list[Mode]:
    """The converged modes at the front, cut so that they make fewer values than `below`."""
    leading = list(itertools.takewhile(lambda mode: mode.converged, modes))
    while leading and count_values(leading) >= below:
        leading.pop()
    return leading


@dataclass
class Progress:
    # Given the iteration, the count converged, and each value's σ and error; gives a reason or 0.
    checkpoint: Callable[[int, int, Array, Array], int]
    goal: Goal
    report: Report

    def unfinished(self, modes: list[Mode]) -> int:
        """End an iteration. Until the result is verified, the count stays short of the request."""
        modes = self.goal.ordered(modes)
        return self.end_iteration(leading_converged(modes, self.goal.values), modes)

    def end_iteration(self, converged: list[Mode], shown: list[Mode]) -> int:
        self.report.iterations += 1
        return self.checkpoint(self.report.iterations, count_values(converged), *per_value(shown))
