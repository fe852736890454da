"""The vectors found so far, locked at the front of the basis, and their true residuals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .problem import Measurement, Problem
from .rounding import EPSILON, RESIDUAL_FLOOR, ZERO_LEVEL, Array
from .settings import Observer, Request

# Covers the rounding by which the user's own recomputation of a residual differs from ours.
_RECOMPUTATION_MARGIN = 1.01


@dataclass(eq=False)
class Mode:
    """A plane [v, u], which stands for two values, or a null vector [z], which stands for one."""

    width: int
    theta: float
    sigma: float
    error: float
    converged: bool
    slack: float  # values of θ nearer than this are equal, as far as the tolerance can tell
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


class Found:
    """rows[:constraints] are the user's deflation space; the modes' vectors follow, in order."""

    def __init__(
        self, problem: Problem, request: Request, observer: Observer, rows: Array, constraints: int
    ) -> None:
        self.problem = problem
        self.rows = rows
        self.constraints = constraints
        self.modes: list[Mode] = []
        self._request = request
        self._observer = observer

    @property
    def values(self) -> int:
        return count_values(self.modes)

    @property
    def end(self) -> int:
        return self.constraints + self.values

    @property
    def edge(self) -> float:
        """Whatever lies beyond this θ would displace the last value found."""
        last = self.modes[-1]
        return last.theta - last.slack if self.problem.smallest else last.theta + last.slack

    def span(self, mode: Mode) -> range:
        start = self.constraints + count_values(self.modes[: self.modes.index(mode)])
        return range(start, start + mode.width)

    def vectors(self, mode: Mode) -> Array:
        span = self.span(mode)
        return self.rows[span.start : span.stop]

    def rank(self, theta: float) -> float:
        """Sorts the wanted end first."""
        return theta if self.problem.smallest else -theta

    def ahead_of(self, theta: float) -> int:
        """How many of the values found a new one would fail to displace."""
        rank = self.rank(theta)
        return sum(mode.width for mode in self.modes if self.rank(mode.theta) - mode.slack <= rank)

    def add(self, estimates: list[Mode]) -> None:
        """Take over the rows that follow the locked ones, and check them against the matrices."""
        if estimates:
            first = self.end
            self.problem.space.orthonormalize(self.rows[: first + count_values(estimates)], first)
            self.add_orthonormal(estimates)

    def add_orthonormal(self, estimates: list[Mode]) -> None:
        first = len(self.modes)
        for estimate in estimates:
            self._append_measured(estimate.width, estimate.slack)
        self._judge(self.modes[first:])

    def arrange(self, modes: list[Mode]) -> None:
        """Keep just these modes, and move their vectors into this order."""
        sources = [row for mode in modes for row in self.span(mode)]
        spare = self.problem.work[0]
        for target in range(self.constraints, self.constraints + len(sources)):
            source = sources.pop(0)
            if source != target:
                spare[:] = self.rows[target]
                self.rows[target] = self.rows[source]
                self.rows[source] = spare
                sources = [source if row == target else row for row in sources]
        self.modes = list(modes)

    def best(self, values: int, estimates: Sequence[Mode] = ()) -> list[Mode]:
        """As few modes as make up so many values, in order, from those found and these."""
        ordered = sorted([*self.modes, *estimates], key=lambda mode: self.rank(mode.theta))
        while ordered and count_values(ordered[:-1]) >= values:
            ordered.pop()
        return ordered

    def keep_best(self, values: int) -> None:
        self.arrange(self.best(values))

    def accept_stalled(self) -> None:
        """Refinement has shown these residuals to be the operator's own rounding errors."""
        level = EPSILON * max(128, math.sqrt(self.problem.space.size))
        for mode in self.modes:
            self._accept_at_rounding_level(mode, level, stalled=True)

    def _append_measured(self, width: int, slack: float) -> None:
        problem = self.problem
        measured = problem.measure(self.rows[self.end : self.end + width])
        theta = float(problem.sigma(np.array(measured.sigma)))
        if width == 2 and not problem.inverted and theta <= ZERO_LEVEL * problem.norm:
            self._append_measured(1, slack)
            self._append_measured(1, slack)
        else:
            self.modes.append(Mode(width, theta, measured.sigma, math.inf, False, slack, measured))

    def _judge(self, modes: list[Mode]) -> None:
        request = self._request
        for mode in modes:
            assert mode.measured is not None
            measured = mode.measured
            # SLEPc's tests take ‖x‖ = 1, while its error routines take our x as it is.
            residual = max(measured.residual, measured.euclidean)
            if request.relative:
                residual = max(residual, measured.relative_to_mass)  # or a small B passes any x
            mode.error = self._error(mode.sigma, residual)
            mode.converged = mode.error < request.tolerance
            # Would passing the test take a backward error below the floor?
            if measured.backward_error * request.tolerance <= RESIDUAL_FLOOR * mode.error:
                self._accept_at_rounding_level(mode, 2 * ZERO_LEVEL, stalled=False)

    def _error(self, sigma: float, residual: float) -> float:
        residuals = np.array([residual * _RECOMPUTATION_MARGIN])
        return float(self._observer.errors(np.array([sigma]), residuals)[0])

    def _accept_at_rounding_level(self, mode: Mode, level: float, stalled: bool) -> None:
        """Excuse a test that σ or B's scale puts out of reach, but no tolerance too small."""
        assert mode.measured is not None
        measured, tolerance = mode.measured, self._request.tolerance
        # An operator rounds on one of B's two scalings, and may get no further on the other.
        lenient = stalled or not mode.sigma
        reached = measured.least_backward_error if lenient else measured.backward_error
        if mode.converged or reached > level or measured.backward_error > tolerance / 2:
            return
        if self._request.relative or self._error(mode.sigma, measured.euclidean) < tolerance:
            mode.error, mode.converged, mode.at_rounding_level = mode.backward_error, True, True
