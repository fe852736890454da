"""Deals the rows out anew, for a layout that suits our own products or factors better."""

from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from .._vectors.rounding import Array
from .blocks import Blocks
from .ghosts import Ghosts

_STEPS = 3  # on Yee's grid, every component is so near to every other
_BINS_PER_RANK = 512  # for the keys' histogram, which balances the ranks to a fraction of a percent


class Relayout:
    """A permutation of the rows over the ranks. All methods are collective."""

    def __init__(self, comm: MPI.Intracomm, first: int, owners: Any) -> None:
        """Take the new owner of each of this rank's rows, which begin with the row `first`."""
        numbers = np.arange(first, first + len(owners))
        order = np.argsort(owners, kind="stable")
        counts = np.bincount(owners, minlength=comm.size)
        received = comm.alltoall(np.split(numbers[order], np.cumsum(counts)[:-1]))
        self._comm, self._order = comm, order
        self._numbers = np.concatenate(received)  # the user's, of the rows that this rank now has
        self._sent, self._received = counts, [len(part) for part in received]
        self.local_size = len(self._numbers)

    def matrix(self, matrix: PETSc.Mat) -> PETSc.Mat:
        """Return a copy in the new layout."""
        rows = PETSc.IS().createGeneral(self._numbers.astype(PETSc.IntType), comm=matrix.comm)
        try:
            return matrix.createSubMatrix(rows, rows)
        finally:
            rows.destroy()

    def forward(self, x: Any) -> Any:
        """Return a vector of the user's in the new layout."""
        moved = np.empty(self.local_size, x.dtype)
        self._comm.Alltoallv((x[self._order], self._sent), (moved, self._received))
        return moved

    def back(self, moved: Array, x: Array) -> None:
        """Write a vector in the new layout into one of the user's."""
        arrived = np.empty(len(x))
        self._comm.Alltoallv((moved, self._received), (arrived, self._sent))
        x[self._order] = arrived


def by_regions(blocks: Blocks, comm: MPI.Intracomm) -> Relayout:
    """Return the layout in which each rank has all the fields of one region of the mesh.

    A matrix that is numbered field by field, as [[0, C], [-Cᵀ, 0]] is, gives each rank whole
    fields. But the first field is usually numbered along the mesh. So each row takes the least
    index within a few steps of it, which is that of a nearby unknown of the first field, and the
    rows are split evenly by that key.
    """
    keys = np.arange(*blocks.bounds[comm.rank : comm.rank + 2], dtype=np.int64)
    for _ in range(_STEPS):
        theirs = Ghosts.fetch(comm, blocks.ghost_numbers, blocks.bounds, keys)
        keys = blocks.least_of_neighbours(keys, theirs)
    bins, end = _BINS_PER_RANK * comm.size, comm.allreduce(int(keys.max(initial=0)), MPI.MAX) + 1
    places = keys * bins // end
    counts = comm.allreduce(np.bincount(places, minlength=bins))
    before = np.cumsum(counts) - counts
    return Relayout(comm, blocks.bounds[comm.rank], (before * comm.size // counts.sum())[places])
