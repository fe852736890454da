"""Predicts the size of a matrix's factors from its pattern, before any factorization is tried.

The first estimate takes the bandwidth in the order of reverse Cuthill-McKee for the size of the
largest separator, as it is on a mesh, and the counts of nested dissection for the rest (George,
SIAM J. Numer. Anal. 10, 1973). On a tree, or with a dense row, that is far too much. So where a
decision is costly, a symbolic factorization in the order of minimum degree has the last word.

Both count one triangle, without the fill that pivoting adds. All is collective.
"""

import ctypes
import functools
import math
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._bridge import library
from .._matrices.distributed import from_local_rows
from .._matrices.entries import as_aij, local_rows
from .._memory import available_bytes
from .._vectors.storage import address, trim_heap

# For n rows and the bandwidth b, a factor has about n·(a·log₂b) + c·b² entries, and takes
# d·n·b + e·b³ operations. With these a, c, d and e, the entries come within a factor of four of
# minimum degree's, on 2-D and 3-D grids and on triangles, with 10⁴ and 10⁵ rows.
_ENTRIES_PER_LEVEL, _ENTRIES_AT_TOP = 2.0, 8.0
_OPERATIONS_PER_ROW, _OPERATIONS_AT_TOP = 10.0, 12.0
# A pattern with more entries than this is not gathered, which would take a gigabyte on one rank.
_MOST_GATHERED = 5e7
# Nested dissection, which the packages may choose, is granted so small a share of the entries that
# minimum degree leaves. A factorization is refused only if even that cannot fit.
_BEST_SHARE = 0.3
BYTES_PER_ENTRY = 8
_DENSE_ROW = 10  # times √n entries, which is AMD's own default


class Fill(NamedTuple):
    """The size of a Cholesky factor."""

    entries: float
    operations: float

    def times(self, width: float, triangles: int) -> "Fill":
        """Return it for so many unknowns in place of each, and one triangle or both."""
        return Fill(self.entries * width**2 * triangles, self.operations * width**3 * triangles)


class Pattern:
    """The nonzeros of a matrix, whose pattern is symmetric.

    They are gathered on the first rank. If they are too many, each rank's diagonal block stands for
    a subdomain.
    """

    def __init__(self, matrix: PETSc.Mat, nonzeros: float) -> None:
        self._matrix, self._comm = matrix, matrix.comm.tompi4py()
        self.size, self.nonzeros = matrix.getSize()[0], nonzeros
        self.is_gathered = self._comm.size == 1 or self.nonzeros <= _MOST_GATHERED
        self._bandwidth: float | None = None
        self._counted: Fill | None = None

    @classmethod
    def of(cls, matrix: PETSc.Mat) -> Self | None:
        """Return None for a matrix that has only products."""
        with as_aij(matrix) as stored:
            return None if stored is None else cls(matrix, stored.getInfo()["nz_used"])

    @property
    def bandwidth(self) -> float:
        if self._bandwidth is None:
            width = self._comm.allreduce(bandwidth(self.block), MPI.MAX)
            self._bandwidth = width * (1.0 if self.is_gathered else math.sqrt(self._comm.size))
        return self._bandwidth

    def estimated(self) -> Fill:
        size, width = self.size, self.bandwidth
        entries = _ENTRIES_PER_LEVEL * size * math.log2(1 + width) + _ENTRIES_AT_TOP * width**2
        operations = _OPERATIONS_PER_ROW * size * width + _OPERATIONS_AT_TOP * width**3
        return Fill(entries + self.nonzeros / 2, operations)

    def counted(self) -> Fill:
        """Return the symbolic factorization's count, which stops well beyond what could fit."""
        if self._counted is None:
            limit = 2 * self._memory / BYTES_PER_ENTRY / _BEST_SHARE
            fill = symbolic(self.block, minimum_degree(), limit)[1]
            self._counted = Fill(*self._comm.allreduce(np.array(fill)).tolist())
        return self._counted

    def least_bytes(self, width: float, triangles: int) -> float | None:
        """Return the least memory that the factors take, if that is more than the machines have."""
        memory, per_entry = self._memory, BYTES_PER_ENTRY * width**2 * triangles
        if self.size**2 / 2 * per_entry < memory:
            return None
        if self.estimated().entries * per_entry < _BEST_SHARE * memory:
            return None
        least = _BEST_SHARE * self.counted().entries * per_entry
        return least if least > memory else None

    @functools.cached_property
    def _memory(self) -> float:
        """The bytes that all ranks have together."""
        return float(self._comm.allreduce(memory_of_rank(self._comm)))

    @functools.cached_property
    def block(self) -> Any:
        """The square CSR matrix that this rank is to look at, which may be empty."""
        rows = local_rows(self._matrix)
        if not self.is_gathered:
            return rows[:, slice(*self._matrix.getOwnershipRange())]
        if self._comm.size == 1:
            return rows
        parts = self._comm.gather(rows)
        return scipy.sparse.vstack(parts, "csr") if parts else scipy.sparse.csr_matrix((0, 0))

    def let_go(self) -> None:
        """Free the copy of the entries. It is made again if it is needed."""
        if vars(self).pop("block", None) is not None:
            trim_heap(self.size)


def memory_of_rank(comm: MPI.Intracomm) -> float:
    """Return this rank's share of its machine's bytes."""
    if comm.size == 1:
        return available_bytes()
    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
    share = available_bytes(machine.size) / machine.size
    machine.Free()
    return share


def could_fit(fill: Fill, memory: float) -> bool:
    """Tell whether a better order than minimum degree, which gave this fill, could make it fit."""
    return _BEST_SHARE * BYTES_PER_ENTRY * fill.entries <= memory


def bandwidth(rows: Any) -> int:
    """Return the bandwidth of a square CSR matrix, in the order of reverse Cuthill-McKee."""
    if not rows.nnz:
        return 0
    places = inverse_of(reverse_cuthill_mckee(rows, symmetric_mode=True))
    filled = np.flatnonzero(np.diff(rows.indptr))
    first = np.minimum.reduceat(places[rows.indices], rows.indptr[filled])
    return int(np.abs(places[filled] - first).max())


def has_suitesparse(part: str) -> bool:
    """Tell whether PETSc has this part of SuiteSparse. Some builds list them one by one."""
    return any(map(PETSc.Sys.hasExternalPackage, ("suitesparse", part)))


def minimum_degree() -> str:
    """Return the name of PETSc's ordering by minimum degree, or of its stand-in."""
    return "amd" if has_suitesparse("amd") else "nd"


def symbolic(rows: Any, ordering: str, limit: float = 2.0**62) -> tuple[Any, Fill]:
    """Order a square CSR matrix, and count its factor until that exceeds so many entries."""
    if not (size := rows.shape[0]):
        return np.zeros(0, np.int64), Fill(0.0, 0.0)
    order = _ordered(rows, ordering)
    counts, work = np.zeros(size, np.int64), np.empty(2 * size, np.int64)
    pattern = [np.asarray(one, np.int64) for one in (rows.indptr, rows.indices)]
    places = inverse_of(order)
    function = library.loaded().skewsvd_count_fill
    number, pointer = ctypes.c_int64, ctypes.c_void_p
    function.restype, function.argtypes = number, [number, *[pointer] * 4, number, pointer, pointer]
    given = map(address, (*pattern, order, places))
    entries = function(size, *given, int(limit), address(counts), address(work))
    return order, Fill(float(entries), float(np.square(counts, dtype=float).sum()))


def _ordered(rows: Any, ordering: str) -> Any:
    """Order by PETSc, but put dense rows last: they would defeat its nested dissection."""
    is_dense = np.diff(rows.indptr) > _DENSE_ROW * math.sqrt(rows.shape[0])
    dense, rest = np.flatnonzero(is_dense), np.flatnonzero(~is_dense)
    if not len(rest):
        return dense
    matrix = from_local_rows(
        rows[rest][:, rest] if len(dense) else rows, len(rest), PETSc.COMM_SELF
    )
    orderings = matrix.getOrdering(ordering)
    order = np.concatenate([rest[orderings[0].indices], dense]).astype(np.int64)
    for one in (matrix, *orderings):
        one.destroy()
    return order


def inverse_of(order: Any) -> Any:
    """Return each index's place in a permutation."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places
