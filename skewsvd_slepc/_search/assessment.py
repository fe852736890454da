"""Decides which Ritz approximations of a run are wanted, and how far each is from converged.

An approximation has converged if its estimated residual passes the user's test, or if it is down
to the run's own rounding errors, below which iterating gains nothing. Either way the driver then
verifies it against the matrices.
"""

import math

import numpy as np

from .._transforms.transform import Estimates
from .._vectors.rounding import EPSILON, RESIDUAL_FLOOR, ZERO_LEVEL, Array, as_list
from .criterion import Criterion
from .goal import Goal, Mode, count_values

# An error of exactly zero says nothing of what the test allows. Values then tie within this share
# of themselves, which is SLEPc's default tolerance, or within a smaller tolerance.
_TIE_IF_EXACT = 1e-8
_GREATEST_EXCESS = 1e300  # keeps the deficit finite


def _finite(values: Array) -> Array:
    return np.where(values < np.inf, values, 0.0)


class Assessment:
    """The approximations at one step, the wanted end first.

    `select` sets how many of them are `wanted`: they belong among the goal's best, counting the
    values found before.
    """

    def __init__(
        self, estimates: Estimates, factor: Array | float, criterion: Criterion, strictness: float
    ) -> None:
        """Apply the user's test, `strictness` times more tightly than asked.

        `factor` takes the estimates' residuals to those that the criterion tests.
        """
        sigma, residuals, tolerance = estimates.sigma, estimates.residuals, criterion.tolerance
        self._estimates = estimates
        self._errors = criterion.errors(sigma, residuals * factor)

        # The user's test is a black box. Taking its errors as proportional to the residuals gives
        # the residuals that would just pass.
        allowed = _finite(residuals * (tolerance / self._errors))
        if_exact = np.maximum(residuals, min(tolerance, _TIE_IF_EXACT) * sigma)
        allowed = np.where(self._errors, allowed, if_exact)

        # A null vector's residual includes its Ritz value, which may be as large as the zero level.
        level = np.where(sigma, max(RESIDUAL_FLOOR / strictness, EPSILON), 2 * ZERO_LEVEL)
        self._floor = level * estimates.rounding_scale
        self._done = (self._errors * strictness < tolerance) | (residuals <= self._floor)
        self._targets = np.maximum(allowed / strictness, self._floor)
        self._tie_widths = np.maximum(allowed, 2 * ZERO_LEVEL * estimates.rounding_scale)
        self.wanted = 0
        self._no_more_wanted = False  # a longer basis would add none to the wanted ones

    def select(self, goal: Goal, known: list[Mode], most: int) -> None:
        """Count the wanted ones, up to `most`. Those below the goal's range are locked too."""
        sigma, attainable, taken = as_list(self._estimates.sigma), self._estimates.attainable, 0
        most = min(most, attainable) if attainable < len(sigma) else most
        for index, value in enumerate(sigma):
            surplus = goal.ahead_of(value, known) + taken >= goal.values
            if index == most or surplus or goal.key(value) > goal.greatest_key:
                self.wanted, self._no_more_wanted = index, True
                return
            taken += (2 if value else 1) * goal.admits(value)
        self.wanted = len(sigma)
        self._no_more_wanted = len(sigma) == most or count_values(known) + taken >= goal.values

    def demand_certainty(self, distance: float, weight: float) -> None:
        """Make the first approximation converge so far that it rules out any better value.

        A plane this far beyond it has at most the weight (residual/distance)² in the start vector.
        Below the probe's least plausible `weight`, that gives the probe's certainty.
        """
        self._targets[0] = max(distance * math.sqrt(weight), self._floor[0])
        self._done[0] = self._estimates.residuals[0] <= self._targets[0]

    @property
    def needed(self) -> int:
        """How many have to converge. The first must even if it is not wanted, to show that."""
        return max(self.wanted, 1)

    @property
    def converged(self) -> int:
        """How many at the front have converged."""
        return len(self._done) if self.all_converged else int(np.argmin(self._done))

    @property
    def all_converged(self) -> bool:
        return bool(self._done.all())

    @property
    def is_finished(self) -> bool:
        """Whether the run has converged all that it should."""
        return self._no_more_wanted and self.converged >= self.needed

    @property
    def leads_with_null(self) -> bool:
        """Whether the first approximation is a converged null vector."""
        return bool(self._done[0]) and not self._estimates.sigma[0]

    @property
    def accuracy(self) -> float:
        """The least residual that the process has to reach, relative to its operator's norm."""
        return float(_finite(self._targets / self._estimates.rounding_scale)[: self.needed].min())

    @property
    def deficit(self) -> float:
        """The logarithm of the factor by which the needed residuals have yet to fall."""
        excess = (self._estimates.residuals / self._targets)[: self.needed]
        return math.log(max(np.fmin(np.fmax.reduce(excess, initial=1.0), _GREATEST_EXCESS), 1))

    def modes(self, part: slice = slice(None)) -> list[Mode]:
        """Return this part of the approximations as modes, which are not verified."""
        columns = (self._estimates.sigma, self._errors, self._done, self._tie_widths)
        rows = zip(*(column[part].tolist() for column in columns), strict=True)
        return [Mode(2 if sigma else 1, sigma, *rest) for sigma, *rest in rows]
