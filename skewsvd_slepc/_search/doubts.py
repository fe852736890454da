"""Marks the values of a result that errors in the matrices leave open, and says so in words."""

from .._problem.levels import Levels
from .._vectors.rounding import ZERO_LEVEL
from .goal import Mode

# Rounding alone passes backward errors up to this. A larger one was excused by the defect.
_ABOVE_ROUNDING = 4 * ZERO_LEVEL


def mark(modes: list[Mode], levels: Levels, lower: float) -> list[str]:
    """Set each mode's uncertainty, and return notes for the user. No σ below `lower` was sought."""
    lowest = min((mode.sigma for mode in modes if mode.sigma), default=0.0)
    for mode in modes:
        assert mode.measured is not None
        mode.uncertainty = levels.uncertainty(mode.measured)
        mode.in_doubt = levels.is_in_doubt(mode.measured, lowest)
    notes = []
    if doubtful := [mode for mode in modes if mode.in_doubt]:
        bound = max(max(mode.sigma, mode.uncertainty) for mode in doubtful)
        notes.append(
            f"errors in the entries leave it open whether values up to {bound:.1e} are zero"
        )
    elif 0 < lower < levels.blur and levels.is_material(levels.blur, lowest):
        notes.append(
            f"B is singular to rounding level, so a value below {levels.blur:.1e} cannot be told "
            "from zero, and would be passed over"
        )
    excused = (mode.backward_error for mode in modes if mode.at_rounding_level)
    if levels.defect > ZERO_LEVEL and max(excused, default=0.0) > _ABOVE_ROUNDING:
        notes.append(
            f"the matrices have their symmetry only to about {levels.defect:.1e}, which limits the "
            "residuals"
        )
    return notes
