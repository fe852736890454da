"""The unknowns that a finite-element code leaves in its matrices, though they are not free."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from .._matrices.entries import as_aij, diagonal_of, local_rows
from .._vectors.operators import converts_directly, gives_diagonal, is_stored
from .._vectors.team import Team


def find(team: Team, matrix: PETSc.Mat, mass: PETSc.Mat | None) -> NDArray[np.bool_] | None:
    """Mark this rank's rows that hold nothing but Aᵢᵢ ≠ 0 or Bᵢᵢ = 0; None if no rank has any.

    Such a row makes its unknown zero in every finite eigenvector, so its column does not matter.
    """
    given = [one for one in (matrix, mass) if one is not None]
    if not all(is_stored(one) for one in given):
        return None
    diagonals = [_diagonal(one) for one in given]
    if any(diagonal is None for diagonal in diagonals):
        return None
    fixed = diagonals[0] != 0
    if mass is not None:
        fixed |= diagonals[1] == 0
    coupled = 0
    for one in given:
        if not _total(team, fixed.sum()):
            return None
        if (rows := local_rows(one, np.abs)) is None:
            return None
        first, stop = one.getOwnershipRange()
        others = np.diff(rows.indptr) - (rows[:, first:stop].diagonal() != 0)
        fixed &= others == 0
        coupled += others.sum() * (one is matrix)
    # With no coupling at all, A is diagonal: not a constrained problem, but a wrong one.
    wrong = not _total(team, coupled) and _total(team, np.count_nonzero(diagonals[0]))
    count = _total(team, fixed.sum())
    return fixed if 0 < count < matrix.getSize()[0] and not wrong else None


def without(matrix: PETSc.Mat, fixed: NDArray[np.bool_]) -> PETSc.Mat:
    free = np.flatnonzero(~fixed) + matrix.getOwnershipRange()[0]
    indices = PETSc.IS().createGeneral(free.astype(PETSc.IntType), comm=matrix.comm)
    with as_aij(matrix) as stored:
        assert stored is not None
        result = stored.createSubMatrix(indices, indices)
    indices.destroy()
    return result


def _diagonal(matrix: PETSc.Mat) -> Any:
    """Return the diagonal, untried against the product: it only names rows, which will be tried."""
    if gives_diagonal(matrix):
        return diagonal_of(matrix)
    if not converts_directly(matrix):
        return None
    with as_aij(matrix) as stored:
        return None if stored is None else diagonal_of(stored)


def _total(team: Team, count: Any) -> int:
    return int(team.sum_numbers([float(count)])[0])
