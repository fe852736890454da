"""The same matrix in PETSc's other types, some of which petsc4py cannot make."""

import ctypes

import numpy as np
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


_MULT, _MULT_TRANSPOSE = 3, 5  # in PETSc's table of a matrix's operations
_Map = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 3)
_callbacks = []  # PETSc holds only their addresses


def call(name, *arguments):
    """A function of PETSc that petsc4py does not wrap in every release."""
    handles = [ctypes.c_void_p(one.handle) if hasattr(one, "handle") else one for one in arguments]
    assert not getattr(_PETSC, name)(*handles)


def c_function(function):
    """function(x, y) as the C callback of a matrix or a preconditioner."""

    def callback(_, *handles):
        function(*(library.wrap(PETSc, "PyPetscVec_New", handle) for handle in handles))
        return 0

    _callbacks.append(_Map(callback))
    return _callbacks[-1]


def _empty_like(matrix, kind):
    result = PETSc.Mat().create(matrix.comm)
    result.setSizes(matrix.getSizes())
    result.setType(kind)
    return result


def c_shell(matrix):
    """A MATSHELL with the two products, and nothing else."""
    inner = distribute(matrix)
    result = _empty_like(inner, "shell")
    result.setUp()
    call("MatShellSetOperation", result, _MULT, c_function(inner.mult))
    call("MatShellSetOperation", result, _MULT_TRANSPOSE, c_function(inner.multTranspose))
    return result


def replaced(stored, applied, kind=None):
    """It has the entries of one matrix and, by MatSetOperation, the products of another."""
    result, inner = distribute(stored), distribute(applied)
    result = result.convert(kind) if kind else result
    call("MatSetOperation", result, _MULT, c_function(inner.mult))
    call("MatSetOperation", result, _MULT_TRANSPOSE, c_function(inner.multTranspose))
    return result


def transpose(matrix):
    return PETSc.Mat().createTranspose(matrix)


def normal(matrix):
    return PETSc.Mat().createNormal(matrix)


def composite(*terms):
    result = _empty_like(terms[0], "composite")
    for term in terms:
        call("MatCompositeAddMat", result, term)
    result.setUp()
    result.assemble()
    return result


def _own_rows(matrix, order=lambda rows: rows):
    rows = order(np.arange(*matrix.getOwnershipRange(), dtype=PETSc.IntType))
    return PETSc.IS().createGeneral(rows, comm=matrix.comm)


def virtual_submatrix(matrix):
    rows = _own_rows(matrix)
    return PETSc.Mat().createSubMatrixVirtual(matrix, rows, rows)


def reordered(matrix):
    """A submatrix with each rank's rows shuffled. From PETSc 3.23 on, its ghosts do not ascend."""
    source = distribute(matrix)
    rows = _own_rows(source, np.random.default_rng(WORLD.rank).permutation)
    order = np.concatenate(WORLD.allgather(rows.getIndices()))
    return source.createSubMatrix(rows, rows), matrix.tocsr()[order][:, order]
