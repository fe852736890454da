"""What a user's preconditioner holds, and so whether it can serve a matrix of another order."""

import ctypes

from mpi4py import MPI
from petsc4py import PETSc

from .._bridge import library
from .._bridge.options_database import option_of

FACTORIZATIONS = ("lu", "cholesky")
DIRECT = (*FACTORIZATIONS, "redundant")  # the last factorizes a whole copy on each rank
# These are built from the matrix alone, so a reset loses nothing that the user gave them.
FROM_THE_MATRIX = (
    *FACTORIZATIONS,
    *("redundant", "qr", "svd", "ilu", "icc"),
    *("none", "jacobi", "pbjacobi", "bjacobi", "sor", "gamg", "hypre"),
)


def method_of(pc: PETSc.PC) -> tuple[str | None, str | None]:
    """Return the PC's type and, if it is a complete factorization, its package."""
    return pc.getType(), pc.getFactorSolverType() if pc.getType() in FACTORIZATIONS else None


def matrix_of(pc: PETSc.PC) -> PETSc.Mat | None:
    """Return the matrix that the PC is built from, if it has been given one."""
    handle = ctypes.c_void_p()
    library.call("pc_matrix", pc.handle, ctypes.byref(handle))
    return library.wrap(PETSc, "PyPetscMat_New", handle.value) if handle.value else None


def is_set_up(pc: PETSc.PC) -> bool:
    return bool(library.ask("pc_is_set_up", pc.handle))


def identity_of(petsc_object: PETSc.Object) -> int:
    """Return a number that tells the object from all others, without keeping it alive."""
    number = ctypes.c_longlong()
    library.call("object_id", petsc_object.handle, ctypes.byref(number))
    return number.value


def version_of(matrix: PETSc.Mat) -> tuple[int, int]:
    """Return what tells a stored matrix, with its present entries, from any other."""
    return identity_of(matrix), matrix.stateGet()


def is_tied_to_unknowns(pc: PETSc.PC) -> bool:
    """Tell collectively whether the PC holds the user's own grids, fields, subdomains or code.

    Ask before it is set up, as PETSc then adds fields and subdomains of its own.
    """
    kind = pc.getType()
    if kind is None or kind in FROM_THE_MATRIX:
        return False
    if kind == PETSc.PC.Type.MG:
        return bool(pc.getMGLevels() > 1)
    # Code without a set-up routine never learns what the matrix is.
    if kind == PETSc.PC.Type.SHELL:
        return not library.ask("pc_has_set_up_routine", pc.handle)
    if kind == PETSc.PC.Type.PYTHON:
        return not hasattr(pc.getPythonContext(), "setUp")
    if kind == PETSc.PC.Type.FIELDSPLIT:
        return bool(library.ask("pc_has_fields", pc.handle))
    if kind == PETSc.PC.Type.ASM:
        given = bool(library.ask("pc_has_subdomains", pc.handle))
        return bool(pc.comm.tompi4py().allreduce(given, MPI.LOR))
    return option_of(pc, "pc_type") is None  # only a program can have given it such data
