"""Decides whether Lanczos runs on the Chebyshev filter, and with which cutoff and degree.

The filter takes σ to T_d(σ/c). It is at most 1 up to the cutoff c, and lifts the top value to

    cosh(x),    with the gain x = d·acosh(σ₁/c).

Lanczos on it takes more products than on A, but fewer steps, and a step's vector work often costs
more than a product. Fang and Saad (SIAM J. Sci. Comput. 34, 2012) describe such filtered Lanczos
methods. The rules for the choice are our own:

1. The first cycle runs on A. If its Ritz values promise a long run, the run starts over on a
   filter. Converged outliers are locked first, since they would force a low degree.
2. By interlacing, θₖ₊₁ is a safe cutoff for k wanted pairs, but it lies far below σₖ. A random
   start allows a closer guess. If too few values show above that, the next run plays safe.
3. A run that stayed on A and proves slow gets a filter later.

The choice affects only the cost. The figures below are counts by tests/sensitivity.py, on the
suites that they name. Most numbers trade products for steps, so counts show how much each one
matters, and only benchmarks/speed.py can tell the best value on a given machine.
"""

import math
from collections.abc import Callable

import numpy as np

from .._vectors.rounding import Array
from .choice import Choice, RunState
from .filter import ChebyshevFilter, Outliers, growth
from .plain import Plain
from .transform import Transform

# The degree.

# At the gain x, Lanczos on the filter converges √(tanh(x)/x) times as fast per product as on A: at
# 1.1, 85%. On `gallery`, half this gain takes 12% fewer products and 9% more steps, and twice this
# gain 13% more products for only 4% fewer steps.
_GAIN = 1.1
# A basis of more than so many steps has more vector work to save, so the gain grows as this power
# of its size. On `wide`, that takes 27% more products for 1% fewer steps.
_USUAL_STEPS, _BASIS_EXPONENT = 30, 0.25
# On `gallery`, 21 takes 10% fewer products and 6% more steps, and 81 takes 14% more and 2% fewer.
_GREATEST_AUTOMATIC_DEGREE = 41
# This limits the user's degree too. Here cosh(x) is 1000, so the rounding errors at σ₁ cost the
# values near the cutoff three digits.
_GREATEST_GAIN = 7.6
_LEAST_DEGREE = 3  # the odd polynomial below it is A itself
_LEAST_GAP = 1e-12  # relative; a top value and a cutoff any closer differ only by rounding errors

# The switch after the first cycle.

_LOG_ACCURACY = 18  # about ln(1e8): a residual has to fall so far at the default tolerance
# A run of fewer steps does not win back the first cycle, most of which the switch throws away. On
# `paper`, half these take 22% more products and no fewer steps, and twice these take 22% fewer
# products and 24% more steps.
_LONG_RUN, _LONG_RUN_IF_PACKED = 350, 200
# Where a product costs nothing beside Python's work for a step, that length falls by the first
# share, and the gain rises by the second. Without the first, `paper` takes 7% fewer products and 6%
# more steps. Without the second, `gallery` takes 15% fewer products and 14% more steps.
_SHORTER_IF_SMALL, _MORE_GAIN_IF_SMALL = 0.6, 2.0
# Ritz values whose spacing is below this share of Chebyshev points' show a detached cluster, which
# Lanczos on A resolves quickly. Without this test, one case of `paper` takes 18 times the products.
_CLUSTER_SPACING = 0.7
# A converged value this many times the first unconverged one is an outlier, and is locked before
# the switch. Without that, `gallery` takes 7% more steps and 79% more reorthogonalizations.
_OUTLIER = 1.05

# The guess at a closer cutoff. Without it, `gallery` takes 27% more steps and 2% more products.

# So many pairs should lie above the cutoff: a multiple of those wanted, and some more, since the
# count is only an estimate. With half or twice as many, `paper` takes 3% more steps.
_PAIRS_PER_WANTED, _PAIRS_MORE = 2, 10
# At the edge of a grid's spectrum, σ₁ lies this share of the first gap above θ₁, and this share of
# each Ritz value's pairs lies below it. With 1/2 for the first or 0 for the second, the products
# and steps on `paper` and `gallery` move by under 2%.
_TOP_ABOVE_THETA, _PAIRS_BELOW_THETA = 1 / 4, 2 / 3

# The switch in a later cycle.

# A run on A is reviewed after so many cycles, and whenever they have doubled. With 6, one case of
# `paper` takes four times the products, and with 24 `gallery` takes 5% more steps.
_SLOW_CYCLES = 12
# It is slow if most of the fall in its residuals is still to come, or if the rest would take so
# many times the latter half of the run so far. Without the second, `clusters` takes 44% more steps,
# all in one case.
_SLOW_DEFICIT, _SLOW_FACTOR = math.log(1e5), 4
# The cutoff lies this far into the unwanted Ritz values. At 1/2, `gallery` takes 7% fewer products
# and 5% more steps.
_LATE_CUTOFF = 1 / 4
# Inside a detached cluster the filter is far slower than A. So it is refused if it would need over
# this many times the steps that A has had. Without that, `tight` takes four times the products.
_MOST_STAKE = 2

# Giving a filter up. These bound the loss in rare cases. Other values for the last two change no
# count on `paper`, `gallery`, `clusters` or `tight`.

_MOST_FAILURES = 2  # one for the guessed cutoff, and one for the safe one
_TRIAL_CYCLES = 3  # a safe cutoff gets so long to show the wanted values above it
# A value must clear a guessed cutoff by this share of the top value's lift. Convergence goes with
# the root of the gap, so below that it would take over ten times as long as the top value.
_CLEARANCE = 0.01

# Returns the locked rows, and the σ and the relative residual of each.
Locked = Callable[[], tuple[Array, Array, Array]]


class FilterChoice(Choice):
    """Chooses the filters of one solve, and learns from how each run ended."""

    def __init__(self, plain: Plain, requested: int | None, locked: Locked) -> None:
        """Begin on `plain`. `requested` is the user's degree, or None to choose one."""
        super().__init__(plain)
        self.degree = 0  # of the latest filter
        self._plain, self._requested, self._locked = plain, requested, locked
        self._failures = 0
        self._guessed = False  # whether the latest cutoff is a guess
        self._top = 0.0  # of the values that were not locked, when the latest filter was chosen
        self._deficit = math.inf  # at the latest review of a run on A
        self._proven: ChebyshevFilter | None = None  # the latest filter, if it may be used again

    def to_displace(self, edge: float) -> Transform:
        """Return the last filter again if it succeeded and amplifies all beyond the edge, or A."""
        proven = self._proven
        if proven is None or edge <= proven.cutoff:
            return self.transform
        again = self._filter(max(edge, self._top), proven.cutoff, proven.degree)
        return again if again is not None and again.degree == proven.degree else self.transform

    def after_cycle(self, current: Transform, now: RunState) -> tuple[Transform, Array] | None:
        """Return a filter to start over with and its start, if a run on A should switch now."""
        if current is not self.transform or self._failures >= _MOST_FAILURES:
            return None
        self._guessed = False
        polynomial = self._after_later_cycle(now) if now.cycle else self._after_first_cycle(now)
        if polynomial is None:
            return None
        self.degree = polynomial.degree
        return polynomial, polynomial.start_weights(now.ritz)

    def gives_up(self, current: Transform, now: RunState, cycle_ends: bool) -> bool:
        """Tell whether the run should end now, and keep what has converged.

        On A it should, to lock outliers before the switch. On a filter it should if too few values
        lie above the cutoff, as when those that were counted are copies of each other.
        """
        if not isinstance(current, ChebyshevFilter):
            may_switch = cycle_ends and not now.cycle and self._failures < _MOST_FAILURES
            return may_switch and self._has_outliers(now)
        above, mu = current.amplified(now.ritz), now.ritz.theta
        tried = now.cycle >= _TRIAL_CYCLES
        if self._guessed:
            above = int(np.count_nonzero(mu[:above] - 1 > _CLEARANCE * min(mu[0] - 1, 1)))
            tried = now.cycle > 0 or above > 0
        return tried and above < now.needed and now.converged >= above

    def record(self, current: Transform, now: RunState) -> None:
        """Remember a filter that succeeded, and count one that failed."""
        if isinstance(current, ChebyshevFilter):
            succeeded = now.converged >= now.needed
            # A user's start may have missed an outlier, which this degree would let drown the rest.
            self._proven = current if succeeded and now.random_start else None
            self._failures += not succeeded

    def _has_outliers(self, now: RunState) -> bool:
        """Tell whether outliers have converged, and a long run on the rest is to come."""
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
        """The steps from which on a filter pays. Cheaper products make them fewer."""
        multiplier = self.transform.problem.multiplier
        usual = _LONG_RUN_IF_PACKED if multiplier.is_packed else _LONG_RUN
        return usual * (1 - _SHORTER_IF_SMALL * multiplier.overhead_share)

    def _pairs(self, now: RunState) -> Array:
        """Estimate how many pairs each Ritz value stands for.

        A random start has about the same weight in each of the n/2 planes, so a Ritz vector's
        weight in it counts them, as in stochastic Lanczos quadrature. A user's start is biased
        towards what is wanted, so there each Ritz value is trusted for one pair only.
        """
        weights = now.ritz.right[0] ** 2
        return (
            weights * self.transform.space.size / 2 if now.random_start else np.ones_like(weights)
        )

    def _after_later_cycle(self, now: RunState) -> ChebyshevFilter | None:
        """Review a run on A each time that its cycles have doubled, and filter it if it is slow."""
        periods, rest = divmod(now.cycle, _SLOW_CYCLES // 2)
        if rest or periods.bit_count() != 1:
            return None
        progress, self._deficit = self._deficit - now.deficit, now.deficit
        is_slow = now.deficit > min(_SLOW_DEFICIT, _SLOW_FACTOR * progress)
        if now.cycle < _SLOW_CYCLES or not is_slow:
            return None
        theta, wanted = now.ritz.theta, now.needed
        top = theta[now.converged]  # outliers that have converged are no reason for a low degree
        cutoff = theta[wanted + int(_LATE_CUTOFF * (len(theta) - 1 - wanted))]
        if _MOST_STAKE * now.cycle * len(theta) * growth(top, min(cutoff, top)) < _LOG_ACCURACY:
            return None
        return self._filter_between(float(top), float(cutoff), len(theta))

    def _after_first_cycle(self, now: RunState) -> ChebyshevFilter | None:
        """Return a filter if the user gave a degree, or if the run on A would be long."""
        ritz, wanted, space = now.ritz, now.needed, self.transform.space
        theta = ritz.theta
        pairs = self._pairs(now)
        pairs_down_to = np.cumsum(pairs)
        safe, ample = min(wanted, len(theta) - 1), _ample(wanted)
        index = _cutoff_index(pairs_down_to, wanted)
        if self._requested is None and not _is_long(
            theta, index, pairs_down_to, wanted, self._long_run
        ):
            return None
        margin = (theta[0] - theta[1]) * _TOP_ABOVE_THETA
        top = theta[0] + min(ritz.residuals[0], margin)
        pairs_above = pairs_down_to - _PAIRS_BELOW_THETA * pairs
        guess = min(float(np.interp(ample, pairs_above, theta)), top - margin)
        # A residual below half the gap shows pairs that are bunched at their Ritz value, so the
        # cutoff must go below them all. Without this, `clusters` takes 32% more products.
        if ritz.residuals[index - 1] < (theta[index - 1] - theta[index]) / 2:
            guess = theta[index]
        top, guess = map(float, space.team.agree(np.array([top, guess])))
        self._guessed = guess > theta[safe] and not self._failures
        return self._filter_between(top, guess if self._guessed else float(theta[safe]), len(theta))

    def _filter_between(self, top: float, cutoff: float, steps: int) -> ChebyshevFilter | None:
        """Return the filter for this top value and cutoff, and a basis of so many steps."""
        if not 0 < cutoff < top * (1 - _LEAST_GAP):
            return None
        gain = _GAIN * max(steps / _USUAL_STEPS, 1) ** _BASIS_EXPONENT
        gain *= 1 + _MORE_GAIN_IF_SMALL * self.transform.problem.multiplier.overhead_share
        degree = self._requested or min(gain / growth(top, cutoff) + 1, _GREATEST_AUTOMATIC_DEGREE)
        self._top = top
        return self._filter(top, cutoff, degree)

    def _filter(self, top: float, cutoff: float, degree: float) -> ChebyshevFilter | None:
        """Return the filter of this degree, or less if the values above the cutoff demand it."""
        rows, sigma, residuals = self._locked()
        if not len(rows):
            top = max(top, self.transform.norm)  # converged values are amplified too
        degree, outliers = min(degree, _GREATEST_GAIN / growth(top, cutoff)), None
        least = cutoff * math.cosh(_GREATEST_GAIN / max(degree, _LEAST_DEGREE))
        if len(high := np.flatnonzero(sigma > least)):
            residual = max(residuals[high].max(), self.transform.skew_defect)
            outliers = Outliers(rows[: high[-1] + 1], least, sigma.max(), residual)
            degree = min(degree, outliers.greatest_degree(cutoff))
        odd = (int(degree) - 1) | 1  # the greatest odd number not above it
        return ChebyshevFilter(self._plain, cutoff, odd, outliers) if odd >= _LEAST_DEGREE else None


def _ample(wanted: int) -> int:
    """Return how many pairs should lie above the cutoff."""
    return _PAIRS_PER_WANTED * wanted + _PAIRS_MORE


def _cutoff_index(pairs_down_to: Array, wanted: int) -> int:
    """Return the index of the first Ritz value with ample pairs above it, at most the safe one."""
    guess = int(np.searchsorted(pairs_down_to, _ample(wanted))) + 1
    return min(guess, wanted, len(pairs_down_to) - 1)


def _is_long(theta: Array, index: int, pairs_down_to: Array, wanted: int, long: float) -> bool:
    """Tell whether Lanczos on A would need `long` steps for the pairs above theta[index]."""
    rate = growth(theta[0], theta[index])
    # The m Chebyshev points θ₁·cos(iπ/2m) would give a rate of about index·π/2m.
    if rate < _CLUSTER_SPACING * index * math.pi / (2 * len(theta)):
        return False
    # Were those pairs evenly spaced, Lanczos would need about this many steps.
    return _LOG_ACCURACY * math.sqrt(max(pairs_down_to[index - 1], wanted)) / rate >= long
