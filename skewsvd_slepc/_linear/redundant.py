"""Gives each of a few ranks a whole Cholesky factor, where that beats a distributed one.

A beam or a sheet has many tiny fronts, and MUMPS's messages for each one outweigh its arithmetic.
On two ranks, a solve with a membrane of 100,000 unknowns took MUMPS over ten times as long.
"""

import ctypes

from mpi4py import MPI
from petsc4py import PETSc

from .._bridge import library
from .._matrices.entries import local_rows
from .._vectors.product import COMPLEX_BUILD
from . import packages
from .fill import bandwidth, has_suitesparse

METHOD: packages.Method = ("redundant", None)

# These bound the memory that the copies take. With so many entries, a sheet's factor has about a
# gigabyte. The bandwidth is that of a sheet of this size, and of a solid of 30,000 unknowns.
_MOST_RANKS, _MOST_ENTRIES, _WIDEST_BAND = 4, 1e7, 1000


def suits(matrix: PETSc.Mat) -> bool:
    """Tell collectively whether the matrix is small and thin enough."""
    if COMPLEX_BUILD or matrix.getType() != PETSc.Mat.Type.MPIAIJ:
        return False
    if matrix.comm.getSize() > _MOST_RANKS or matrix.getInfo()["nz_used"] > _MOST_ENTRIES:
        return False
    if (rows := local_rows(matrix)) is None:
        return False
    band = bandwidth(rows[:, slice(*matrix.getOwnershipRange())])
    return bool(matrix.comm.tompi4py().allreduce(band, MPI.MAX) <= _WIDEST_BAND)


def configure(pc: PETSc.PC) -> None:
    """Have a PC of this type factorize by Cholesky."""
    factor = inner_ksp(pc).getPC()
    factor.setType(PETSc.PC.Type.CHOLESKY)
    factor.setFactorSolverType("cholmod" if has_suitesparse("cholmod") else "petsc")
    factor.setFactorPivot(packages.ZERO_PIVOT)
    factor.setFactorShift(PETSc.Mat.FactorShiftType.NONE)  # which would hide a negative pivot


def inner_ksp(pc: PETSc.PC) -> PETSc.KSP:
    """Return the KSP that holds this rank's factor."""
    handle = ctypes.c_void_p()
    library.call("pc_redundant_ksp", pc.handle, ctypes.byref(handle))
    return library.wrap(PETSc, "PyPetscKSP_New", handle.value or 0)
