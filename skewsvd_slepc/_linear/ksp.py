"""Sets up the ST's linear solver, choosing for the user whatever they have left open."""

import ctypes
import sys

from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge import library
from .._bridge.options_database import temporary_options
from .._errors import InputError, SolverError, petsc_cause, unwrapped
from .._vectors.product import VecMap, has_diagonal

# PETSc's own sparse LU does not pivot, and SuperLU_DIST only statically: neither copes with
# a zero diagonal.
PIVOTING_PACKAGES = ("umfpack", "mumps", "superlu", "klu")

# MUMPS's spare workspace, in percent. Its estimate misses the pivots that a zero diagonal delays.
_MUMPS_WORKSPACES = (500, 2500, 12500)
# At its own 0.01, solves with a zero diagonal are too inexact for the default tolerance.
_MUMPS_PIVOT_THRESHOLD = 0.1

SINGULAR_ADVICE = (
    "shift-and-invert needs a nonsingular matrix. Drop -st_type sinvert and ask for the smallest "
    "values (-eps_smallest_magnitude, --smallest), which also finds null vectors, or pass a "
    "known null space to EPSSetDeflationSpace"
)

_NO_FACTORIZATION = (
    "shift-and-invert needs an LU factorization that pivots, as the diagonal of A is zero, and "
    "this PETSc has none for a matrix of type {}. Use an AIJ matrix and a PETSc with MUMPS "
    "(configure --download-mumps --download-scalapack) or, on one rank, UMFPACK or SuperLU; or "
    "choose an iterative solver with -st_ksp_type and -st_pc_type; or use "
    "-eps_smallest_magnitude, which needs products only"
)


def can_factor(matrix: PETSc.Mat, package: str, cholesky: bool = False) -> bool:
    return bool(library.ask("can_factor", matrix.handle, package.encode(), cholesky))


class LinearSolverSetup:
    def __init__(self) -> None:
        # Remembered, so that our own choice is not taken for the user's the next time.
        self._chosen: tuple[str | None, ...] | None = None
        self._chosen_for: tuple[str, bool, bool] | None = None

    def set_up(self, transform: SLEPc.ST, inverted: bool, deflated: bool) -> None:
        """The solves are with A if inverted, and with B otherwise."""
        ksp, matrices = transform.getKSP(), transform.getMatrices()
        matrix = matrices[0 if inverted else 1]
        preconditioner = ctypes.c_void_p()
        library.call(
            "st_preconditioner", transform.handle, not inverted, ctypes.byref(preconditioner)
        )
        operators = [matrix]
        if preconditioner.value:
            operators.append(library.wrap(PETSc, "PyPetscMat_New", preconditioner.value))
        purpose = (matrix.getType(), inverted, deflated)
        outdated = _method_of(ksp) == self._chosen and purpose != self._chosen_for
        if outdated:
            ksp.reset()
            ksp.getPC().setType(PETSc.PC.Type.NONE)  # only a new LU can take another package
        if outdated or _method_of(ksp) == (None, None, None):
            ksp.setType(PETSc.KSP.Type.PREONLY)
            ksp.getPC().setType(PETSc.PC.Type.LU)
        if outdated:
            ksp.setFromOptions()
        if _method_of(ksp)[1:] == (PETSc.PC.Type.LU, None):
            _choose(ksp, operators[-1], inverted, deflated)
            self._chosen, self._chosen_for = _method_of(ksp), purpose

        prefix = ksp.getOptionsPrefix() or ""
        for workspace in _MUMPS_WORKSPACES:
            defaults: dict[str, object] = {}
            if inverted:
                defaults[f"{prefix}mat_mumps_icntl_14"] = workspace
                defaults[f"{prefix}mat_mumps_cntl_1"] = _MUMPS_PIVOT_THRESHOLD
            if inverted and deflated:
                defaults[f"{prefix}mat_mumps_icntl_24"] = 1  # tolerates null pivots
            try:
                with temporary_options(defaults, override=False):
                    ksp.setOperators(operators[0], operators[-1])
                    ksp.setUp()
                return
            except (PETSc.Error, SystemError) as error:
                cause = petsc_cause(error)
            ksp.reset()
            if not any(f"INFOG(1)={code}," in cause.replace(" ", "") for code in (-8, -9)):
                break
        raise _failure("the factorization", cause, inverted)


def _method_of(ksp: PETSc.KSP) -> tuple[str | None, ...]:
    pc = ksp.getPC()
    package = pc.getFactorSolverType() if pc.getType() == PETSc.PC.Type.LU else None
    return ksp.getType(), pc.getType(), package


def _choose(ksp: PETSc.KSP, matrix: PETSc.Mat, inverted: bool, deflated: bool) -> None:
    packages = ["mumps"] * deflated + list(PIVOTING_PACKAGES)
    if not inverted or matrix.getType() == PETSc.Mat.Type.SEQDENSE:
        packages = ["petsc", "mumps", "superlu_dist"]
    pc, package = ksp.getPC(), next((name for name in packages if can_factor(matrix, name)), None)
    if package is not None:
        pc.setFactorSolverType(package)
        if not inverted:
            pc.setFactorPivot(sys.float_info.min)  # the default would refuse a small B
    elif inverted:
        raise SolverError(_NO_FACTORIZATION.format(matrix.getType()))
    else:
        ksp.setType(PETSc.KSP.Type.CG)
        pc.setType(PETSc.PC.Type.JACOBI if has_diagonal(matrix) else PETSc.PC.Type.NONE)
        ksp.setTolerances(rtol=1e-14, atol=1e-300)
        ksp.setFromOptions()


def checked_solve(ksp: PETSc.KSP, inverted: bool) -> VecMap:
    def solve(right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        try:
            ksp.solve(right_side, solution)
        except PETSc.Error as error:
            if unwrapped(error) is not error:
                raise
            raise _failure("a linear solve", petsc_cause(error), inverted) from error

    return solve


def _failure(what: str, cause: str, inverted: bool) -> InputError:
    if not inverted:
        return InputError(f"{what} with B failed; B must be positive definite. PETSc says: {cause}")
    return InputError(
        f"{what} failed: either A is singular, or the -st_ options chose a solver that cannot "
        f"cope with its zero diagonal. If it is singular, {SINGULAR_ADVICE}. PETSc says: {cause}"
    )
