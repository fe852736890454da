"""Searches a bipartite problem on its smaller colour alone, by shift-and-invert on CᵀC.

Both searches are shortcuts. They return what they have covered, and the general plans go on from
there, with the same factorization.
"""

import math
from typing import NamedTuple

import numpy as np

from .._errors import SolveError
from .._linear.systems import Systems
from .._problem.halved import HalvedProblem
from .._search.driver import Driver
from .._search.goal import ALL, count_values
from .._transforms.solving.squared import Squared
from .._vectors.kernels import divide
from .._vectors.rounding import EPSILON
from .._vectors.storage import Block
from .flanks import SPARE_SHARE, FlankedGoal
from .gaps import Gap, still_wanted, without
from .halves import on_halves
from .shifts import MovableShift, nudge
from .slicing import search_from

# A value's residual has rounding errors of about ε·‖A‖²/σ. They are kept this far below tol·σ.
_ROUNDING_MARGIN = 4
# The real shift, as a share of the norm. It lies below all that the default tolerance lets us
# resolve, and is not round.
_SHIFT = 2.3e-4
# The tolerance must let us resolve values down to this multiple of the shift. Below it, θ flattens
# towards that of the null space.
_ABOVE_SHIFT = 3
# Each null vector takes some six solves. With more than these, the rational transform is cheaper.
_MOST_NULL_VECTORS = 3
# A random vector counts as gone at this multiple of 1/√n. If a null vector hides in it, the run
# meets that, and the general plan takes over.
_GONE = 1e-3
# A null vector's residual must be this share of the level that `nonzero` passes over. A value above
# that level then has too little part in it to be projected out with it.
_NULL_SHARE = 0.1
# The range around a target, in σ². It keeps clear of the null space, which is at the distance 1.
_REACH = 0.75
# A second stage covers what the first has left on one side. More are a sign of ties.
_MOST_STAGES = 2


class Lowest(NamedTuple):
    """What the search for the lowest values has done."""

    covered: float | None = None  # the σ up to which no nonzero value is missing, if it succeeded
    shift: float | None = None  # at which it has factorized, if it has


def lowest(driver: Driver, systems: Systems) -> Lowest:
    """Search for the lowest nonzero values, if the smaller colour has few null vectors."""
    shift = _SHIFT * driver.found.problem.levels.scale
    if not _may_resolve(driver, _ABOVE_SHIFT * shift) or not (
        solves := systems.squared(-shift * shift)
    ):
        return Lowest()

    def search(inner: Driver, half: HalvedProblem) -> float | None:
        transform = Squared(half, -shift * shift, solves)
        if not _deflate_null_space(transform, half, shift):
            return None
        return search_from(inner, MovableShift(transform, 0.0, systems), inner.goal)

    return Lowest(on_halves(driver, search, shorter=False), shift)


def near(driver: Driver, systems: Systems) -> list[Gap]:
    """Search around the goal's target, and return the ranges that are left."""
    goal, gaps = driver.goal, [(0.0, math.inf)]
    assert goal.target is not None
    shift = goal.target + nudge(goal.target, driver.found.problem.levels)
    if goal.values == ALL or not _may_resolve(driver, shift * math.sqrt(1 - _REACH)):
        return gaps
    try:
        if not (solves := systems.squared(shift * shift)):
            return gaps
    except SolveError:
        return gaps

    def mirror(sigma: float) -> float:
        return math.sqrt(max(2 * shift * shift - sigma * sigma, 0.0))

    def search(inner: Driver, half: HalvedProblem) -> list[Gap]:
        choice, left = MovableShift(Squared(half, shift * shift, solves), shift, systems), gaps
        upper, values = shift * math.sqrt(1 + _REACH), math.ceil(goal.values * (1 + SPARE_SHARE))
        for count in range(_MOST_STAGES):
            stage = FlankedGoal(values, shift, mirror(upper), upper, mirror=mirror)
            if not inner.stage(choice, stage, probe_first=count > 0):
                break
            edge = stage.edge(inner.found.modes)
            left = without(left, mirror(edge), edge) if edge > shift else left
            if not (wanted := still_wanted(inner, left)) or not stage.last_of(inner.found.modes):
                break
            upper = min(upper, max(wanted[-1][1], mirror(min(wanted[0][0], shift))))
            values += count_values(inner.found.modes)
        return left

    return on_halves(driver, search, shorter=False) or gaps


def _may_resolve(driver: Driver, sigma: float) -> bool:
    found = driver.found
    rounding = _ROUNDING_MARGIN * EPSILON * (found.problem.levels.scale / sigma) ** 2
    return not found.end and rounding < found.criterion.tolerance


def _deflate_null_space(transform: Squared, problem: HalvedProblem, shift: float) -> bool:
    """Find the null vectors by inverse iteration. Give up if they are many, or a value is low."""
    space = problem.space
    x, y = np.split(Block(2, space.local_size).rows, 2)
    while len(transform.null_vectors) <= _MOST_NULL_VECTORS:
        space.randomize(x[0])
        divide(x[0], space.norm(x[0]))
        left, residual = 1.0, math.inf
        while residual > _NULL_SHARE * problem.levels.negligible:
            transform.apply(x, y, 0)
            divide(y[0], (size := space.norm(y[0])) or 1.0)
            x, y, shrinking = y, x, size * shift * shift  # s²/(σ² + s²), for the lowest σ in x
            if (left := left * shrinking) < _GONE / math.sqrt(space.size):
                return True
            problem.multiplier.multiply(x[0], y[0], 1)
            previous, residual = residual, space.norm(y[0])
            if shrinking > 1 / 2 and residual > previous / 2:
                return False  # x is settling on a value below s
        known = transform.null_vectors
        transform.null_vectors = np.vstack([known, x[:, : known.shape[1]]])
    return False
