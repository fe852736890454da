"""Looks for the cause of a residual that stays above the tolerance, and names what it finds."""

import math

import numpy as np

from .._transforms.transform import Transform
from .._vectors.rounding import RESIDUAL_FLOOR
from .found import Found
from .goal import Mode

# A cause is named if it accounts for at least this share of the residual.
_SHARE = 0.1


def causes(found: Found, mode: Mode, transform: Transform | None, solver_advice: str) -> list[str]:
    """Return a clause for each cause that a measurement bears out. It takes a few products."""
    problem, measured, clauses = found.problem, mode.measured, []
    assert measured is not None
    levels = problem.levels
    if measured.backward_error <= found.criterion.stalled_level(problem):
        return [
            "the tolerance is below what rounding errors allow, as the backward error is down to "
            f"{measured.backward_error:.1e}"
        ]
    defect = problem.sample_defect()
    felt = (defect - RESIDUAL_FLOOR) * math.sqrt(problem.space.size)
    if felt >= _SHARE * measured.backward_error:
        clauses.append(f"the matrix is skew-symmetric only to about {defect:.1e}")
    if _along_deflated(found, mode) >= _SHARE:
        clauses.append("the deflation space is not invariant")
    if transform and (residual := transform.solve_residual) >= _SHARE * found.criterion.tolerance:
        clauses.append(
            f"the linear solves are too inexact, with relative residuals of {residual:.1e}"
            + solver_advice
        )
    if not clauses and levels.graded and transform and transform.smallest:
        decades = math.log10(levels.scale / levels.softest)
        clauses.append(
            f"the rows' sizes span {decades:.0f} decades, and products alone do not resolve the "
            "soft ones. Use shift-and-invert"
        )
    return clauses


def _along_deflated(found: Found, mode: Mode) -> float:
    """Return the share of the mode's residual that lies in the deflation space."""
    problem, image = found.problem, found.problem.work[0]
    if not found.deflated:
        return 0.0
    first = found.deflated + sum(other.width for other in found.modes[: found.modes.index(mode)])
    parts: list[float] = []
    for vector in found.rows[first : first + mode.width]:
        problem.matrix(vector, image)
        parts.extend(problem.space.team.sum(found.rows[: found.deflated] @ image))
    return float(np.hypot.reduce(parts, initial=0.0)) / mode.error_bound
