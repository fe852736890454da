"""PETSc saves an SBAIJ matrix as its upper block triangle, with nothing to say that it did."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from mpi4py import MPI
from petsc4py import PETSc

from ..._matrices.distributed import from_local_rows
from ..._vectors.team import Team


def complete(matrix: PETSc.Mat, rows: Any, team: Team) -> bool:
    """Collective. Add the lower triangle, if this rank's `rows` and the others' are such a one."""
    above = _above_diagonal_blocks(rows, matrix.getOwnershipRange()[0], team)
    if above is None:
        return False
    upper = from_local_rows(above, matrix.getSize()[0], matrix.getComm())
    lower = upper.transpose(PETSc.Mat())
    matrix.axpy(1.0, lower, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    upper.destroy()
    lower.destroy()
    return True


def _above_diagonal_blocks(rows: Any, first_row: int, team: Team) -> Any | None:
    """The entries that lack their mirror image; None if this is no such triangle."""
    entries = rows.tocoo()
    row, column = entries.row.astype(np.int64) + first_row, entries.col
    # Diagonal blocks are stored whole, zeros too, so the lowest entry tells their size.
    block = 1 + team.comm.allreduce(int((row - column).max(initial=0)), op=MPI.MAX)
    above = column // block > row // block
    fits = not (column // block < row // block).any() and not (np.diff(rows.indptr) % block).any()
    if not team.comm.allreduce(fits, op=MPI.LAND):
        return None
    if not team.comm.allreduce(bool(entries.data[above].any()), op=MPI.LOR):
        return None
    positions = entries.row[above], column[above]
    return scipy.sparse.csr_matrix((entries.data[above], positions), rows.shape)
