"""The values that a solve collects, and which of them it wants."""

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
        """A true value lies this near."""
        assert self.measured is not None
        return 2 * self.measured.relative_to_mass

    @property
    def relative_residual(self) -> float:
        """Relative to σ, and so infinite for a null vector that is not exact."""
        assert self.measured is not None
        residual = self.measured.relative_to_mass
        return residual / self.sigma if self.sigma else residual and math.inf

    @property
    def accepted_residual(self) -> float:
        """Relative to σ, or to ‖A‖ where σ is zero or too small for that."""
        excused = self.at_rounding_level or not self.sigma
        return self.backward_error if excused else self.relative_residual


def count_values(modes: Sequence[Mode]) -> int:
    return sum(mode.width for mode in modes)


def per_value(modes: Sequence[Mode]) -> tuple[Array, Array]:
    """σ and the error of each value, so twice for a plane."""
    widths = [mode.width for mode in modes]
    sigma, errors = [mode.sigma for mode in modes], [mode.error for mode in modes]
    return np.repeat(sigma, widths), np.repeat(errors, widths)


@dataclass
class Goal:
    """So many of the values within the bounds, the nearest to the target first."""

    values: int  # with multiplicity, or ALL; grows if the stopping test asks for more
    target: float | None  # None for the largest
    lower: float = 0.0
    upper: float = math.inf
    count: int | None = None  # how many the bounds hold, if that is known

    def key(self, sigma: float) -> float:
        """Sorts the wanted values first."""
        return -sigma if self.target is None else abs(sigma - self.target)

    def admits(self, sigma: float) -> bool:
        return self.lower <= sigma <= self.upper

    @property
    def greatest_key(self) -> float:
        """No value of a greater rank is admitted; infinite if the bounds do not end the search."""
        if self.target is None:
            return -self.lower or math.inf
        return max(self.upper - self.target, self.target - self.lower)

    def admitted(self, modes: Sequence[Mode]) -> list[Mode]:
        """In order."""
        inside = (mode for mode in modes if self.admits(mode.sigma))
        return sorted(inside, key=lambda mode: self.key(mode.sigma))

    def best(self, modes: Sequence[Mode]) -> list[Mode]:
        """As few of the modes as make up the values, in order."""
        ordered = self.admitted(modes)
        before = itertools.accumulate((mode.width for mode in ordered), initial=0)
        return [mode for mode, count in zip(ordered, before, strict=False) if count < self.values]

    def last_of(self, modes: Sequence[Mode]) -> Mode | None:
        """The last that is wanted, if these are enough."""
        best = self.best(modes)
        return best[-1] if best and count_values(best) >= self.values else None

    def key_to_beat(self, modes: Sequence[Mode]) -> float:
        """A value of a lower rank would belong among the best of these."""
        last = self.last_of(modes)
        return (
            self.greatest_key
            if last is None
            else min(self.greatest_key, self.key(last.sigma) - last.tie_width)
        )

    def edge(self, modes: Sequence[Mode]) -> float:
        """A σ of that rank."""
        return (
            -self.key_to_beat(modes)
            if self.target is None
            else self.target + self.key_to_beat(modes)
        )

    def is_reached_by_count(self, modes: Sequence[Mode]) -> bool:
        """A value that its residual might put outside the bounds does not count."""
        if self.count is None:
            return False
        return self.count <= count_values(
            [m for m in modes if self.depth(m.sigma) >= m.error_bound]
        )

    def depth(self, sigma: float) -> float:
        """How far within the bounds this lies; negative outside."""
        return min(self.upper - sigma, sigma - self.lower if self.lower else math.inf)

    def ahead_of(self, sigma: float, admitted: Sequence[Mode]) -> int:
        """How many of these values a new one would fail to displace."""
        rank = self.key(sigma)
        return sum(mode.width for mode in admitted if self.key(mode.sigma) - mode.tie_width <= rank)
