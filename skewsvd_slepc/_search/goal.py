"""The values that a solve collects, and which of them it wants."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._problem.problem import Measurement
from .._vectors.rounding import Array


@dataclass(eq=False)
class Mode:
    """A plane [v, u], which stands for two values, or a null vector [z], which stands for one."""

    width: int
    sigma: float
    error: float
    converged: bool
    slack: float  # values nearer than this are equal, as far as the tolerance can tell
    measured: Measurement | None = None
    at_rounding_level: bool = False  # converged for that reason, and not by the test itself

    @property
    def backward_error(self) -> float:
        assert self.measured is not None
        return self.measured.backward_error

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
    values: int  # with multiplicity; grows if the stopping test asks for more
    smallest: bool

    def rank(self, sigma: float) -> float:
        """Sorts the wanted end first."""
        return sigma if self.smallest else -sigma

    def ordered(self, modes: Sequence[Mode]) -> list[Mode]:
        return sorted(modes, key=lambda mode: self.rank(mode.sigma))

    def best(self, modes: Sequence[Mode]) -> list[Mode]:
        """As few of the modes as make up the values, in order."""
        ordered = self.ordered(modes)
        while ordered and count_values(ordered[:-1]) >= self.values:
            ordered.pop()
        return ordered

    def last_of(self, modes: Sequence[Mode]) -> Mode | None:
        """The last that is wanted, if these are enough."""
        return self.best(modes)[-1] if count_values(modes) >= self.values else None

    def edge(self, modes: Sequence[Mode]) -> float:
        """Whatever lies beyond this σ would displace the last of these."""
        last = modes[-1]
        return last.sigma - last.slack if self.smallest else last.sigma + last.slack

    def ahead_of(self, sigma: float, modes: Sequence[Mode]) -> int:
        """How many of these values a new one would fail to displace."""
        rank = self.rank(sigma)
        return sum(mode.width for mode in modes if self.rank(mode.sigma) - mode.slack <= rank)
