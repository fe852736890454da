"""An AIJ matrix's own arrays on this rank: its diagonal block, and the rest of its rows."""

import ctypes
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._bridge import library
from . import formats
from .formats import Csr


def can_pack(matrix: PETSc.Mat) -> bool:
    return matrix.getType() in (PETSc.Mat.Type.SEQAIJ, PETSc.Mat.Type.MPIAIJ)


class Blocks:
    def __init__(self, matrix: PETSc.Mat) -> None:
        self.kernels = formats.declare(library.loaded())
        self.bounds = matrix.getOwnershipRanges()
        own, others, numbers = (ctypes.c_void_p() for _ in range(3))
        library.call("blocks", matrix.handle, *map(ctypes.byref, (own, others, numbers)))
        self.own, self.others = _lent(own), _lent(others) if others else None
        count = self.others.columns if self.others and self.others.entries else 0
        self.ghost_numbers = _array(numbers.value, count, PETSc.IntType).astype(np.int64)

    def ghost_entries(self) -> tuple[Any, Any]:
        """The row and the ghost of each nonzero entry outside the diagonal block."""
        block = self.others
        assert block is not None
        lengths = np.diff(_array(block.starts, block.rows + 1, PETSc.IntType))
        nonzero = _array(block.values, block.entries, PETSc.ScalarType) != 0
        columns = _array(block.indices, block.entries, PETSc.IntType)
        return np.repeat(np.arange(block.rows), lengths)[nonzero], columns[nonzero]


def _lent(block: ctypes.c_void_p) -> Csr:
    rows = Csr()
    library.call("lend_rows", block, ctypes.byref(rows))
    return rows


def _array(pointer: int | None, count: int, dtype: Any) -> Any:
    size = count * np.dtype(dtype).itemsize
    memory: Any = (ctypes.c_char * size).from_address(pointer) if pointer else b""
    return np.frombuffer(memory, dtype)
