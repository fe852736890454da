"""Covers the wanted range of σ with windows, each searched from a shift at its middle."""

import math

import numpy as np

from .._errors import SolveError
from .._linear.systems import Systems
from .._search.driver import Driver
from .._search.goal import Goal, count_values
from .._transforms.choice import Choice, RunState
from .._transforms.solving.shift_invert import ShiftInvert
from .._transforms.transform import ONE_RUN_RANGE, Transform
from .._vectors.rounding import EPSILON

Gap = tuple[float, float]

# Wanted values that lie within this share of their distance from the shift are worth a new one,
# if their residuals still have this far to fall. It is put at this share of the way to them.
_CROWDED, _FAR_FROM_CONVERGED, _APPROACH = 0.1, math.log(1e3), 0.99
_BLUR = 0.1  # the residual of the first of them, over its distance from the next, if it is a blend
# A shift is moved off its point, lest it be a value: by this share of it and this many times the
# resolution. Should the factorization fail all the same, it is moved so many times further.
_NUDGE, _LEAST_NUDGE, _FURTHER = 1.3e-10, 15, (1, 1e3, 1e6)
# A solve at the shift τ has errors of ε·τ, which must not drown the soft modes. So the first slice
# ends at this multiple of the norm, or of the softest row if some are stiff, and each next one
# spans this ratio at most.
_FIRST_SLICE, _SLICE_RATIO = 8, 100


class MovableShift(Choice):
    """Gives up on values that crowd together far from the shift, as at the edge of a band."""

    is_final = True

    def __init__(self, base: Transform, shift: float, systems: Systems) -> None:
        super().__init__(base)
        self._shift, self._may_move = shift, not systems.iterative

    def gives_up(self, current: Transform, now: RunState, cycle_ends: bool) -> bool:
        waiting = np.abs(
            now.sigma[now.converged : max(now.needed, now.converged + 6)] - self._shift
        )
        crowded = len(waiting) > 1 and waiting[-1] < (1 + _CROWDED) * waiting[0]
        # Nearer than this, a shift could not tell them apart either.
        resolved = len(waiting) and waiting[0] > 1e4 * self.transform.problem.levels.resolution
        first = slice(now.converged, now.converged + 2)
        blurred = crowded and abs(now.ritz.estimates[first][0]) > _BLUR * np.ptp(
            np.abs(now.ritz.theta[first])
        )
        slow = cycle_ends and blurred and now.deficit > _FAR_FROM_CONVERGED
        drowned = cycle_ends and np.any(now.sigma[first][:1] < self.transform.least_resolved)
        return bool(drowned or (self._may_move and resolved and slow))


def search_from(driver: Driver, choice: Choice, goal: Goal, probe_first: bool = False) -> float:
    """Run a stage; returns the distance from its target within which nothing is missing."""
    while not driver.stage(choice, goal, probe_first):
        assert goal.target is not None
        # Settle for what lies well short of the crowd.
        radius = min(_APPROACH * goal.key(driver.runners_up[0].sigma), goal.greatest_key)
        lower, upper = max(goal.lower, goal.target - radius), goal.target + radius
        goal, probe_first = Goal(goal.values, goal.target, lower, upper), True
    return math.inf if driver.found.everything else goal.key_to_beat(driver.found.modes)


def slice_spectrum(driver: Driver, systems: Systems, gaps: list[Gap], sliced: bool = False) -> None:
    """Search these ranges, the most wanted first, for as long as they could add to the result.

    With `sliced`, each is searched from its middle, and otherwise from its most wanted point.
    """
    gaps = _still_wanted(driver, gaps)
    while gaps and not driver.has_all:
        window = _window(driver, systems, gaps, sliced)
        resolvent, window = _resolvent(driver, systems, window)
        window.values += count_values(window.admitted(driver.found.modes))
        choice = MovableShift(resolvent, resolvent.shift, systems)
        radius = max(search_from(driver, choice, window, probe_first=sliced), 0.0)
        start, stop = resolvent.shift - radius, resolvent.shift + radius
        gaps = _still_wanted(driver, _without(gaps, start, stop) if radius else gaps)
        if gaps and not driver.has_all:
            driver.end_iteration()


def _window(driver: Driver, systems: Systems, gaps: list[Gap], sliced: bool) -> Goal:
    goal, found = driver.goal, driver.found
    assert goal.target is not None
    points = [min(max(goal.target, low), high) for low, high in gaps]
    point, (low, high) = min(zip(points, gaps, strict=True), key=lambda one: goal.key(one[0]))
    levels = found.problem.levels
    if sliced:
        first = _FIRST_SLICE * (levels.softest if levels.graded else levels.scale)
        high = min(high, max(_SLICE_RATIO * low, first))
        point, values = (low + high) / 2, 2 * max(1, driver.request.basis_steps * 4 // 5)
    else:
        rank = goal.key(point)
        ahead = [mode for mode in goal.best(found.modes) if goal.key(mode.sigma) < rank]
        values = max(goal.values - count_values(ahead), 1)
        # Iterations cannot cope with a shift on the null space, and a deflation space's errors
        # would be magnified too much.
        least = 0.73e-3 if systems.iterative else 1e-10 * bool(found.constraints)
        point = point or least * levels.base
    # The null space lies well inside if it is wanted, and else outside.
    radius = max(high - point, point - low if low else 1.25 * point)
    if goal.lower and not sliced:
        radius = min(radius, point / 2)
    if levels.graded and point < levels.scale:
        radius = min(radius, max(levels.base, point) / ONE_RUN_RANGE)
    return Goal(values, point, point - radius, point + radius)


def _without(gaps: list[Gap], start: float, stop: float) -> list[Gap]:
    return [gap for low, high in gaps for gap in ((low, min(high, start)), (max(low, stop), high))]


def _still_wanted(driver: Driver, gaps: list[Gap]) -> list[Gap]:
    goal, modes = driver.goal, driver.found.modes
    assert goal.target is not None
    # Leaves out what rounding and the nudge keep a window short of, beside the last value.
    last = goal.last_of(modes)
    reach = goal.key_to_beat(modes) - (0.1 * last.tie_width if last else 0.0)
    lower, upper = max(goal.lower, goal.target - reach), min(goal.upper, goal.target + reach)
    cut = ((max(low, lower), min(high, upper)) for low, high in gaps)
    return [(low, high) for low, high in cut if high > low * (1 + 4 * EPSILON)]


def _resolvent(driver: Driver, systems: Systems, window: Goal) -> tuple[ShiftInvert, Goal]:
    """With the window moved to where the shift came to lie."""
    problem = driver.found.problem
    assert window.target is not None
    for factor in _FURTHER:
        step = factor * (_NUDGE * window.target + _LEAST_NUDGE * problem.levels.resolution)
        shift = window.target + step
        try:
            resolvent = ShiftInvert(problem, shift, systems.real_equivalent(shift))
        except SolveError as error:
            failure = error
        else:
            return resolvent, Goal(window.values, shift, window.lower, window.upper + 2 * step)
    raise failure
