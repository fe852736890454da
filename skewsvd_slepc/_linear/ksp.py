"""Sets up the user's KSP, choosing for them whatever they have left open."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse.linalg
from petsc4py import PETSc

from .._errors import NoFactorizationError
from .._matrices.entries import has_entries, local_rows
from .._vectors.product import VecMap, has_diagonal
from . import packages
from .packages import Kind

_LEFT_OPEN = [(None, None), ("lu", None), ("cholesky", None)]
_SLEPC_RTOL, _OUR_RTOL = 1e-8, 1e-12

_NOT_FINITE = "it gave NaN or Inf"
_NO_FACTORIZATION = (
    "this needs an LU factorization that pivots, as the diagonal of A is zero, and this PETSc has "
    "none for a matrix of type {}. Use an AIJ matrix, and on several ranks a PETSc with MUMPS "
    "(configure --download-mumps --download-scalapack); or choose an iterative solver with "
    "-st_ksp_type and -st_pc_type; or use -eps_smallest_magnitude, which needs products only"
)


@dataclass
class LinearSolver:
    forward: VecMap
    transposed: VecMap
    description: str
    complaint: Callable[[], str] = lambda: _NOT_FINITE


class KspSetup:
    """Lasts as long as the KSP, so that our own choice is not taken for the user's next time."""

    def __init__(self) -> None:
        self._chosen: tuple[str | None, str | None] | None = None
        self._chose_iterations = False

    def is_iterative(self, ksp: PETSc.KSP) -> bool:
        """Whether the user has chosen to do without a factorization."""
        if _preconditioner(ksp) == self._chosen and self._chose_iterations:
            return False
        return _preconditioner(ksp)[0] not in (None, "lu", "cholesky", "redundant")

    def is_left_open(self, ksp: PETSc.KSP) -> bool:
        """Whether the user has said nothing of how to solve."""
        named = PETSc.Options(ksp.getOptionsPrefix()).hasName("pc_type")
        direct = ksp.getType() in (None, PETSc.KSP.Type.PREONLY) or self._chose_iterations
        return direct and not named and _preconditioner(ksp) in (*_LEFT_OPEN, self._chosen)

    def release(self, ksp: PETSc.KSP) -> None:
        """Free the factors of the last matrix, before another is built."""
        ksp.reset()

    def set_up(
        self, ksp: PETSc.KSP, matrix: PETSc.Mat, approximation: PETSc.Mat, kind: Kind
    ) -> LinearSolver:
        if ksp.getPC().getType() and _operator(ksp) != matrix:
            ksp.reset()
        ours = _preconditioner(ksp) in (*_LEFT_OPEN, self._chosen)
        if ours and not self._choose(ksp, approximation, kind):
            return _by_scipy(matrix, kind)
        if ksp.getType() != PETSc.KSP.Type.PREONLY and ksp.getTolerances()[0] == _SLEPC_RTOL:
            given = PETSc.Options(ksp.getOptionsPrefix()).hasName("ksp_rtol")
            ksp.setTolerances(rtol=_SLEPC_RTOL if given else _OUR_RTOL)

        def set_up() -> None:
            ksp.setOperators(matrix, approximation)
            ksp.setErrorIfNotConverged(True)
            ksp.setUp()

        packages.factorize(set_up, ksp.reset, ksp.getOptionsPrefix() or "", kind)
        ksp.setErrorIfNotConverged(False)  # an error would leave its vectors locked
        return _by_ksp(ksp)

    def _choose(self, ksp: PETSc.KSP, matrix: PETSc.Mat, kind: Kind) -> bool:
        """False if it takes SciPy's factorization."""
        pc, database = ksp.getPC(), PETSc.Options(ksp.getOptionsPrefix())
        if self._chose_iterations and _preconditioner(ksp) == self._chosen:
            ksp.setType(PETSc.KSP.Type.PREONLY)
        if ksp.getType() is None:
            ksp.setType(PETSc.KSP.Type.PREONLY)
        direct = ksp.getType() == PETSc.KSP.Type.PREONLY
        choice = packages.choose(matrix, kind, only_lu=database.getString("pc_type", "") == "lu")
        self._chose_iterations = choice is None and kind is Kind.MASS
        if choice is None and kind is not Kind.MASS:
            if matrix.comm.getSize() == 1 and has_entries(matrix):
                return False
            if direct:
                raise NoFactorizationError(_NO_FACTORIZATION.format(matrix.getType()))
        jacobi = kind is Kind.MASS and has_diagonal(matrix)
        self._chosen = choice or ("jacobi" if jacobi else "none", None)
        if _preconditioner(ksp) not in (self._chosen, (self._chosen[0], None)):
            pc.setType(PETSc.PC.Type.NONE)  # only a new factorization can take another package
            pc.setType(self._chosen[0])
            if choice is not None and not database.hasName("pc_type"):
                pc.setFromOptions()
        if choice is not None:
            pc.setType(choice[0])
            pc.setFactorSolverType(choice[1])
            if kind is Kind.MASS:
                pc.setFactorPivot(sys.float_info.min)  # the default would refuse a small B
        elif direct:
            ksp.setType(PETSc.KSP.Type.CG)
            ksp.setTolerances(rtol=1e-14, atol=1e-300)
            ksp.setFromOptions()
        return True


def _preconditioner(ksp: PETSc.KSP) -> tuple[str | None, str | None]:
    pc = ksp.getPC()
    factors = pc.getType() in (PETSc.PC.Type.LU, PETSc.PC.Type.CHOLESKY)
    return pc.getType(), pc.getFactorSolverType() if factors else None


def _operator(ksp: PETSc.KSP) -> PETSc.Mat:
    return ksp.getOperators()[0]


def _by_ksp(ksp: PETSc.KSP) -> LinearSolver:
    # Not kept in the result: a reference cycle would make the KSP outlive its solver.
    complaints = [_NOT_FINITE]

    def checked(method: VecMap) -> VecMap:
        def solve(right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
            method(right_side, solution)
            if (reason := ksp.getConvergedReason()) < 0:
                names = vars(PETSc.KSP.ConvergedReason).items()
                name = next((name for name, value in names if value == reason), reason)
                complaints[0] = f"PETSc says: {name} after {ksp.getIterationNumber()} iterations"
                solution.array_w[:] = np.nan

        return solve

    description = ", ".join(filter(None, (ksp.getType(), *_preconditioner(ksp))))
    solves = checked(ksp.solve), checked(ksp.solveTranspose)
    return LinearSolver(*solves, description, lambda: complaints[0])


def _by_scipy(matrix: PETSc.Mat, kind: Kind) -> LinearSolver:
    settings: dict[str, Any] = {}
    if kind is Kind.DOMINANT:
        settings = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-5}
        settings["options"] = {"SymmetricMode": True}
    try:
        factors = scipy.sparse.linalg.splu(local_rows(matrix).tocsc(), **settings)
    except MemoryError:
        raise packages.out_of_memory(kind, "") from None
    except RuntimeError as error:
        if "singular" not in str(error):
            raise packages.out_of_memory(kind, f"SuperLU says: {error}") from None
        raise packages.failure("the factorization of", kind, f"SuperLU says: {error}") from None

    def solve(right_side: PETSc.Vec, solution: PETSc.Vec, how: str = "N") -> None:
        entries = factors.solve(np.array(right_side.array_r.real), how)
        with solution as target:
            target[:] = entries

    return LinearSolver(solve, lambda b, x: solve(b, x, "T"), "SciPy's SuperLU")
