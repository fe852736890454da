"""Finds the smallest values by linear solves: with the zeros, or without.

    nonzero:     If a colour can be eliminated, try Lanczos on the inverse of CᵀC first.
                 Else lower a real shift s below all nonzero values, by inverse iteration.
                 Run Lanczos on the rational transform, which ignores the null space.
                 Raise s whenever the values that it can resolve are used up.

    with_zeros:  If A proves regular, run Lanczos on A⁻¹B.
                 Else, if A is well scaled or the solver iterative, slice the spectrum from zero.
                 Else find the null vectors by inverse iteration, and go on as `nonzero`.

Whatever a transform gives up on, because its values crowd together, is left to spectrum slicing.
"""

import math
from dataclasses import replace

from .._errors import SolveError
from .._linear.solves import Solves
from .._linear.systems import Systems
from .._problem.problem import Problem
from .._search.driver import Driver
from .._search.goal import Goal
from .._transforms.solving.inverse import Inverse
from .._transforms.solving.rational import Rational
from .._transforms.solving.rational_halves import RationalHalves
from .._transforms.transform import ONE_RUN_RANGE
from .._vectors.kernels import axpy, divide
from .._vectors.rounding import EPSILON, FAILURE_PROBABILITY
from .._vectors.storage import Block
from . import squared
from .ends import by_products
from .halves import on_halves
from .inverse_iteration import (
    CLEARANCE,
    LEAST_DOMINANT,
    InverseIteration,
    Verdict,
    below_all_values,
)
from .remainder import nothing_left
from .shifts import MovableShift, ShiftedSlices
from .slicing import search_from, slice_spectrum

# A solve errs by ε·ω/σ along a mode, so a slower contraction means that σ is zero on its own scale.
_LEAST_CONTRACTION = 4
# The rational transform magnifies the null space's rounding errors by base/s. A shift is safe if
# that stays below the tolerance with this margin. So is a dominant one, whose 1e4·ε is left to
# refinement if the tolerance is tighter.
_SAFE_SHIFT_MARGIN = 3000
# A shift that is not yet safe rises by this factor, once it has served the values that would lie
# too near the next one.
_SHIFT_RATIO = 10
# After a safe shift, the next lies at this share of the range covered: clear of it, and not round.
_NEXT_SAFE_SHIFT = 0.073


def with_zeros(driver: Driver, systems: Systems) -> None:
    """Find the smallest values, zeros included."""
    found, problem = driver.found, driver.found.problem
    if (covered := _by_inverse(driver, systems)) is not None:
        return _slice_from(driver, systems, covered)
    space, levels = problem.space, problem.levels
    plain = space.has_diagonal_mass and not levels.graded
    # A shift within rounding errors of zero finds each null vector in a few solves. That takes a
    # known level of those errors, and no deflation space, whose own errors it would magnify.
    if systems.iterative or (plain and not found.deflated and not levels.defect):
        return _slice_from(driver, systems, 0.0)
    iteration, faint_values = below_all_values(found, systems)
    if faint_values:  # they are not zero, but too small for a real shift to lie below them
        return _slice_from(driver, systems, 0.0)
    while driver.goal.key_to_beat(found.modes) > 0 and not found.everything:
        if iteration.from_random_start() is Verdict.VANISHED:
            return _upwards(driver, systems, iteration)
        driver.lock_null_vector(iteration.x)
    return None


def nonzero(driver: Driver, systems: Systems) -> None:
    """Find the lowest values that are not zero."""
    covered, shift = squared.lowest(driver, systems)
    if covered is not None:
        return _slice_from(driver, systems, covered)
    return _upwards(driver, systems, below_all_values(driver.found, systems, shift)[0])


def nonzero_by_products(driver: Driver, systems: Systems) -> None:
    """Bound the range at first, so that the search ends if only null vectors are left."""
    goal, found = driver.goal, driver.found
    bounded = replace(goal, upper=min(goal.upper, found.problem.levels.scale / ONE_RUN_RANGE))
    by_products(driver, systems, bounded)
    if goal.key_to_beat(found.modes) > bounded.upper and not nothing_left(found, systems, True):
        by_products(driver, systems)


def _slice_from(driver: Driver, systems: Systems, lowest: float) -> None:
    slice_spectrum(driver, ShiftedSlices(driver.found, systems), [(lowest, math.inf)])


def _by_inverse(driver: Driver, systems: Systems) -> float | None:
    """Return the σ up to which nothing is missing, or None if A proves singular."""
    problem, goal = driver.found.problem, driver.goal
    if problem.space.size % 2 or problem.space.pinned is not None:
        return None
    if problem.levels.graded:
        goal = replace(goal, upper=min(goal.upper, problem.levels.base / ONE_RUN_RANGE))
    try:
        solves = systems.with_matrix()
        if not _inverts(problem, solves):
            return None
        return search_from(driver, MovableShift(Inverse(problem, solves), 0.0, systems), goal)
    except SolveError:
        # A rank whose user code has failed gives NaN too. That is no singularity, and ends here.
        problem.space.team.sum_numbers([0.0])
        return None


def _inverts(problem: Problem, solves: Solves) -> bool:
    """Tell whether e ← e - A⁻¹·A·e takes a random vector to zero.

    No solver can remove a null vector from e. A pseudo-inverse, as LSQR and a MatNullSpace give,
    passes every test on residuals, and would hide the zeros.
    """
    space = problem.space
    error, update = Block(2, space.local_size).rows
    space.randomize(error)
    divide(error, space.length(error / space.scaling))
    previous = 1.0
    while previous > FAILURE_PROBABILITY / math.sqrt(space.size):
        problem.right_side_for_matrix(error, solves.right_side)
        solves.solve(update)
        axpy(-1.0, update, error)
        if (size := space.length(error / space.scaling)) > previous / _LEAST_CONTRACTION:
            return False
        previous = size
    return True


def _upwards(driver: Driver, systems: Systems, iteration: InverseIteration) -> None:
    """Search by the rational transform from this shift, and from ever higher ones."""
    found, goal, levels = driver.found, driver.goal, driver.found.problem.levels
    safe = min(_SAFE_SHIFT_MARGIN * EPSILON / found.criterion.tolerance, LEAST_DOMINANT)
    safe *= levels.base
    while True:
        shift = iteration.shift
        if is_safe := shift >= safe:
            upper = max(levels.base, shift) / ONE_RUN_RANGE
        else:
            upper = _SHIFT_RATIO * CLEARANCE * shift
        upper = min(upper, goal.upper)
        covered = _search_rational(driver, systems, replace(goal, upper=upper), iteration, is_safe)
        if covered < min(upper, goal.key_to_beat(found.modes)):
            return _slice_from(driver, systems, covered)  # the transform was given up
        if goal.key_to_beat(found.modes) <= covered:
            return None  # the goal is reached
        if upper * EPSILON > levels.scale:
            return None  # only a B that is singular to rounding could have larger values
        if is_safe and not found.problem.space.semidefinite and nothing_left(found, systems, True):
            return None  # there are fewer values than were asked for
        shift = _NEXT_SAFE_SHIFT * upper if is_safe else _SHIFT_RATIO * shift
        iteration = InverseIteration(found, systems, shift)


def _search_rational(
    driver: Driver, systems: Systems, goal: Goal, iteration: InverseIteration, is_safe: bool
) -> float:
    """Run one stage, and return the σ up to which nothing is missing."""
    shift, solves, problem = iteration.shift, iteration.solves, driver.found.problem

    def search(leader: Driver, transform: Rational) -> float:
        # Only the first safe range is sure to hold values. Any other may be shown empty cheaply.
        may_be_empty = not is_safe or shift > problem.levels.base
        return search_from(leader, MovableShift(transform, 0.0, systems), goal, may_be_empty)

    covered = None
    if is_safe:
        # Halves save every other solve, however long they are.
        covered = on_halves(
            driver, lambda on, half: search(on, RationalHalves(half, shift, solves)), shorter=False
        )
    return search(driver, Rational(problem, shift, solves)) if covered is None else covered
