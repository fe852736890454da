"""Whether a sweep runs on the filter, and with which cutoff and degree."""

import math
from collections.abc import Callable

import numpy as np

from .._vectors.rounding import Array
from .choice import Choice, Standing
from .filter import ChebyshevFilter, Outliers, growth
from .plain import Plain
from .transform import Transform

# Lanczos on the filter does √(tanh(x)/x) of the optimal work per product, where x = degree·
# acosh(σ₁/cutoff) is its reach. Up to here that loss is less than the vector work saved.
_REACH = 1.1
_USUAL_STEPS = 30  # a larger basis has more vector work to save
# Beyond this reach, cosh(x) > 1000, rounding errors at σ₁ begin to drown the other values.
_SAFE_REACH = 7.6
# A shorter run does not win back the first cycle, most of which the switch throws away.
_LONG_RUN, _LONG_RUN_IF_PACKED = 350, 200
# How far that length falls, and the reach rises, where products cost nothing beside Python's work.
_FIXED_SAVING, _FIXED_REACH = 0.6, 2.0
_GREATEST_AUTOMATIC_DEGREE = 41
# A run that has this far to go after so many cycles loses little by starting over with a filter.
_SLOW_CYCLES, _SLOW_DEFICIT = 12, math.log(1e5)
_LOG_ACCURACY = 18  # about the logarithm of what a residual has to fall by
_TRIAL_CYCLES = 3
_CLEARANCE = 0.01  # of the height by which the filter lifts the top value


_OUTLIER = 1.05  # times the first value that has not converged

# The locked rows, and the σ and the relative residual of each.
Locked = Callable[[], tuple[Array, Array, Array]]


class FilterChoice(Choice):
    """Lasts for one solve. `requested` is the user's degree, or None."""

    def __init__(self, base: Plain, requested: int | None, locked: Locked) -> None:
        super().__init__(base)
        self.degree = 0  # the latest
        self._plain, self._requested, self._locked = base, requested, locked
        self._failures = 0
        self._guessed = False
        self._top = 0.0  # of the values that were not locked, when the latest filter was chosen
        self._deficit = math.inf
        self._proven: ChebyshevFilter | None = None

    def to_displace(self, edge: float) -> Transform:
        """The last sweep's filter, if it succeeded and amplifies all that lies beyond the edge."""
        proven = self._proven
        if proven is None or edge <= proven.cutoff:
            return self.base
        again = self._filter(max(edge, self._top), proven.cutoff, proven.degree)
        return again if again is not None and again.degree == proven.degree else self.base

    def after_cycle(self, current: Transform, now: Standing) -> tuple[Transform, Array] | None:
        if current is not self.base or self._failures > 1:
            return None
        self._guessed = False
        polynomial = self._after_later_cycle(now) if now.cycle else self._after_first_cycle(now)
        if polynomial is None:
            return None
        self.degree = polynomial.degree
        return polynomial, polynomial.start_weights(now.ritz)

    def gives_up(self, current: Transform, now: Standing, cycle_ends: bool) -> bool:
        """On A, to lock outliers first. On a filter, if too few values lie above the cutoff, as
        when they are copies of each other."""
        if not isinstance(current, ChebyshevFilter):
            return cycle_ends and not now.cycle and self._failures < 2 and self._has_outliers(now)
        above, mu = current.amplified(now.ritz), now.ritz.theta
        tried = now.cycle >= _TRIAL_CYCLES
        if self._guessed:  # a value that only just cleared it would take too long
            above = int(np.count_nonzero(mu[:above] - 1 > _CLEARANCE * min(mu[0] - 1, 1)))
            tried = now.cycle > 0 or above > 0
        return tried and above < now.needed and now.converged >= above

    def record(self, current: Transform, now: Standing) -> None:
        if isinstance(current, ChebyshevFilter):
            succeeded = now.converged >= now.needed
            # A user's start may have missed an outlier, which this degree would let drown the rest.
            self._proven = current if succeeded and now.random_start else None
            self._failures += not succeeded

    def _has_outliers(self, now: Standing) -> bool:
        """Whether they have converged, and a long run on the rest is to come."""
        rest = now.ritz.theta[now.converged :]
        wanted = now.needed - now.converged
        if not (0 < wanted < len(rest) - 1 and now.ritz.theta[0] > _OUTLIER * rest[0]):
            return False
        pairs_down_to = np.cumsum(self._pairs(now)[now.converged :])
        return _is_long(
            rest, _cutoff_index(pairs_down_to, wanted), pairs_down_to, wanted, self._long_run
        )

    @property
    def _long_run(self) -> float:
        """A cheaper product makes the vector work that a filter saves count for more."""
        multiplier = self.base.problem.multiplier
        usual = _LONG_RUN_IF_PACKED if multiplier.is_packed else _LONG_RUN
        return usual * (1 - _FIXED_SAVING * multiplier.fixed_share)

    def _pairs(self, now: Standing) -> Array:
        """How many pairs each Ritz value stands for."""
        weights = now.ritz.right[0] ** 2
        return weights * self.base.space.size / 2 if now.random_start else np.ones_like(weights)

    def _after_later_cycle(self, now: Standing) -> ChebyshevFilter | None:
        theta, wanted = now.ritz.theta, now.needed
        if not self._proves_slow(now.cycle, now.deficit):
            return None
        # Outliers that have converged by now are no reason for a low degree.
        top, cutoff = theta[now.converged], theta[wanted + (len(theta) - 1 - wanted) // 4]
        # Inside a detached cluster the filter is far slower than A. So stake on it no more than
        # about twice the steps that A has had.
        if 2 * now.cycle * len(theta) * growth(top, min(cutoff, top)) < _LOG_ACCURACY:
            return None
        return self._between(float(top), float(cutoff), len(theta))

    def _proves_slow(self, cycle: int, deficit: float) -> bool:
        """Asked each time that the cycles have doubled: does most of the run still lie ahead?"""
        if cycle % (_SLOW_CYCLES // 2) or (cycle // (_SLOW_CYCLES // 2)).bit_count() != 1:
            return False
        gained, self._deficit = self._deficit - deficit, deficit
        return cycle >= _SLOW_CYCLES and deficit > min(_SLOW_DEFICIT, 4 * gained)

    def _after_first_cycle(self, now: Standing) -> ChebyshevFilter | None:
        """θₖ₊₁ is a safe cutoff, by interlacing, but far below σₖ.

        A random start's weights on the Ritz vectors estimate how many pairs each stands for,
        which allows a closer guess. A user's start is biased towards what is wanted.
        """
        ritz, wanted, space = now.ritz, now.needed, self.base.space
        theta = ritz.theta
        pairs = self._pairs(now)
        pairs_down_to = np.cumsum(pairs)
        safe, ample = min(wanted, len(theta) - 1), _ample(wanted)
        index = _cutoff_index(pairs_down_to, wanted)
        if self._requested is None and not _is_long(
            theta, index, pairs_down_to, wanted, self._long_run
        ):
            return None
        # At the edge of a grid's spectrum, σ₁ is a quarter of the first gap above θ₁, and a third
        # of each Ritz value's pairs lie above it.
        quarter = (theta[0] - theta[1]) / 4
        top = theta[0] + min(ritz.residuals[0], quarter)
        guess = min(float(np.interp(ample, pairs_down_to - 2 / 3 * pairs, theta)), top - quarter)
        if ritz.residuals[index - 1] < (theta[index - 1] - theta[index]) / 2:
            guess = theta[index]  # those pairs are bunched at their Ritz value, so go below them
        top, guess = map(float, space.team.agree(np.array([top, guess])))
        self._guessed = guess > theta[safe] and not self._failures
        return self._between(top, guess if self._guessed else float(theta[safe]), len(theta))

    def _between(self, top: float, cutoff: float, steps: int) -> ChebyshevFilter | None:
        if not 0 < cutoff < top * (1 - 1e-12):
            return None
        reach = _REACH * max(steps / _USUAL_STEPS, 1) ** 0.25
        reach *= 1 + _FIXED_REACH * self.base.problem.multiplier.fixed_share
        degree = self._requested or min(reach / growth(top, cutoff) + 1, _GREATEST_AUTOMATIC_DEGREE)
        self._top = top
        return self._filter(top, cutoff, degree)

    def _filter(self, top: float, cutoff: float, degree: float) -> ChebyshevFilter | None:
        """Of this degree, or a lower one if the values above the cutoff allow no more."""
        rows, sigma, residuals = self._locked()
        if not len(rows):
            top = max(top, self.base.norm)  # converged values are amplified too
        degree, outliers = min(degree, _SAFE_REACH / growth(top, cutoff)), None
        least = cutoff * math.cosh(_SAFE_REACH / max(degree, 3))
        if len(high := np.flatnonzero(sigma > least)):
            leak = max(residuals[high].max(), self.base.noise)
            outliers = Outliers(rows[: high[-1] + 1], least, sigma.max(), leak)
            degree = min(degree, outliers.greatest_degree(cutoff))
        odd = (int(degree) - 1) | 1  # the greatest odd number not above it
        return ChebyshevFilter(self._plain, cutoff, odd, outliers) if odd >= 3 else None


def _ample(wanted: int) -> int:
    """So many pairs should lie above the cutoff."""
    return 2 * wanted + 10


def _cutoff_index(pairs_down_to: Array, wanted: int) -> int:
    guess = int(np.searchsorted(pairs_down_to, _ample(wanted))) + 1
    return min(guess, wanted, len(pairs_down_to) - 1)


def _is_long(theta: Array, index: int, pairs_down_to: Array, wanted: int, long: float) -> bool:
    """Whether Lanczos on A would take long to resolve the pairs above theta[index]."""
    rate = growth(theta[0], theta[index])
    # Ritz values closer than Chebyshev points show a detached cluster, which it resolves quickly.
    if rate < 0.7 * index * math.pi / (2 * len(theta)):
        return False
    # Were those pairs evenly spaced, it would need about this many steps.
    return _LOG_ACCURACY * math.sqrt(max(pairs_down_to[index - 1], wanted)) / rate >= long
