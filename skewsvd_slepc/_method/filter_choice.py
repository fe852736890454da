"""Whether a sweep runs on the filter, and with which cutoff and degree."""

from __future__ import annotations

import math

import numpy as np

from .filter import ChebyshevFilter, growth
from .problem import Problem
from .ritz import Ritz
from .rounding import Array

# Lanczos on the filter does √(tanh(x)/x) of the optimal work per product, where x = degree·
# acosh(σ₁/cutoff) is its reach. Up to here that loss is less than the vector work saved.
_REACH = 1.1
_USUAL_STEPS = 30  # a larger basis has more vector work to save
# Beyond this reach, cosh(x) > 1000, rounding errors at σ₁ begin to drown the other values.
_SAFE_REACH = 7.6
# A shorter run does not win back the first cycle, most of which the switch throws away.
_LONG_RUN = 350
_GREATEST_AUTOMATIC_DEGREE = 41
# A run that has this far to go after so many cycles loses little by starting over with a filter.
_SLOW_CYCLES, _SLOW_DEFICIT = 12, math.log(1e5)


class FilterChoice:
    """Lasts for one solve. `requested` is the user's degree, 0 for no filter at all."""

    def __init__(self, problem: Problem, requested: int | None) -> None:
        self._problem = problem
        self._requested = requested
        self._failures = 0
        self._proven: ChebyshevFilter | None = None

    def proven_for(self, edge: float) -> ChebyshevFilter | None:
        """The last sweep's filter, if it succeeded and amplifies all that lies beyond the edge."""
        return self._proven if self._proven and self._proven.cutoff < edge else None

    def after_cycle(
        self, cycle: int, ritz: Ritz, wanted: int, converged: int, deficit: float
    ) -> ChebyshevFilter | None:
        """The filter to go on with, after a cycle on A itself."""
        if self._requested == 0 or self._failures > 1:
            return None
        if cycle == 0:
            return self._after_first_cycle(ritz, wanted)
        if cycle == _SLOW_CYCLES and deficit > _SLOW_DEFICIT:
            # Outliers that have converged by now are no reason for a low degree.
            theta = ritz.theta
            index = wanted + (len(theta) - 1 - wanted) // 4
            return self._between(float(theta[converged]), float(theta[index]), len(theta))
        return None

    def record(self, polynomial: ChebyshevFilter, succeeded: bool) -> None:
        self._proven = polynomial if succeeded else None
        self._failures += not succeeded

    def _after_first_cycle(self, ritz: Ritz, wanted: int) -> ChebyshevFilter | None:
        """A random start's weights on the Ritz vectors estimate how many pairs each stands for.

        That gives a cutoff far closer to σₖ than θₖ₊₁. Should it prove too high, the next sweep
        takes θₖ₊₁, which is safe by interlacing.
        """
        theta, space = ritz.theta, self._problem.space
        pairs = ritz.right[0] ** 2 * space.size / 2
        pairs_down_to = np.cumsum(pairs)
        safe, ample = min(wanted, len(theta) - 1), 2 * wanted + 10
        index = min(int(np.searchsorted(pairs_down_to, ample)) + 1, safe)
        if self._requested is None and not _is_long(theta, index, pairs_down_to, wanted):
            return None
        # At the edge of a grid's spectrum, σ₁ is a quarter of the first gap above θ₁, and a third
        # of each Ritz value's pairs lie above it.
        quarter = (theta[0] - theta[1]) / 4
        top, cutoff = theta[0] + min(ritz.residuals[0], quarter), theta[safe]
        if not self._failures:
            guess = float(np.interp(ample, pairs_down_to - 2 / 3 * pairs, theta))
            cutoff = max(cutoff, min(guess, top - quarter))
        top, cutoff = space.team.agree(np.array([top, cutoff])).tolist()
        return self._between(top, cutoff, len(theta))

    def _between(self, top: float, cutoff: float, steps: int) -> ChebyshevFilter | None:
        if not 0 < cutoff < top * (1 - 1e-12):
            return None
        reach = _REACH * max(steps / _USUAL_STEPS, 1) ** 0.25
        degree = self._requested or min(reach / growth(top, cutoff) + 1, _GREATEST_AUTOMATIC_DEGREE)
        # Values above the top, converged or locked, are amplified too.
        degree = min(degree, _SAFE_REACH / growth(max(self._problem.norm, top), cutoff))
        odd = (int(degree) - 1) | 1  # the greatest odd number not above it
        return ChebyshevFilter(self._problem, cutoff, odd) if odd >= 3 else None


def _is_long(theta: Array, index: int, pairs_down_to: Array, wanted: int) -> bool:
    """Whether Lanczos on A would take long to resolve the pairs above theta[index]."""
    rate = growth(theta[0], theta[index])
    # Ritz values closer than Chebyshev points show a detached cluster, which it resolves quickly.
    if rate < 0.7 * index * math.pi / (2 * len(theta)):
        return False
    # Were those pairs evenly spaced, it would need about this many steps.
    return 18 * math.sqrt(max(pairs_down_to[index - 1], wanted)) / rate >= _LONG_RUN
