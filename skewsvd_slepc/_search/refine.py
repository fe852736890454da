"""What is done when a true residual misses the tolerance that its estimate had met."""

import math
from dataclasses import replace

from .._problem.levels import ROW_SPREAD
from .._transforms.choice import Choice
from .._vectors.rounding import EPSILON
from . import diagnosis
from .found import Found
from .goal import ALL, Goal, Mode, count_values
from .run import LanczosRun
from .settings import Reason

_MOST_ROUNDS = 12


def refine(run: LanczosRun) -> int:
    """Improve the modes found until all pass or progress ends. Returns a reason to stop, or 0."""
    found, transform, best = run.found, run.choice.transform, math.inf
    run = replace(run, choice=Choice(transform))
    transform.use_iterative_refinement()
    for attempt in range(_MOST_ROUNDS):
        _rayleigh_ritz(found)
        unfit = failing(run)
        worst = max((mode.backward_error for mode in unfit), default=0.0)
        if not unfit or (attempt > 1 and worst > best / 2):
            break
        best = min(best, worst)
        for mode in unfit:
            if not (mode.sigma or transform.sees_null_space):
                continue
            # The estimate passed, so it is too hopeful by at least this much.
            excess = min(mode.error / found.criterion.tolerance, 1 / EPSILON)
            run.progress.report.refinements += 1
            if reason := _polish(mode, replace(run, polish=4 * 8**attempt * excess)):
                return reason
        if not failing(run):
            break
    for mode in found.modes:
        found.criterion.accept_stalled(mode, found.problem)
    if not (unfit := failing(run)):
        return 0
    report = run.progress.report
    report.causes = diagnosis.causes(found, unfit[0], transform, report.solver_advice)
    return Reason.BREAKDOWN


def failing(run: LanczosRun) -> list[Mode]:
    """The modes found that belong in the result, but do not pass."""
    modes, overall = run.found.modes, run.progress.goal
    kept = {*overall.best(modes), *overall.admitted(run.goal.best(modes))}
    return [mode for mode in modes if mode in kept and not mode.converged]


def _polish(mode: Mode, run: LanczosRun) -> int:
    """Run Lanczos from the mode's own vector, free of the errors that restarts have piled up.

    It may drift to a value that was not found yet. With that one locked, it is tried again.
    """
    found, anything = run.found, Goal(ALL, run.goal.target)
    for _ in range(run.basis_steps):
        found.arrange([other for other in found.modes if other is not mode] + [mode])
        found.modes.pop()
        first, vectors = len(found.modes), found.rows[found.end : found.end + mode.width].copy()
        harvest = replace(run, goal=anything).run(given_start=True)
        found.add(harvest.widths, harvest.estimates)
        doubt = mode.tie_width + mode.error_bound
        if any(abs(new.sigma - mode.sigma) <= doubt for new in found.modes[first:]):
            break
        found.reserve(mode.width)
        found.rows[found.end : found.end + mode.width] = vectors
        found.add([mode.width], [mode])
        mode = found.modes[-1]
        if harvest.reason or not harvest.widths or mode not in failing(run):
            break
    return harvest.reason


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
        problem.space.orthonormalize(rows[found.constraints :], 0)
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
