"""The same matrix in PETSc's other types, some of which petsc4py cannot make."""

import ctypes

from petsc4py import PETSc

from skewsvd_slepc._bridge import library, stack

from .harness import WORLD, distribute

_PETSC = ctypes.CDLL(str(stack.locate("petsc").libraries[0]))


def nest(matrix):
    """With nested vectors. Each rank's rows are its part of one half, then of the other."""
    halves = (slice(matrix.shape[0] // 2), slice(matrix.shape[0] // 2, None))
    blocks = [[distribute(matrix[rows, columns]) for columns in halves] for rows in halves]
    result = PETSc.Mat().createNest(blocks)
    assert not _PETSC.MatNestSetVecType(ctypes.c_void_p(result.handle), b"nest")
    result.assemble()
    assert result.createVecRight().getType() == "nest"
    return result


def maij(matrix, copies):
    """matrix ⊗ I."""
    handle, inner = ctypes.c_void_p(), distribute(matrix)
    assert not _PETSC.MatCreateMAIJ(ctypes.c_void_p(inner.handle), copies, ctypes.byref(handle))
    return library.wrap(PETSc, "PyPetscMat_New", handle.value)


def constant_diagonal(size, value):
    result = PETSc.Mat().create()
    result.setSizes(size)
    result.setType("constantdiagonal")
    result.setUp()
    result.assemble()
    result.shift(value)
    return result


def sbaij(matrix):
    plain = distribute(matrix)
    plain.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return plain.convert("sbaij")


GARBLES_SELL = WORLD.size > 1 and (3, 20) <= PETSc.Sys.getVersion() <= (3, 25, 2)


def sell(matrix):
    """Converted, where this PETSc does that right."""
    source = distribute(matrix)
    if not GARBLES_SELL:
        return source.convert("sell")
    result = PETSc.Mat().create()
    result.setSizes(source.getSizes())
    result.setType("sell")
    result.setUp()
    result.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    for row in range(*source.getOwnershipRange()):
        result.setValues([row], *source.getRow(row))
    result.assemble()
    return result
