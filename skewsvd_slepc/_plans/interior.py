"""The values near a target, and all in an interval."""

import math
from dataclasses import replace

from .._linear.systems import Systems
from .._search.driver import Driver
from .._search.goal import count_values
from .._search.settings import Reason, Stop
from .ends import by_products
from .slicing import slice_spectrum


def near(driver: Driver, systems: Systems) -> None:
    goal, found = driver.goal, driver.found
    assert goal.target is not None
    # Far above all values, a shift would draw none apart, and only add its rounding errors.
    if goal.target > 2 * found.problem.levels.scale and not found.problem.space.semidefinite:
        by_products(driver, systems, replace(goal, target=None))
        if all(mode.sigma <= goal.target for mode in found.modes):
            return
    slice_spectrum(driver, systems, [(0.0, math.inf)])


def interval(driver: Driver, systems: Systems) -> None:
    goal, found, report = driver.goal, driver.found, driver.report
    # Inertia would count deflated values too, and null vectors that A and B share.
    if not (found.constraints or (found.problem.space.semidefinite and not goal.lower)):
        above = systems.count_below(goal.upper)
        below = systems.count_below(goal.lower) if above and goal.lower else 0
        goal.count = None if above is None or below is None else above - below
    report.count = "no inertia is to be had, so the probe stands in"
    if goal.count is not None:
        report.count = f"inertia shows {goal.count} values"
    slice_spectrum(driver, systems, [(goal.lower, goal.upper)], sliced=True)
    if goal.count is not None:
        if count_values(goal.admitted(found.modes)) != goal.count:
            _settle_ends(driver, systems, goal.count)
        report.count = f"{goal.count} values, proved by inertia"


def _settle_ends(driver: Driver, systems: Systems, count: int) -> None:
    """In a cluster that an end cuts through, values may come out on its other side."""
    goal, found, exact = driver.goal, driver.found, replace(driver.goal)
    margin = 2 * found.criterion.tolerance
    goal.lower, goal.upper, goal.count = goal.lower * (1 - margin), goal.upper * (1 + margin), None
    slice_spectrum(
        driver, systems, [(goal.lower, exact.lower), (exact.upper, goal.upper)], sliced=True
    )
    modes = sorted(goal.admitted(found.modes), key=lambda mode: -exact.depth(mode.sigma))
    while count_values(modes) > count and exact.depth(modes[-1].sigma) < modes[-1].error_bound:
        modes.pop()
    found.arrange(modes)
    if count_values(modes) != count:
        driver.report.advice = (
            f"inertia shows {count} values in the interval, and {count_values(modes)} were found. "
            "A value may lie too near one of its ends: move them a little"
        )
        raise Stop(Reason.BREAKDOWN)
