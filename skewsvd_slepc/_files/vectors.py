"""Vectors from a file, laid out as a matrix's."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
from petsc4py import PETSc

from .._errors import InputError
from .._vectors.team import Team
from .limits import BYTES_PER_ROW_TO_CONVERT, Budget
from .request import Request
from .shares import naming, read_share


def read_vectors(
    path: str | os.PathLike[str], matrix: PETSc.Mat, name: str | int | None = None
) -> list[PETSc.Vec]:
    """Collective. u₁, v₁, u₂, … of a result, PETSc's binary vectors, or any matrix's columns.

    Imaginary vectors are divided by i, which keeps their span.
    """
    team = Team(matrix.getComm().tompi4py())
    request = Request(
        Path(path),
        Budget(BYTES_PER_ROW_TO_CONVERT, team.size),
        None if name is None else str(name),
        vector_size=matrix.getSize()[0],
    )
    starts = matrix.getOwnershipRanges().tolist()
    rows = read_share(request, team, lambda _, rank: range(starts[rank], starts[rank + 1])).rows
    with team, naming(request):
        if not np.isfinite(rows.data).all():
            raise InputError("a vector has NaN or Inf")
    vectors = []
    for column in rows.toarray().T:
        vectors.append(matrix.createVecLeft())
        vectors[-1].array_w[:] = column
    return vectors
