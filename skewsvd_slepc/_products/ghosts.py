"""Brings each rank the entries of a vector that other ranks own and its rows refer to."""

from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from .._vectors.rounding import Array

_LEAST_DENSITY = 0.5  # at which a whole stretch is sent, to spare gathering its entries


class Ghosts:
    def __init__(self, comm: MPI.Intracomm, wanted: NDArray[np.int64], bounds: Any) -> None:
        """Collective. `wanted` are ascending global indices, and `bounds` the ranks' first ones."""
        self._comm = comm.Dup()  # PETSc's own messages must not meet ours
        self.places = np.empty(len(wanted), np.int64)  # of the wanted ones, in `values`
        requests: list[Any] = [None] * comm.size
        stretches, size, cuts = [], 0, np.searchsorted(wanted, bounds)
        for owner in np.flatnonzero(np.diff(cuts)):
            part = slice(cuts[owner], cuts[owner + 1])
            indices = wanted[part] - bounds[owner]
            first, stop = int(indices[0]), int(indices[-1]) + 1
            dense = len(indices) >= _LEAST_DENSITY * (stop - first)
            requests[owner] = slice(first, stop) if dense else indices
            self.places[part] = size + (indices - first if dense else np.arange(len(indices)))
            stretches.append(
                (int(owner), size, size := size + (stop - first if dense else len(indices)))
            )
        self.values = np.zeros(size)
        self._receives = [(owner, self.values[start:stop]) for owner, start, stop in stretches]
        asked = enumerate(self._comm.alltoall(requests))
        self._sends = [(rank, entries) for rank, entries in asked if entries is not None]

    @classmethod
    def fetch(cls, comm: MPI.Intracomm, wanted: NDArray[np.int64], bounds: Any, x: Array) -> Array:
        """Collective. Those entries of x, once."""
        ghosts = cls(comm, wanted, bounds)
        MPI.Request.Waitall(ghosts.start(x))
        ghosts.close()
        return ghosts.values[ghosts.places]

    def start(self, x: Array) -> list[MPI.Request]:
        comm = self._comm
        self._outgoing = [(rank, x[entries]) for rank, entries in self._sends]
        requests = [comm.Irecv(part, rank) for rank, part in self._receives]
        return requests + [comm.Isend(part, rank) for rank, part in self._outgoing]

    def close(self) -> None:
        self._comm.Free()
