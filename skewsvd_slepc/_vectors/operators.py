"""What a PETSc matrix offers beside its product, judged by its type and by what it wraps.

MatHasOperation cannot tell: a wrapper claims an operation whether or not the wrapped matrix has it.
"""

import ctypes
from collections.abc import Iterator
from itertools import count

import numpy as np
from petsc4py import PETSc

from .._bridge import library

AIJ = (PETSc.Mat.Type.SEQAIJ, PETSc.Mat.Type.MPIAIJ)
SHELLS = (PETSc.Mat.Type.SHELL, PETSc.Mat.Type.PYTHON)
_WITH_ROWS = (*AIJ, "seqbaij", "mpibaij", "seqdense", "mpidense")  # MatGetRow gives whole ones
_VIRTUAL_SUBMATRIX = "submatrix"


def wrapped(matrix: PETSc.Mat) -> Iterator[PETSc.Mat]:
    """Yield the blocks of a nest, or the operands of a transpose, composite or normal matrix."""
    if matrix.getType() == PETSc.Mat.Type.NEST:
        places = np.ndindex(*matrix.getNestSize())
        yield from filter(None, (matrix.getNestSubMatrix(*place) for place in places))
        return
    for index in count():
        handle = ctypes.c_void_p()
        library.call("wrapped_matrix", matrix.handle, index, ctypes.byref(handle))
        if not handle.value:
            return
        yield library.wrap(PETSc, "PyPetscMat_New", handle.value)


def is_stored(matrix: PETSc.Mat) -> bool:
    """Tell collectively whether no shell is part of the matrix."""
    if matrix.getType() == _VIRTUAL_SUBMATRIX:
        return gives_diagonal(matrix)  # the only sign of what lies behind it
    return matrix.getType() not in SHELLS and all(map(is_stored, wrapped(matrix)))


def converts_directly(matrix: PETSc.Mat) -> bool:
    """Tell whether conversion to AIJ copies entries. Otherwise it may take a product per column."""
    if matrix.getType() == PETSc.Mat.Type.NEST:
        return all(map(converts_directly, wrapped(matrix)))
    families = ("aij", "sell", "dense", "diagonal")
    return matrix.getType() == "is" or any(name in matrix.getType() for name in families)


def aij_copy(matrix: PETSc.Mat) -> PETSc.Mat | None:
    """Convert collectively, or return None if PETSc cannot."""
    state = matrix.stateGet()
    try:
        return matrix.convert(PETSc.Mat.Type.AIJ, PETSc.Mat())
    except PETSc.Error:
        return None
    finally:
        # PETSc assembles a parallel BAIJ or SELL matrix anew to convert it. Its entries stay, but
        # SLEPc would refuse it as modified.
        matrix.stateSet(state)


def gives_diagonal(matrix: PETSc.Mat) -> bool:
    """Tell collectively whether MatGetDiagonal works."""
    kind = matrix.getType()
    if kind == PETSc.Mat.Type.PYTHON:
        return hasattr(matrix.getPythonContext(), "getDiagonal")
    if kind == PETSc.Mat.Type.NEST:
        blocks = [matrix.getNestSubMatrix(i, i) for i in range(min(matrix.getNestSize()))]
        return all(gives_diagonal(block) for block in blocks if block)
    if not library.ask("claims_diagonal", matrix.handle):
        return False
    if kind in ("normal", "normalh"):
        return all(inner.getType() in _WITH_ROWS for inner in wrapped(matrix))
    if kind == _VIRTUAL_SUBMATRIX:
        return _diagonal_succeeds(matrix)  # PETSc does not give out its parent
    return all(map(gives_diagonal, wrapped(matrix)))


def _diagonal_succeeds(matrix: PETSc.Mat) -> bool:
    diagonal = matrix.createVecLeft()
    try:
        matrix.getDiagonal(diagonal)
    except PETSc.Error:
        return False
    finally:
        diagonal.destroy()
    return True
