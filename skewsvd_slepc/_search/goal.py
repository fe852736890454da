"""The values that a solve collects, and the order in which it wants them.

A goal sorts values by a key, the least first: -σ for the largest, and |σ - target| otherwise. Once
enough values are found, the last of them sets the key that any other has to beat. Values are
counted with multiplicity, so a plane counts twice.
"""

import itertools
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._problem.measurement import Measurement
from .._vectors.rounding import Array

ALL = sys.maxsize


@dataclass(eq=False)
class Mode:
    """A plane [v, u], which stands for two values, or a null vector [z], which stands for one."""

    width: int
    sigma: float
    error: float
    converged: bool
    tie_width: float  # values nearer than this are equal, as far as the tolerance can tell
    measured: Measurement | None = None
    at_rounding_level: bool = False  # converged for that reason, and not by the test itself
    # Set for the final result: how far rounding may have moved σ, and whether that leaves it open
    # if σ is zero.
    uncertainty: float = 0.0
    in_doubt: bool = False

    @property
    def backward_error(self) -> float:
        assert self.measured is not None
        return self.measured.backward_error

    @property
    def error_bound(self) -> float:
        """The distance within which a true value lies; doubled, as B's norm is only estimated."""
        assert self.measured is not None
        return 2 * self.measured.relative_to_mass

    @property
    def relative_residual(self) -> float:
        """The residual over σ, which is infinite for a null vector that is not exact."""
        assert self.measured is not None
        residual = self.measured.relative_to_mass
        return residual / self.sigma if self.sigma else residual and math.inf

    @property
    def accepted_residual(self) -> float:
        """The relative residual, or the backward error where σ is zero or too small for that."""
        excused = self.at_rounding_level or not self.sigma
        return self.backward_error if excused else self.relative_residual


def count_values(modes: Sequence[Mode]) -> int:
    return sum(mode.width for mode in modes)


def per_value(modes: Sequence[Mode]) -> tuple[Array, Array]:
    """Return σ and the error of each value, so twice for a plane."""
    widths = [mode.width for mode in modes]
    sigma, errors = [mode.sigma for mode in modes], [mode.error for mode in modes]
    return np.repeat(sigma, widths), np.repeat(errors, widths)


@dataclass
class Goal:
    """Asks for so many of the values within the bounds, the nearest to the target first."""

    values: int  # with multiplicity, or ALL; grows if the stopping test asks for more
    target: float | None  # None for the largest
    lower: float = 0.0
    upper: float = math.inf
    count: int | None = None  # how many the bounds hold, if that is known

    def key(self, sigma: float) -> float:
        """Return the sort key that puts the wanted values first."""
        return -sigma if self.target is None else abs(sigma - self.target)

    def admits(self, sigma: float) -> bool:
        return self.lower <= sigma <= self.upper

    @property
    def greatest_key(self) -> float:
        """The greatest key within the bounds, which is infinite if they do not end the search."""
        if self.target is None:
            return -self.lower or math.inf
        return max(self.upper - self.target, self.target - self.lower)

    def admitted(self, modes: Sequence[Mode]) -> list[Mode]:
        """Return the modes within the bounds, the most wanted first."""
        inside = (mode for mode in modes if self.admits(mode.sigma))
        return sorted(inside, key=lambda mode: self.key(mode.sigma))

    def best(self, modes: Sequence[Mode]) -> list[Mode]:
        """Return as few of the admitted modes as make up the values, in order."""
        ordered = self.admitted(modes)
        before = itertools.accumulate((mode.width for mode in ordered), initial=0)
        return [mode for mode, count in zip(ordered, before, strict=False) if count < self.values]

    def last_of(self, modes: Sequence[Mode]) -> Mode | None:
        """Return the last of the best modes, or None if they are too few."""
        best = self.best(modes)
        return best[-1] if best and count_values(best) >= self.values else None

    def key_to_beat(self, modes: Sequence[Mode]) -> float:
        """Return the key below which a new value would belong among the best of these modes."""
        last = self.last_of(modes)
        return (
            self.greatest_key
            if last is None
            else min(self.greatest_key, self.key(last.sigma) - last.tie_width)
        )

    def edge(self, modes: Sequence[Mode]) -> float:
        """Return a σ that has the key to beat."""
        return (
            -self.key_to_beat(modes)
            if self.target is None
            else self.target + self.key_to_beat(modes)
        )

    def is_reached_by_count(self, modes: Sequence[Mode]) -> bool:
        """Tell whether the known count is met by values that surely lie within the bounds."""
        if self.count is None:
            return False
        return self.count <= count_values(
            [m for m in modes if self.depth(m.sigma) >= m.error_bound]
        )

    def depth(self, sigma: float) -> float:
        """Return how far within the bounds this value lies, which is negative outside them."""
        return min(self.upper - sigma, sigma - self.lower if self.lower else math.inf)

    def ahead_of(self, sigma: float, admitted: Sequence[Mode]) -> int:
        """Count the values among these that a new one would fail to displace."""
        key = self.key(sigma)
        return sum(mode.width for mode in admitted if self.key(mode.sigma) - mode.tie_width <= key)
