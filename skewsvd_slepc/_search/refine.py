"""Improves the modes whose true residuals miss the tolerance that their estimates had met.

Estimates leave out the errors of inexact solves, of restarts and of the locked vectors. Each round
removes those in two steps, with iterative refinement in every linear solve:

1. A Rayleigh-Ritz step on all the vectors found removes the errors that lie among them.
2. A short Lanczos run from each failing vector removes the rest.

When the residuals stop falling, they are the operator's own errors. The criterion then accepts
them if they are at rounding level, and otherwise the solve ends as a breakdown.
"""

import math
from dataclasses import replace

from .._problem.levels import ROW_SPREAD
from .._transforms.choice import Choice
from .._vectors.rounding import EPSILON
from . import diagnosis
from .found import Found
from .goal import ALL, Goal, Mode, count_values
from .lanczos import Lanczos
from .settings import Reason

# A round must at least halve the worst backward error, from the third on. Twelve rounds then gain
# three digits at the least, and one or two are the rule.
_LEAST_GAIN, _FREE_ROUNDS, _MOST_ROUNDS = 2, 2, 12
# A run aims this far beyond what the estimate has missed by, and so much further in each round.
# Its convergence is fast by then, so overshooting costs a step or two, and falling short a round.
_FIRST_MARGIN, _MARGIN_GROWTH = 4, 8


def refine(lanczos: Lanczos) -> int:
    """Improve the modes found until all pass or progress ends. Return a reason to stop, or 0."""
    found, transform, best = lanczos.found, lanczos.choice.transform, math.inf
    lanczos = replace(lanczos, choice=Choice(transform))
    transform.use_iterative_refinement()
    for attempt in range(_MOST_ROUNDS):
        _rayleigh_ritz(found)
        unfit = failing(lanczos)
        worst = max((mode.backward_error for mode in unfit), default=0.0)
        if not unfit or (attempt >= _FREE_ROUNDS and worst > best / _LEAST_GAIN):
            break
        best = min(best, worst)
        for mode in unfit:
            if not (mode.sigma or transform.sees_null_space):
                continue
            # The estimate passed, so it is too hopeful by at least this much.
            excess = min(mode.error / found.criterion.tolerance, 1 / EPSILON)
            strictness = _FIRST_MARGIN * _MARGIN_GROWTH**attempt * excess
            lanczos.progress.report.refinements += 1
            if reason := _rerun(mode, replace(lanczos, strictness=strictness)):
                return reason
        if not failing(lanczos):
            break
    for mode in found.modes:
        found.criterion.accept_stalled(mode, found.problem)
    if not (unfit := failing(lanczos)):
        return 0
    report = lanczos.progress.report
    report.causes = diagnosis.causes(found, unfit[0], transform, report.solver_advice)
    return Reason.BREAKDOWN


def failing(lanczos: Lanczos) -> list[Mode]:
    """Return the modes found that belong in the result, but do not pass."""
    modes, overall = lanczos.found.modes, lanczos.progress.goal
    kept = {*overall.best(modes), *overall.admitted(lanczos.goal.best(modes))}
    return [mode for mode in modes if mode in kept and not mode.converged]


def _rerun(mode: Mode, lanczos: Lanczos) -> int:
    """Run Lanczos from the mode's own vector, free of the errors that restarts have piled up.

    It may drift to a value that was not found yet. With that one locked, it is tried again.
    """
    found, anything = lanczos.found, Goal(ALL, lanczos.goal.target)
    for _ in range(lanczos.basis_steps):
        found.arrange([other for other in found.modes if other is not mode] + [mode])
        found.modes.pop()
        first, vectors = len(found.modes), found.rows[found.end : found.end + mode.width].copy()
        result = replace(lanczos, goal=anything).run(given_start=True)
        found.add(result.widths, result.ritz_values)
        nearness = mode.tie_width + mode.error_bound
        if any(abs(new.sigma - mode.sigma) <= nearness for new in found.modes[first:]):
            break
        found.reserve(mode.width)
        found.rows[found.end : found.end + mode.width] = vectors
        found.add([mode.width], [mode])
        mode = found.modes[-1]
        if result.reason or not result.widths or mode not in failing(lanczos):
            break
    return result.reason


def _rayleigh_ritz(found: Found) -> None:
    """Remove the part of the residuals that lies within the vectors found.

    The small eigenproblem errs by ε times its largest value, so stiff modes are rotated apart from
    the soft ones, tier by tier.
    """
    problem, tiers = found.problem, _tiers(found)
    found.arrange([mode for tier in tiers for mode in tier])
    rows, found.modes = found.rows[: found.end], []
    for tier in tiers:
        first, stop = found.end, found.end + count_values(tier)
        problem.space.orthonormalize(rows[:stop], first)
        found.add_orthonormal(problem.rotate_to_planes(rows[:stop], first), tier)
    if len(tiers) > 1:
        # The soft modes were tilted towards the stiff ones, which now have to give way.
        modes = found.modes[::-1]
        found.arrange(modes)
        problem.space.orthonormalize(rows[found.deflated :], 0)
        found.modes = []
        found.add_orthonormal([mode.width for mode in modes], modes)


def _tiers(found: Found) -> list[list[Mode]]:
    """Group the modes by their size, the stiffest first."""
    levels = found.problem.levels
    if not levels.graded:
        return [found.modes] * bool(found.modes)
    tiers: list[list[Mode]] = []
    for mode in sorted(found.modes, key=lambda mode: mode.sigma):
        if not tiers or mode.sigma > ROW_SPREAD * max(tiers[-1][0].sigma, levels.softest):
            tiers.append([])
        tiers[-1].append(mode)
    return tiers[::-1]
