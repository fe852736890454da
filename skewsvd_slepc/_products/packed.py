"""A skew-symmetric AIJ matrix, packed on all its ranks."""

import ctypes

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from .._bridge import library
from .._vectors.rounding import Array
from . import formats
from .formats import Block, Csr
from .ghosts import Ghosts


def can_pack(matrix: PETSc.Mat) -> bool:
    return matrix.getType() in (PETSc.Mat.Type.SEQAIJ, PETSc.Mat.Type.MPIAIJ)


class PackedMatrix:
    def __init__(self, matrix: PETSc.Mat, comm: MPI.Intracomm) -> None:
        """Collective."""
        kernels = formats.declare(library.loaded())
        path = kernels.skewsvd_best_path()
        own, others, numbers = (ctypes.c_void_p() for _ in range(3))
        library.call("blocks", matrix.handle, *map(ctypes.byref, (own, others, numbers)))
        rows = _lent(own)
        rows.mirrored = True
        self._own = Block(kernels, rows, path)
        self._ghosts = self._others = None
        if comm.size > 1:
            rows, index = _lent(others), np.dtype(PETSc.IntType)
            raw = ctypes.string_at(numbers, rows.columns * index.itemsize) if rows.entries else b""
            wanted = np.frombuffer(raw, index).astype(np.int64)
            self._ghosts = Ghosts(comm, wanted, matrix.getOwnershipRanges())
            rows.renumbered, rows.columns = (
                formats.address(self._ghosts.places),
                len(self._ghosts.values),
            )
            self._others = Block(kernels, rows, path) if rows.entries else None
        self.description = f"packed as {self._own.kind}, {formats.PATHS[path]}"

    def multiply(self, x: Array, y: Array, alpha: float, z: Array | None, beta: float) -> float:
        """y = α·A·x + β·z. Returns this rank's y·y where that came for free, and else -1."""
        if self._ghosts is None:
            return self._own.multiply(x, y, alpha, z, beta)
        requests = self._ghosts.start(x)
        square = self._own.multiply(x, y, alpha, z, beta)
        MPI.Request.Waitall(requests)
        if self._others is None:
            return square
        self._others.multiply(self._ghosts.values, y, alpha, y, 1.0)
        return -1.0

    def polynomial(self, y: Array, work: Array, scale: float, factors: Array) -> None:
        if self._ghosts is None:
            return self._own.polynomial(y, work, scale, factors)
        for factor in factors.tolist():
            self.multiply(y, work, scale, None, 0.0)
            self.multiply(work, y, factor, y, 1.0)

    def close(self) -> None:
        if self._ghosts is not None:
            self._ghosts.close()


def _lent(block: ctypes.c_void_p) -> Csr:
    rows = Csr()
    library.call("lend_rows", block, ctypes.byref(rows))
    return rows
