"""Iterations as the user's stopping test and monitors see them."""

from __future__ import annotations

import itertools

import numpy as np

from .found import Found, Mode, count_values, per_value
from .settings import Observer, Report


def leading_converged(modes: list[Mode], below: float = np.inf) -> list[Mode]:
    """The converged modes at the front, cut so that they make fewer values than `below`."""
    leading = list(itertools.takewhile(lambda mode: mode.converged, modes))
    while leading and count_values(leading) >= below:
        leading.pop()
    return leading


class Progress:
    def __init__(self, observer: Observer, found: Found, report: Report, values: int) -> None:
        self.values = values  # how many are wanted; grows if the stopping test asks for more
        self._observer = observer
        self._found = found
        self._report = report

    def unfinished(self, estimates: list[Mode]) -> int:
        """End an iteration. Until the result is verified, the count stays short of the request."""
        modes = sorted(self._found.modes + estimates, key=lambda mode: self._found.rank(mode.theta))
        return self._checkpoint(modes, count_values(leading_converged(modes, self.values)))

    def finished(self, runners_up: list[Mode]) -> int:
        return self._checkpoint(self._found.modes + runners_up, self._found.values)

    def _checkpoint(self, modes: list[Mode], converged: int) -> int:
        self._report.iterations += 1
        return self._observer.checkpoint(self._report.iterations, converged, *per_value(modes))
