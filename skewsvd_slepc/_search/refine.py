"""What is done when a true residual misses the tolerance that its estimate had met."""

import math
from dataclasses import replace

from .._transforms.choice import Choice
from .._vectors.rounding import EPSILON
from .found import Found
from .goal import ALL, Goal, Mode
from .settings import Reason
from .sweep import Sweep

_MOST_ROUNDS = 12


def refine(sweep: Sweep) -> int:
    """Improve the modes found until all pass or progress ends. Returns a reason to stop, or 0."""
    found, transform, best = sweep.found, sweep.choice.base, math.inf
    sweep = replace(sweep, choice=Choice(transform))
    transform.sharpen()
    for attempt in range(_MOST_ROUNDS):
        _rayleigh_ritz(found)
        unfit = failing(sweep)
        worst = max((mode.backward_error for mode in unfit), default=0.0)
        if not unfit or (attempt > 1 and worst > best / 2):
            break
        best = min(best, worst)
        for mode in unfit:
            # The estimate passed, so it is too hopeful by at least this much.
            excess = min(mode.error / found.criterion.tolerance, 1 / EPSILON)
            sweep.progress.report.refinements += 1
            if reason := _polish(mode, replace(sweep, polish=4 * 8**attempt * excess)):
                return reason
        if not failing(sweep):
            break
    for mode in found.modes:
        found.criterion.accept_stalled(mode, transform.space.size)
    return Reason.BREAKDOWN if failing(sweep) else 0


def failing(sweep: Sweep) -> list[Mode]:
    """The modes found that belong in the result, but do not pass."""
    modes, overall = sweep.found.modes, sweep.progress.goal
    kept = {*overall.best(modes), *overall.admitted(sweep.goal.best(modes))}
    return [mode for mode in modes if mode in kept and not mode.converged]


def _polish(mode: Mode, sweep: Sweep) -> int:
    """Run Lanczos from the mode's own vector, free of the errors that restarts have piled up.

    It may drift to a value that was not found yet. With that one locked, it is tried again.
    """
    found, anything = sweep.found, Goal(ALL, sweep.goal.target)
    for _ in range(sweep.basis_steps):
        found.arrange([other for other in found.modes if other is not mode] + [mode])
        found.modes.pop()
        first, vectors = len(found.modes), found.rows[found.end : found.end + mode.width].copy()
        harvest = replace(sweep, goal=anything).run(given_start=True)
        found.add(harvest.widths, harvest.estimates)
        doubt = mode.slack + mode.doubt
        if any(abs(new.sigma - mode.sigma) <= doubt for new in found.modes[first:]):
            break
        found.reserve(mode.width)
        found.rows[found.end : found.end + mode.width] = vectors
        found.add([mode.width], [mode])
        mode = found.modes[-1]
        if harvest.reason or not harvest.widths or mode not in failing(sweep):
            break
    return harvest.reason


def _rayleigh_ritz(found: Found) -> None:
    """Remove the part of the residuals that lies within the vectors found."""
    rows, before = found.rows[: found.end], found.modes
    if before:
        found.problem.space.orthonormalize(rows, found.constraints)
        found.modes = []
        found.add_orthonormal(found.problem.rotate_to_planes(rows, found.constraints), before)
