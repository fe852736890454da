"""The ways in which programs set up the KSP of an EPS. Each takes the matrix to be solved with."""

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from .harness import WORLD, distribute, gathered
from .operands import c_function, call


def gmres(ksp, entries, kind="none"):
    ksp.setType("gmres")
    ksp.setGMRESRestart(4 * entries.shape[0])
    ksp.setTolerances(rtol=1e-13, max_it=8 * entries.shape[0])
    ksp.getPC().setType(kind)
    return ksp.getPC()


def _plain(ksp):
    ksp.setType("richardson")
    ksp.setTolerances(max_it=1)
    ksp.getPC().setType("none")


def multigrid(ksp, entries):
    pc = gmres(ksp, entries, "mg")
    pc.setMGLevels(2)
    coarse = scipy.sparse.identity(entries.shape[0] // 4)
    pc.setMGInterpolation(1, distribute(scipy.sparse.kron(coarse, np.tile(np.eye(2), (2, 1)))))
    call("PCMGSetGalerkin", pc, 0)  # PC_MG_GALERKIN_BOTH
    _plain(pc.getMGSmoother(1))
    _plain(pc.getMGCoarseSolve())


def fields(ksp, entries):
    pc = gmres(ksp, entries, "fieldsplit")
    rows = np.array_split(np.arange(entries.shape[0], dtype=PETSc.IntType), WORLD.size)[WORLD.rank]
    halves = (PETSc.IS().createGeneral(rows[rows // 2 % 2 == k], comm=ksp.comm) for k in (0, 1))
    pc.setFieldSplitIS(*zip("ab", halves, strict=True))
    pc.setFieldSplitType(PETSc.PC.CompositeType.ADDITIVE)
    for part in pc.getFieldSplitSubKSP():
        part.getPC().setType("none")


def _inverse(entries):
    inverse = np.linalg.inv(entries.toarray())

    def apply(x, y):
        y.array_w[:] = (inverse @ gathered(x))[slice(*y.getOwnershipRange())]

    return apply


def shell_inverse(ksp, entries):
    ksp.setType("preonly")
    ksp.getPC().setType("shell")
    call("PCShellSetApply", ksp.getPC(), c_function(_inverse(entries)))


def python_preconditioner(ksp, entries):
    class Preconditioner:
        def apply(self, _, x, y):
            _inverse(entries)(x, y)

        def applyTranspose(self, _, x, y):
            _inverse(entries.T)(x, y)

    gmres(ksp, entries, "python").setPythonContext(Preconditioner())


def mumps(ksp, entries, kind="lu"):
    ksp.setType("preonly")
    ksp.getPC().setType(kind)
    ksp.getPC().setFactorSolverType("mumps")


def prepared_factor(ksp, matrix, kind="lu"):
    """The recipe of PETSc's manual, for a program that will set MUMPS's controls."""
    mumps(ksp, None, kind)
    ksp.setOperators(matrix)
    ksp.getPC().setFactorSetUpSolverType()
    return ksp.getPC().getFactorMatrix()
