"""What is done when a true residual misses the tolerance that its estimate had met."""

import math
from dataclasses import replace

import numpy as np
import scipy.linalg

from .._transforms.choice import Choice
from .._transforms.transform import Transform
from .._vectors.kernels import combine
from .._vectors.rounding import EPSILON, ZERO_LEVEL, Array
from .found import Found
from .goal import Mode
from .settings import Reason
from .sweep import Sweep

_MOST_ROUNDS = 12


def refine(found: Found, transform: Transform, sweep: Sweep) -> int:
    """Improve the modes found until all pass or progress ends. Returns a reason to stop, or 0."""
    best, sweep = math.inf, replace(sweep, choice=Choice(transform))
    transform.sharpen()
    for attempt in range(_MOST_ROUNDS):
        _rayleigh_ritz(found)
        failing = [mode for mode in found.modes if not mode.converged]
        worst = max((mode.backward_error for mode in failing), default=0.0)
        if not failing or (attempt > 1 and worst > best / 2):
            break
        best = min(best, worst)
        for mode in failing:
            # The estimate passed, so it is too hopeful by at least this much.
            excess = min(mode.error / found.criterion.tolerance, 1 / EPSILON)
            sweep.progress.report.refinements += 1
            if reason := _polish(found, mode, replace(sweep, polish=4 * 8**attempt * excess)):
                return reason
        if all(mode.converged for mode in found.modes):
            break
    for mode in found.modes:
        found.criterion.accept_stalled(mode, transform.space.size)
    return 0 if all(mode.converged for mode in found.modes) else Reason.BREAKDOWN


def _polish(found: Found, mode: Mode, sweep: Sweep) -> int:
    """Run Lanczos from the mode's own vector, free of the errors that restarts have piled up."""
    found.arrange([other for other in found.modes if other is not mode] + [mode])
    found.modes.pop()
    sweep.choice.base.clean(*found.rows[found.end : found.end + 2])
    harvest = sweep.run(given_start=True)
    found.add(harvest.modes)
    return harvest.reason


def _rayleigh_ritz(found: Found) -> None:
    """Remove the part of the residuals that lies within the vectors found."""
    problem, fixed = found.problem, found.constraints
    rows, image = found.rows[: found.end], problem.work[0]
    problem.space.orthonormalize(rows, fixed)
    projected: Array = np.empty((len(rows), len(rows)))
    for column, vector in zip(projected.T, rows, strict=True):
        problem.matrix(vector, image)
        column[:] = rows @ image
    projected = problem.space.team.sum(projected)
    projected = (projected - projected.T) / 2

    rotation, widths = _planes(projected[fixed:, fixed:], ZERO_LEVEL * problem.norm)
    widths = problem.space.team.agree(widths)
    weights = np.vstack([_tilt(projected, fixed, rotation), rotation])
    combine(rows, problem.space.team.agree(weights), rows[fixed:])
    before, found.modes = found.modes, []
    found.add_orthonormal([replace(before[0], width=int(width)) for width in widths if width])
    for mode in found.modes:
        mode.slack = min(before, key=lambda old: abs(old.sigma - mode.sigma)).slack


def _planes(skew: Array, zero: float) -> tuple[Array, Array]:
    """An orthogonal matrix that makes `skew` block diagonal, and each block's size at its start."""
    form, vectors = scipy.linalg.schur(skew)
    widths = np.ones(len(skew))
    for start in np.flatnonzero(np.abs(np.diag(form, -1)) > zero):
        widths[start : start + 2] = 2, 0
    return vectors, widths


def _tilt(projected: Array, fixed: int, rotation: Array) -> Array:
    """The small components along an inexact deflation space that true eigenvectors have.

    This is first-order perturbation theory. Where it would not be small, the space is not
    nearly invariant, or the two values are equal, and nothing is changed.
    """
    if not fixed:
        return np.zeros((0, len(rotation)))
    outer_values, outer = np.linalg.eigh(1j * projected[:fixed, :fixed])
    inner_values, inner = np.linalg.eigh(1j * projected[fixed:, fixed:])
    coupling = outer.conj().T @ (1j * projected[:fixed, fixed:]) @ inner
    gaps = inner_values - outer_values[:, None]
    tilt = np.where(np.abs(coupling) < 1e-3 * np.abs(gaps), coupling / gaps, 0.0)
    return np.asarray((outer @ tilt @ inner.conj().T).real @ rotation)
