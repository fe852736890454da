"""Cuts the mesh into a slab for each rank, where the user's numbering gives no small interface.

That is so for a matrix that is numbered field by field, or as a mesh generator left it. The slabs
are equal runs in the order of reverse Cuthill-McKee, whose levels cross the mesh.
"""

import numpy as np
from petsc4py import PETSc
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._products.relayout import Relayout
from ..fill import Pattern, inverse_of
from .ordering import node_size


def slabs_of(matrix: PETSc.Mat) -> Relayout | None:
    """Return the new layout collectively, or None if the pattern is too large to gather."""
    comm, pattern = matrix.comm.tompi4py(), Pattern.of(matrix)
    if pattern is None or not pattern.is_gathered:
        return None
    rows, parts = pattern.block, None
    if comm.rank == 0:
        numbers = np.arange(pattern.size)
        places = inverse_of(reverse_cuthill_mckee(rows, symmetric_mode=True))
        # A node's unknowns stay together, so that each slab can be ordered by its nodes.
        keys = places[numbers - numbers % node_size(rows, numbers)]
        owners = np.searchsorted(np.sort(keys), keys) * comm.size // pattern.size
        parts = np.split(owners, matrix.getOwnershipRanges()[1:-1])
    return Relayout(comm, matrix.getOwnershipRange()[0], comm.scatter(parts))
