"""Covers the wanted range of σ with the bands of band-pass filters.

    while some gap could add to the result:
        if it lies next to zero, well below a range that is covered:
            damp it: strike it out, lock a null vector, or learn of a low value
        else:
            lay a lobe over its most wanted window, unless the last lobe reaches that
            run a stage for the values of the largest θ
            strike out the band in which θ is larger than theirs

What it cannot do at a fair cost, it gives up, and the plan then takes another way.
"""

import math
from collections.abc import Callable

from ..._search.driver import Driver
from ..._search.goal import ALL, Goal, count_values
from ..._transforms.band_pass import BandPass
from ..._transforms.choice import Choice, RunState
from ..._transforms.lobe import Lobe, proportions
from ..._transforms.low_pass import LowPass
from ..._transforms.plain import Plain
from ..._transforms.transform import Transform
from ..._vectors.rounding import ZERO_LEVEL
from ..flanks import SPARE_SHARE, FlankedGoal
from ..gaps import Gap, most_wanted, still_wanted, without
from .damping import CLEARED, Damping
from .density import Density
from .layout import LEAST_VALUES, Window, window_at

# At the peak θ is flat, and its rounding errors leave values within this slant in no sure order.
# So a band is never narrower.
_LEAST_SLANT = 1e-3
# A band reaches this much beyond its window, relatively, so that no value lies on its very edge.
_OVERLAP = 1.0173
# A run with so many Ritz values, none of them wanted, leaves it to the probe to show an empty band.
_ENOUGH_TO_BE_EMPTY = 8
# Rounding errors grow with the square of the order, and here may reach the default tolerance.
_GREATEST_ORDER = 20_001
# A low value is sought in a window of this ratio to either side of its estimate.
_AROUND_LOW_VALUE = 1.5
# Null vectors are first sought below this share of the quadrature's first node, which lies above
# the lowest value.
_BELOW_FIRST_NODE = 0.7
# Faint values are sought from this share of the least wanted one on, so that none is missed at
# that edge, but not among a product's rounding errors.
_BELOW_WANTED = 0.25
# Below this share of the cutoff a value is faint. The low-pass filter is monotone up to there, and
# takes fewer products than a band would.
_FAINT = 1 / 8
_GREATEST_CUTOFF = 0.9  # of the bound, which leaves a damping some range to work on

_NOTHING = (0.0, 0.0)
TOO_SMALL = "the wanted values are too small or too close for a filter"


class GiveUp(Exception):
    """The filter does not suit this problem. It carries the reason, as the view words it."""


class _BandChoice(Choice):
    """Ends a run that finds its band empty, and the whole search if it exceeds its products."""

    def __init__(self, transform: BandPass, upper: float, may_go_on: Callable[[], bool]) -> None:
        super().__init__(transform)
        self._least_theta, self._may_go_on = transform.theta(upper), may_go_on
        self._may_be_empty = True

    def gives_up(self, current: Transform, now: RunState, cycle_ends: bool) -> bool:
        if not self._may_go_on():
            raise GiveUp("the filter converged too slowly")
        theta = now.ritz.theta
        if self._may_be_empty and len(theta) >= _ENOUGH_TO_BE_EMPTY:
            self._may_be_empty = False  # if the probe disagrees, the next run has to go on
            return bool(theta[0] < self._least_theta)
        return False


class _UntilEmpty(Choice):
    """Lets a stage end once its runs find nothing, where a damping is to give the proof."""

    may_end_stage = True


class Cover:
    """The bands of one request, on one kind of vectors."""

    def __init__(
        self, driver: Driver, plain: Plain, density: Density, may_go_on: Callable[[], bool]
    ) -> None:
        self._driver, self._plain, self._density = driver, plain, density
        self._may_go_on = may_go_on
        self._filter: BandPass | None = None
        self._boost = 1  # doubles the values that a stage seeks, each time that they prove too few
        driver.keeps_above = 0.0  # a damping counts on all values above its range being locked
        plain.problem.raise_norm(float(density.nodes[-1]))

    def search(self, gaps: list[Gap]) -> list[Gap]:
        """Search these ranges. Return all that are left if it takes whole vectors to go on."""
        driver, bound = self._driver, self._density.bound
        gaps = [(low, min(high, bound)) for low, high in gaps]
        while (wanted := still_wanted(driver, gaps)) and not driver.has_all:
            point, gap = most_wanted(driver.goal, wanted)
            # All values between the first gap and the second are locked.
            cutoff = min(gaps[1][0] if gaps[1:] else bound, _GREATEST_CUTOFF * bound)
            if gap[0] > _FAINT * cutoff or gaps[0][1] > CLEARED * cutoff:
                covered = self._band(point, gap)
            elif gap[0] or self._plain.space.plane_dimension == 2:
                covered = self._next_to_zero((gap[0], gaps[0][1]), cutoff)
            else:
                return gaps  # a null vector may lie on either colour
            gaps = without(gaps, *covered)
        return []

    def lock_null_vectors(self) -> None:
        """Find the null vectors that the goal wants, before any band is searched."""
        driver, density = self._driver, self._density
        wanted = window_at(density, 0.0, (0.0, math.inf), band_values(driver)).high
        damping = self._damping(max(_BELOW_FIRST_NODE * float(density.nodes[0]), _FAINT * wanted))
        while not driver.has_all and driver.goal.key_to_beat(driver.found.modes) > 0:
            if (vector := damping.run(0.0).null_vector) is None:
                return
            driver.lock_null_vector(vector)

    def _next_to_zero(self, gap: Gap, cutoff: float) -> Gap:
        """Damp once, and act on what is left. Return the range in which nothing is missing."""
        damping = self._damping(cutoff)
        null_vector, low_value = damping.run(gap[0])
        if null_vector is not None:
            self._driver.lock_null_vector(null_vector)
        elif low_value is None:
            return gap
        elif low_value < _FAINT * cutoff:
            self._lock_faint_values(damping, gap[1])
        else:
            point = min(low_value, gap[1])
            around = Window(point / _AROUND_LOW_VALUE, min(point * _AROUND_LOW_VALUE, gap[1]))
            return self._band(point, gap, around)
        return _NOTHING

    def _damping(self, cutoff: float) -> Damping:
        if math.pi * self._density.bound > _GREATEST_ORDER * cutoff:
            raise GiveUp(TOO_SMALL)
        return Damping(self._driver.found, self._plain, cutoff, self._density.bound)

    def _lock_faint_values(self, damping: Damping, upper: float) -> None:
        """Lock the values that lie far below the cutoff, so that the next damping may go on."""
        driver, known = self._driver, self._driver.found.values
        lower = max(_BELOW_WANTED * driver.goal.lower, 2 * ZERO_LEVEL * self._density.bound)
        faint = Goal(0, None, lower, upper)
        faint.values = count_values(faint.admitted(driver.found.modes)) + band_values(driver)
        driver.stage(_UntilEmpty(LowPass(damping.sweep)), faint)
        if driver.found.values == known or not self._may_go_on():
            raise GiveUp(TOO_SMALL)
        driver.end_iteration()

    def _band(self, point: float, gap: Gap, window: Window | None = None) -> Gap:
        """Run one stage at this point of a gap, and return the range that it has covered."""
        driver, goal, modes = self._driver, self._driver.goal, self._driver.found.modes
        missing = band_values(driver)
        if goal.values != ALL:
            ahead = [mode for mode in goal.best(modes) if goal.key(mode.sigma) < goal.key(point)]
            missing = max(goal.values - count_values(ahead), 1)
        # The first window is only a guess, so its stage may go as far as the lobe does.
        is_guess = self._filter is None and goal.values != ALL
        if self._filter is not None:
            driver.end_iteration()
        elif gap[0] <= self._plain.problem.levels.negligible:
            # A lobe from zero is laid out for several values, and the lowest is not its highest.
            missing = max(missing, LEAST_VALUES)
            gap = gap[0], max(gap[1], window_at(self._density, 0.0, (0.0, math.inf), 1).high)
        window = window or window_at(self._density, point, gap, missing)
        transform = self._filter_for(window, point)
        lobe = transform.lobe
        slant = _OVERLAP * max(-lobe.slant(window.low), lobe.slant(window.high), 2 * _LEAST_SLANT)
        slant = lobe.greatest_slant if is_guess else min(slant, lobe.greatest_slant)
        stage = FlankedGoal(0, lobe.peak, *lobe.band(slant), mirror=lobe.mirror)
        sought = self._boost * (1 + (not is_guess)) * math.ceil(missing * (1 + SPARE_SHARE))
        stage.values = sought + count_values(stage.admitted(modes))
        likely_empty = not is_guess and self._density.within(*window) < 1
        driver.stage(_BandChoice(transform, stage.upper, self._may_go_on), stage, likely_empty)
        reached = lobe.slant(stage.edge(driver.found.modes))
        if stage.last_of(driver.found.modes) and not is_guess:
            self._boost *= 2
        return lobe.band(reached) if reached >= _LEAST_SLANT else _NOTHING

    def _filter_for(self, window: Window, point: float) -> BandPass:
        """Return the last filter if its lobe holds the window, or else a new one."""
        if (last := self._filter) is not None:
            low, high = last.lobe.band(last.lobe.greatest_slant)
            if low <= window.low and window.high <= high:
                return last
        density, space = self._density, self._plain.space
        # A narrow gap gets no narrower lobe than its neighbourhood needs.
        roomy = window_at(density, point, (0.0, math.inf), 1)
        half_width = max(window.half_width, roomy.half_width, window.centre / _GREATEST_ORDER)
        if proportions(density.bound, window.centre, half_width)[2] > _GREATEST_ORDER:
            raise GiveUp(TOO_SMALL)
        lobe = Lobe(space.team, density.bound, window.centre, half_width)
        self._filter = BandPass(self._plain, lobe)
        self._driver.report.filter_degree = self._filter.degree
        return self._filter


def band_values(driver: Driver) -> int:
    """Return how many values of an interval one band is laid out for.

    A run locks up to a pair for every two steps of its basis, and a quarter is left to spare.
    """
    return max(3 * driver.request.basis_steps // 4, 2)
