"""The smallest values by linear solves: with the zeros, or without."""

import math
from dataclasses import replace

from .._errors import SolveError
from .._linear.solves import Solves
from .._linear.systems import Systems
from .._problem.problem import Problem
from .._search.driver import Driver
from .._search.goal import Goal
from .._transforms.choice import Choice
from .._transforms.solving.inverse import Inverse
from .._transforms.solving.rational import Rational
from .._transforms.solving.rational_halves import RationalHalves
from .._vectors.kernels import axpy, divide
from .._vectors.rounding import EPSILON, Array
from .._vectors.storage import Block
from .ends import by_products
from .halves import on_halves
from .windows import Impatient, cover, search_from

# All relative to the problem's scale.
NONZERO_LEVEL = 1e-11  # a smaller σ counts as zero
_FIRST_SHIFT = 7.3e-4  # large enough to pivot on; not round, so as to miss round values
_LEAST_DOMINANT = 1e-4
_NOISE = 1e4  # from here on, a transform's values may be the null space's rounding errors

_CLEARANCE = 3  # a shift lies at least this many times below the lowest value


def with_zeros(driver: Driver, systems: Systems) -> None:
    """A is inverted as it is, unless it proves singular."""
    problem, goal, covered = driver.found.problem, driver.goal, 0.0
    if problem.space.size % 2 == 0:
        try:
            inverse = Inverse(problem, systems.with_matrix())
            covered = search_from(driver, Impatient(inverse, 0.0, systems), goal)
        except SolveError:
            pass
    cover(driver, systems, [(covered, math.inf)])


def nonzero(driver: Driver, systems: Systems) -> None:
    problem, goal = driver.found.problem, driver.goal
    shift, solves = _shift_below_all(problem, systems)
    # A smaller shift magnifies the null space's errors, and serves only the values near it.
    safe = min(3000 * EPSILON / driver.found.criterion.tolerance, _LEAST_DOMINANT) * problem.scale
    while True:
        last = shift >= safe
        upper = min(goal.upper, _NOISE * problem.scale if last else 10 * _CLEARANCE * shift)
        rung = replace(goal, upper=upper)
        covered = _search_rung(driver, systems, rung, shift, solves, is_last=last)
        if covered < min(upper, goal.reach(driver.found.modes)):
            return cover(driver, systems, [(covered, math.inf)])
        if goal.reach(driver.found.modes) <= covered:
            return None
        if last:
            if _more_to_find(driver):
                driver.stage(Choice(Rational(problem, shift, solves)), goal)
            return None
        shift *= 10
        solves = systems.shifted(shift, shift > _LEAST_DOMINANT * problem.scale)


def _search_rung(
    driver: Driver,
    systems: Systems,
    goal: Goal,
    shift: float,
    solves: tuple[Solves, Solves],
    is_last: bool,
) -> float:
    def search(leader: Driver, transform: Rational) -> float:
        return search_from(
            leader, Impatient(transform, 0.0, systems), goal, probe_first=not is_last
        )

    covered = None
    if is_last:
        covered = on_halves(
            driver, lambda inner, half: search(inner, RationalHalves(half, shift, solves))
        )
    return (
        search(driver, Rational(driver.found.problem, shift, solves))
        if covered is None
        else covered
    )


def nonzero_by_products(driver: Driver, systems: Systems) -> None:
    goal = driver.goal
    bounded = replace(goal, upper=min(goal.upper, _NOISE * driver.found.problem.scale))
    by_products(driver, systems, bounded)
    if goal.reach(driver.found.modes) > bounded.upper and _more_to_find(driver):
        by_products(driver, systems)


def _more_to_find(driver: Driver) -> bool:
    """Whether A is anything but zero on what the vectors found leave, for a definite B."""
    found, space = driver.found, driver.found.problem.space
    if found.everything or space.semidefinite:
        return False
    x = Block(1, space.local_size).rows
    space.randomize(x[0])
    left = space.orthogonalize(x[0], found.rows[: found.end])
    return bool(left) and found.problem.measure(x).backward_error > 1e-5


def _shift_below_all(problem: Problem, systems: Systems) -> tuple[float, tuple[Solves, Solves]]:
    shift, least = _FIRST_SHIFT * problem.scale, NONZERO_LEVEL * problem.scale / _CLEARANCE
    while True:
        solves = systems.shifted(shift, shift > _LEAST_DOMINANT * problem.scale)
        if shift <= least or (low := _value_near_or_below(problem, shift, solves[0])) is None:
            return shift, solves
        shift = max(min(low, shift) / (2 * _CLEARANCE), least)


def _value_near_or_below(problem: Problem, shift: float, solves: Solves) -> float | None:
    """An estimate of a nonzero σ too low for this shift; None if there is none.

    Each step x -= (A - sB)⁻¹·A·x keeps null vectors, and damps a plane by s/√(s² + σ²). So A·x
    falls fast to rounding level, unless x holds a low value. A faint one can hide in that level.
    But the last step is free of null vectors, and brings it out in a second round.
    """
    x, step = Block(2, problem.space.local_size).rows
    problem.space.randomize(x)
    for _ in range(2):
        if not _damp(problem, solves, x, step):
            x[:] = step
            share = _step(problem, solves, x, step) / problem.space.length(x)
            return shift * share / math.sqrt(max(1 - share * share, 1e-2))
        x[:] = step
    return None


def _damp(problem: Problem, solves: Solves, x: Array, step: Array) -> bool:
    """False if A·x falls too slowly, before it is down to rounding errors."""
    space, left, previous = problem.space, 1.0, math.inf
    while size := space.norm(x):
        divide(x, size)
        left *= size if previous < math.inf else 1.0
        residual = problem.measure(x[None]).least_backward_error
        _step(problem, solves, x, step)
        if residual * left <= 4 * EPSILON:
            break
        if residual * left > previous / _CLEARANCE:
            return residual <= 32 * EPSILON
        previous = residual * left
        axpy(-1.0, step, x)
    return True


def _step(problem: Problem, solves: Solves, x: Array, step: Array) -> float:
    problem.matrix(x, solves.right_side)
    solves.solve(step)
    return problem.space.length(step)
