"""Which Ritz approximations of a run are wanted, and how far each is from converged."""

import math

import numpy as np

from .._transforms.transform import Estimates
from .._vectors.rounding import EPSILON, RESIDUAL_FLOOR, ZERO_LEVEL, Array, as_list
from .criterion import Criterion
from .goal import Goal, Mode, count_values


def _finite(values: Array) -> Array:
    return np.where(values < np.inf, values, 0.0)


class Assessment:
    """The approximations at one step, the wanted end first.

    `wanted` of them belong among the best, counting those found before. `enough` says that no
    later one will, and `converged` how many at the front may be locked.
    """

    def __init__(
        self, estimates: Estimates, factor: float, criterion: Criterion, strictness: float
    ) -> None:
        """`factor` takes the estimates' residuals to those that the criterion tests."""
        self._estimates = estimates
        sigma, residuals, scale = estimates[:3]
        self.sigma = sigma
        tolerance = criterion.tolerance
        self._errors = errors = criterion.errors(sigma, residuals * factor)
        # The residuals that would just pass, taking errors to be proportional to them.
        allowed = _finite(residuals * (tolerance / errors))
        allowed = np.where(errors, allowed, np.maximum(residuals, min(tolerance, 1e-8) * sigma))
        level = max(RESIDUAL_FLOOR / strictness, EPSILON)
        self._floor = np.where(sigma, level, 2 * ZERO_LEVEL) * scale
        self._done = (errors * strictness < tolerance) | (residuals <= self._floor)
        self._slack = np.maximum(allowed, 2 * ZERO_LEVEL * scale)
        self._targets = np.maximum(allowed / strictness, self._floor)
        self.wanted, self.enough = 0, False

    def select(self, goal: Goal, rivals: list[Mode], most: int) -> None:
        """Count the wanted ones, up to `most`. Those below the goal's range are locked too."""
        sigma, reach, taken = as_list(self._estimates.sigma), self._estimates.attainable, 0
        most = min(most, reach) if reach < len(sigma) else most
        for index, value in enumerate(sigma):
            surplus = goal.ahead_of(value, rivals) + taken >= goal.values
            if index == most or surplus or goal.key(value) > goal.greatest_key:
                self.wanted, self.enough = index, True
                return
            taken += (2 if value else 1) * goal.admits(value)
        self.wanted = len(sigma)
        self.enough = len(sigma) == most or count_values(rivals) + taken >= goal.values

    def demand_certainty(self, distance: float, weight: float) -> None:
        """To conclude that nothing better is left takes the probe's certainty: a plane this far
        beyond the first has at most the weight (residual/distance)² in the start vector."""
        self._targets[0] = max(distance * math.sqrt(weight), self._floor[0])
        self._done[0] = self._estimates.residuals[0] <= self._targets[0]

    @property
    def needed(self) -> int:
        return max(self.wanted, 1)  # the best must converge even if it is not wanted

    @property
    def converged(self) -> int:
        return len(self._done) if self.all_converged else int(np.argmin(self._done))

    @property
    def all_converged(self) -> bool:
        return bool(self._done.all())

    @property
    def leads_with_null(self) -> bool:
        return bool(self._done[0]) and not self._estimates.sigma[0]

    @property
    def accuracy(self) -> float:
        """What the process has to reach, relative to its operator's norm."""
        return float(_finite(self._targets / self._estimates.scale)[: self.needed].min())

    @property
    def deficit(self) -> float:
        excess = (self._estimates.residuals / self._targets)[: self.needed]
        return math.log(max(np.fmin(np.fmax.reduce(excess, initial=1.0), 1e300), 1))

    def modes(self, part: slice = slice(None)) -> list[Mode]:
        columns = (self._estimates.sigma, self._errors, self._done, self._slack)
        rows = zip(*(column[part].tolist() for column in columns), strict=True)
        return [Mode(2 if sigma else 1, sigma, *rest) for sigma, *rest in rows]
