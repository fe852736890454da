"""Solves by substructures, one on each rank, which needs two short messages for each solve.

The *interface* has the unknowns that a later rank's rows refer to. The others are *inner* ones,
and those of different ranks are not coupled. So each rank eliminates its own, which leaves a dense
Schur complement S on the interface. The first rank factorizes that. All together is a Cholesky
factorization of the whole matrix, with the interface last. On one rank the interface is empty.

A rank's *part* is its rows of the lower triangle, on its own unknowns and on its *ghosts*, the
earlier ranks' that those rows refer to. The parts add up to the matrix, and so do their Schur
complements to S.
"""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import scipy.sparse
from mpi4py import MPI
from scipy.linalg import blas, lapack

from ..._errors import SolverError
from ..._vectors.rounding import Array
from ..fill import BYTES_PER_ENTRY, inverse_of, memory_of_rank
from . import cholmod
from .cholmod import Indices, Structure
from .fronts import Fronts, NotDefiniteError
from .ordering import elimination_order
from .supernodes import Supernodes

# S is solved with on one rank, while the others wait. If its triangle has up to this share of the
# entries of all the ranks' factors, two ranks are still no slower than one that holds all.
_GREATEST_DENSE_SHARE = 0.5
# An interface with more than this share of the unknowns comes of a numbering that ignores the mesh,
# and is not even analysed.
_GREATEST_INTERFACE = 0.125

_Value = TypeVar("_Value")


class UnsuitedError(Exception):
    """The interface is too large, or the factors do not fit."""


class Part:
    """One rank's rows of the lower triangle, on its ghosts and then its own unknowns."""

    def __init__(self, comm: MPI.Intracomm, rows: Any, first: int) -> None:
        """Take this rank's CSR rows, from the row `first` on. Collective."""
        count, size = rows.shape
        lower = _lower_triangle(rows, first)
        ghosts = np.unique(lower.indices[lower.indices < first]).astype(np.int64)
        interface = np.unique(np.concatenate(comm.allgather(ghosts)))
        if len(interface) > _GREATEST_INTERFACE * size:
            raise UnsuitedError
        self.ghost_count, self.interface_size = len(ghosts), len(interface)
        self.numbers = np.concatenate([ghosts, np.arange(first, first + count)])
        self.on_interface = np.isin(self.numbers, interface)
        self.places = np.searchsorted(interface, self.numbers[self.on_interface])  # in S
        self.triangle = _in_local_numbering(lower, ghosts, first) if comm.size > 1 else lower
        pattern = self.numbers, self.on_interface, self.triangle.indptr, self.triangle.indices
        self.pattern_key = _digest(*pattern)
        self.key = self.pattern_key + _digest(self.triangle.data)


class Substructures:
    """The factors. They refer to no PETSc object, and to no communicator."""

    def __init__(self, comm: MPI.Intracomm, part: Part, order: Indices | None) -> None:
        """Factorize collectively, in the `order` of earlier factors if the pattern is theirs.

        It raises NotDefiniteError or UnsuitedError on all ranks alike.
        """
        self.key, self.pattern_key = part.key, part.pattern_key
        self._places, self._interface_size = part.places, part.interface_size
        self._inner = inner = len(part.numbers) - len(part.places)
        self._ghosts = slice(inner, inner + part.ghost_count)
        memory = memory_of_rank(comm)
        structure = _together(comm, lambda: _analysed(part, order, memory))
        self._supernodes = Supernodes(structure, inner)
        fronts = Fronts(self._supernodes)
        self._refuse_unsuited(comm, fronts.peak_entries, memory)
        term = _together(comm, lambda: _schur_complement(fronts, part, structure.order))
        terms = comm.gather((part.places, term))
        self._dense = _together(comm, lambda: terms and _factor_of_sum(terms, part.interface_size))
        # A ghost has no entry in the right side. Its source is negative, and a solve zeroes it.
        self._sources = structure.order - part.ghost_count
        self._targets = inverse_of(structure.order)[part.ghost_count :]
        self._work = np.empty(len(structure.order))

    @property
    def order(self) -> Indices:
        """The order of elimination, in the part's numbering."""
        return self._sources + (self._ghosts.stop - self._ghosts.start)

    def solve(self, comm: MPI.Intracomm, right_side: Array, solution: Array) -> None:
        """Solve collectively, for this rank's part of a right side, which may be `solution`."""
        x = np.take(right_side, self._sources, out=self._work, mode="clip")
        x[self._ghosts] = 0.0
        self._supernodes.substitute(x, backward=False)
        if self._interface_size:
            self._solve_on_interface(comm, x[self._inner :])
        self._supernodes.substitute(x, backward=True)
        np.take(x, self._targets, out=solution, mode="clip")

    def _solve_on_interface(self, comm: MPI.Intracomm, x: Array) -> None:
        """Sum the ranks' condensed right sides, solve with S, and return each rank its part."""
        own, whole = np.zeros((2, self._interface_size))
        own[self._places] = x
        comm.Reduce(own, whole)
        if comm.rank == 0:
            for transposed in (0, 1):
                whole = blas.dtrsv(self._dense, whole, lower=1, trans=transposed)
        comm.Bcast(whole)
        x[:] = whole[self._places]

    def _refuse_unsuited(self, comm: MPI.Intracomm, peak_entries: int, memory: float) -> None:
        dense, entries = self._interface_size**2, comm.allreduce(self._supernodes.entries)
        peak_entries += (dense + comm.allreduce(len(self._places) ** 2)) * (comm.rank == 0)
        too_large = comm.allreduce(BYTES_PER_ENTRY * peak_entries > memory, MPI.LOR)
        if too_large or dense / 2 > _GREATEST_DENSE_SHARE * entries:
            raise UnsuitedError


def _together(comm: MPI.Intracomm, work: Callable[[], _Value]) -> _Value:
    """Do some work on each rank, and raise on all if it has failed on any."""
    failure: type[Exception] | None = None
    try:
        result = work()
    except NotDefiniteError:
        failure = NotDefiniteError
    except (UnsuitedError, MemoryError, OSError, SolverError):  # the last three for want of memory
        failure = UnsuitedError
    if failure := next(filter(None, comm.allgather(failure)), None):
        raise failure
    return result


def _analysed(part: Part, order: Indices | None, memory: float) -> Structure:
    if not len(part.numbers):
        raise UnsuitedError
    if order is None:
        order = elimination_order(part.triangle, part.numbers, part.on_interface, memory)
    return cholmod.analysed(part.triangle, order, postorder=not len(part.places))


def _schur_complement(fronts: Fronts, part: Part, order: Indices) -> Array:
    """Eliminate the inner unknowns, and return the lower triangle of what that leaves."""
    complement = fronts.factorize(part.triangle, order)
    if complement.size:
        entries = part.triangle[part.on_interface][:, part.on_interface].tocoo()
        complement[entries.row, entries.col] += entries.data
    return complement


def _factor_of_sum(terms: list[tuple[Indices, Array]], size: int) -> Array:
    schur = np.zeros((size, size), order="F")
    for places, term in terms:
        for index, place in enumerate(places):
            schur[places[index:], place] += term[index:, index]
    if size and lapack.dpotrf(schur, lower=1, clean=0, overwrite_a=1)[1]:
        raise NotDefiniteError
    return schur


def _lower_triangle(rows: Any, first: int) -> Any:
    """Return the entries up to the diagonal. Those beyond it are taken to mirror them."""
    rows.sort_indices()
    numbers = np.arange(first, first + rows.shape[0], dtype=rows.indices.dtype)
    kept = np.flatnonzero(rows.indices <= np.repeat(numbers, np.diff(rows.indptr)))
    starts = np.searchsorted(kept, rows.indptr)
    return scipy.sparse.csr_matrix((rows.data[kept], rows.indices[kept], starts), rows.shape)


def _in_local_numbering(lower: Any, ghosts: Indices, first: int) -> Any:
    """Return the triangle on the ghosts, whose rows are empty, and then this rank's unknowns."""
    columns, size = lower.indices - (first - len(ghosts)), len(ghosts) + lower.shape[0]
    earlier = lower.indices < first
    columns[earlier] = np.searchsorted(ghosts, lower.indices[earlier])
    starts = np.pad(lower.indptr, (len(ghosts), 0))
    return scipy.sparse.csr_matrix((lower.data, columns, starts), (size, size))


def _digest(*arrays: Any) -> bytes:
    """Return a hash of the arrays, by which a matrix is known again without a copy of it."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()
