"""Packs the two halves of a bipartite matrix, on a layout that makes them short on every rank."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from .._vectors.halved import HalvedSpace
from .._vectors.space import Space
from .blocks import Blocks
from .colours import two_colours
from .packed import Packed, pack_halves
from .relayout import by_regions

# Both halves are as long as the larger colour. With this share of the rows, the vector work still
# falls by 30%, of the 50% that is possible. Staggered grids in 2-D have two thirds.
_LARGEST_SHARE = 0.7


def halves_of(
    whole: Space, matrix: PETSc.Mat, shorter: bool
) -> tuple[HalvedSpace, list[Packed]] | None:
    """Return the halved space, and the rows of each colour with a diagonal B scaled away.

    Return None if A is not bipartite, or if the halves have to be `shorter` and are not.
    """
    comm, layout = whole.team.comm, None
    if (colours := two_colours(blocks := Blocks(matrix), comm)) is None:
        return None
    if shorter and not _are_short(colours, comm):
        ones = comm.allreduce(int(np.count_nonzero(colours)))
        if max(ones, whole.size - ones) > _LARGEST_SHARE * whole.size:
            return None
        layout = by_regions(blocks, comm)
        colours = layout.forward(colours)
        if not _are_short(colours, comm):
            return None
    space = HalvedSpace(whole, colours, layout)
    with ExitStack() as cleanup:
        if layout is not None or whole.equilibration is not None:
            matrix = matrix.duplicate(copy=True) if layout is None else layout.matrix(matrix)
            cleanup.callback(matrix.destroy)
        if (scaling := whole.equilibration) is not None:
            vector = matrix.createVecLeft()
            cleanup.callback(vector.destroy)
            vector.array_w[:] = scaling if layout is None else layout.forward(scaling)
            matrix.diagonalScale(vector, vector)
        return space, pack_halves(Blocks(matrix), comm, space.members)


def _are_short(colours: Any, comm: MPI.Intracomm) -> bool:
    ones = int(np.count_nonzero(colours))
    sizes = max(ones, len(colours) - ones), len(colours)
    longer, rows = (comm.allreduce(size, MPI.MAX) for size in sizes)
    return bool(longer <= _LARGEST_SHARE * rows + 1)
