"""Rayleigh-Ritz with A itself, which finds the planes and null vectors within a block of real rows.

For B-orthonormal rows Z, the projection Z·A·Zᵀ is skew-symmetric. Its real Schur form has a 2 × 2
block for each plane, and a zero for each null vector.
"""

import numpy as np
import scipy.linalg

from .._vectors.kernels import combine
from .._vectors.product import Product
from .._vectors.rounding import Array
from .._vectors.team import Team

# A first-order correction of this size leaves an error of its square, 1e-6. A larger one means that
# the fixed rows are not nearly invariant.
_GREATEST_TILT = 1e-3


def rotate_to_planes(
    team: Team, matrix: Product, image: Array, rows: Array, fixed: int, zero: float
) -> list[int]:
    """Rotate rows[fixed:] to the real Schur form of A. A block below `zero` is two null vectors."""
    projected: Array = np.empty((len(rows), len(rows)))
    for column, vector in zip(projected.T, rows, strict=True):
        matrix(vector, image)
        column[:] = rows @ image
    projected = team.sum(projected)
    projected = (projected - projected.T) / 2
    form, rotation = scipy.linalg.schur(projected[fixed:, fixed:])
    widths = np.ones(len(form))  # at the start of each block
    for start in np.flatnonzero(np.abs(np.diag(form, -1)) > zero):
        widths[start : start + 2] = 2, 0
    weights = np.vstack([_tilt(projected, fixed, rotation), rotation])
    combine(rows, team.agree(weights), rows[fixed:])
    return [int(width) for width in team.agree(widths) if width]


def _tilt(projected: Array, fixed: int, rotation: Array) -> Array:
    """Return the small components that true eigenvectors have along inexact fixed rows.

    This is first-order perturbation theory. Where it would not be small, the space is not
    nearly invariant, or the two values are equal, and nothing is changed.
    """
    if not fixed:
        return np.zeros((0, len(rotation)))
    outer_values, outer = np.linalg.eigh(1j * projected[:fixed, :fixed])
    inner_values, inner = np.linalg.eigh(1j * projected[fixed:, fixed:])
    between = outer.conj().T @ (1j * projected[:fixed, fixed:]) @ inner
    gaps = inner_values - outer_values[:, None]
    tilt = np.where(np.abs(between) < _GREATEST_TILT * np.abs(gaps), between / gaps, 0.0)
    return np.asarray((outer @ tilt @ inner.conj().T).real @ rotation)
