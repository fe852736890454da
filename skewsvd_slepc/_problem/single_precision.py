"""Matrices that were computed in single precision, and have their symmetry only to that level."""

import numpy as np
from petsc4py import PETSc

from .._matrices.distributed import from_local_rows, mirror_parts
from .._matrices.entries import local_rows
from .._vectors.space import Space

DEFECT_LIMIT = 32 * float(np.finfo(np.float32).eps)


def exact_part(space: Space, matrix: PETSc.Mat, sign: int, declared: bool) -> PETSc.Mat | None:
    """(M + sign·Mᵀ)/2, if the rest is single precision's rounding errors.

    Unless that precision is declared, the entries must show it: they fit it, and fill it.
    """
    if (parts := mirror_parts(matrix, sign)) is None:
        return None
    if not declared:
        entries = local_rows(matrix).data
        narrow = entries.astype(np.float32)
        filled = np.count_nonzero(narrow.view(np.uint32) & 0xF)
        counts = [float(np.count_nonzero(narrow != entries)), float(filled), float(len(entries))]
        wider, used, total = space.team.sum_numbers(counts)
        if wider or used < total / 2:
            return None
    kept, rest = (space.length(np.ascontiguousarray(part.data)) for part in parts)
    fits = rest <= DEFECT_LIMIT * kept
    return from_local_rows(parts[0].tocsr(), space.size, matrix.comm) if fits else None
