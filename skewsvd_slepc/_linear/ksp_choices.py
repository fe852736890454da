"""Chooses a KSP's method where the user has left it open, and remembers who chose what.

The KSP is the user's, and PETSc does not record who set its type. Without a record of our own, the
Cholesky factorization that we chose for B would count as the user's wish at the next solve with A.
"""

import sys
from dataclasses import dataclass

from petsc4py import PETSc

from .._bridge.options_database import option_of
from .._errors import NoFactorizationError
from .._matrices.entries import local_rows
from .._vectors.product import has_diagonal
from . import mumps, packages, redundant
from .packages import Kind, Method
from .preconditioners import FACTORIZATIONS, method_of
from .solvers import LinearSolver, by_scipy

SLEPC_RTOL = 1e-8  # what SLEPc gives a KSP by default
# A solve's error ends up in the eigenpairs' residuals, so it must lie well below the default
# tolerance of 1e-8. B is definite and mostly well conditioned, so CG can get near rounding level.
_OUR_RTOL, _OUR_RTOL_FOR_MASS = 1e-12, 1e-14
_NO_ATOL = 1e-300  # PETSc's absolute tolerance would end a solve at once in small units

_PREONLY = PETSc.KSP.Type.PREONLY
_LEFT_OPEN: list[Method] = [(None, None), ("lu", None), ("cholesky", None)]
_REDUNDANT_KINDS = (Kind.STIFFNESS, Kind.DEFINITE_QUADRATIC)

_NO_FACTORIZATION = (
    "this needs an LU factorization that pivots, as {} is not definite, and this PETSc has "
    "none for a matrix of type {}. Use an AIJ matrix, and on several ranks a PETSc with MUMPS "
    "(configure --download-mumps --download-scalapack); or choose an iterative solver with "
    "-st_ksp_type and -st_pc_type; or use -eps_smallest_magnitude or its like for PEP, which "
    "needs products only"
)
_NO_ENTRIES = (
    ". A matrix counts as a shell if it wraps one, or if its MatMult was replaced and differs from "
    "the product with its entries"
)


@dataclass(frozen=True)
class UsersChoices:
    """What the user has decided about the linear solves. It is true if they decided anything."""

    solver: bool  # a Krylov method, or a preconditioner other than a complete factorization
    package: bool  # the package of the factorization, or controls of MUMPS set by the program
    tolerance: bool  # the Krylov method's rtol

    def __bool__(self) -> bool:
        return self.solver or self.package or self.tolerance


class Choices:
    """The record of what we have set on one KSP, and of what the user had asked for before."""

    def __init__(self, controls: mumps.Controls) -> None:
        self._controls = controls
        self._asked: Method = (None, None)  # what our choice has replaced
        self._chosen: Method | None = None
        self._chose_iterations = False
        self._rtol: float | None = None  # if we have set it

    def users_method(self, ksp: PETSc.KSP) -> Method:
        """Return the preconditioner that the user asked for, even if ours has replaced it."""
        current = method_of(ksp.getPC())
        named = current[1] and option_of(ksp, "pc_factor_mat_solver_type") == current[1]
        if current != self._chosen:
            return current
        return (self._asked[0] or current[0], current[1]) if named else self._asked

    def user_iterates(self, ksp: PETSc.KSP) -> bool:
        """Tell whether the KSP has a Krylov method that the user chose."""
        ours = self._chose_iterations and ksp.getType() == PETSc.KSP.Type.CG
        return ksp.getType() not in (None, _PREONLY) and not ours

    def is_left_open(self, ksp: PETSc.KSP) -> bool:
        """Tell whether the user has said nothing of how to solve."""
        named = option_of(ksp, "pc_type") is not None
        return not (named or self.user_iterates(ksp)) and self.users_method(ksp) in _LEFT_OPEN

    def is_ours_to_make(self, ksp: PETSc.KSP, kind: Kind) -> bool:
        """Tell whether we choose the preconditioner for this kind of matrix."""
        asked = self.users_method(ksp)
        chosen_before = method_of(ksp.getPC()) == self._chosen
        return asked in _LEFT_OPEN or chosen_before or _misapplied(asked, kind)

    def of_user(self, ksp: PETSc.KSP) -> UsersChoices:
        """Tell what the user chose, as against SLEPc's defaults and ours."""
        (pc_type, package), rtol = self.users_method(ksp), ksp.getTolerances()[0]
        named = option_of(ksp, "ksp_rtol") is not None
        iterates = ksp.getType() not in (None, _PREONLY)
        package_runs = package is not None and package == method_of(ksp.getPC())[1]
        return UsersChoices(
            solver=self.user_iterates(ksp) or pc_type not in (None, *FACTORIZATIONS),
            package=package_runs or bool(self._controls.given),
            tolerance=iterates and (named or rtol not in (SLEPC_RTOL, self._rtol)),
        )

    def tighten_default_tolerance(self, ksp: PETSc.KSP) -> None:
        """Give a Krylov method our rtol, unless the user has given it one."""
        iterates = ksp.getType() != _PREONLY
        if iterates and ksp.getTolerances()[0] == SLEPC_RTOL and option_of(ksp, "ksp_rtol") is None:
            self._rtol = _OUR_RTOL
            ksp.setTolerances(rtol=_OUR_RTOL)

    def choose(
        self, ksp: PETSc.KSP, matrix: PETSc.Mat, kind: Kind, factorable: bool
    ) -> LinearSolver | None:
        """Configure the KSP, or return SciPy's factorization where it has to stand in.

        A factorization by PETSc comes first, if the entries are `factorable`. Without one, B is
        solved by CG. Any other matrix goes to SciPy on one rank, and else needs the user's method.
        """
        pc, asked = ksp.getPC(), self.users_method(ksp)
        if direct := not self.user_iterates(ksp):
            ksp.setType(_PREONLY)
        if kind in _REDUNDANT_KINDS and self.is_left_open(ksp) and redundant.suits(matrix):
            self._choose_redundant(pc, asked)
            return None
        choice = None
        if factorable:
            choice = packages.choose(matrix, kind, option_of(ksp, "pc_type") == "lu", asked)
        self._chose_iterations = direct and choice is None and kind.is_definite
        if choice is None and not kind.is_definite:
            if matrix.comm.getSize() == 1 and (rows := local_rows(matrix)) is not None:
                return by_scipy(rows, kind)
            if direct:
                hint = "" if matrix.getType().endswith("aij") else _NO_ENTRIES
                raise NoFactorizationError(
                    _NO_FACTORIZATION.format(kind.value, matrix.getType()) + hint
                )
        jacobi = choice is None and kind.is_definite and has_diagonal(matrix)
        self._asked, self._chosen = asked, choice or ("jacobi" if jacobi else "none", None)
        if method_of(pc) not in (self._chosen, (self._chosen[0], None)):
            self._controls.rescue(pc)
            pc.setType(PETSc.PC.Type.NONE)  # only a new factorization can take another package
            pc.setType(self._chosen[0])
            if choice is not None and option_of(ksp, "pc_type") is None:
                pc.setFromOptions()
        if choice is not None:
            pc.setType(choice[0])
            pc.setFactorSolverType(choice[1])
            if kind.is_definite:
                pc.setFactorPivot(sys.float_info.min)  # the default would refuse a small B
        elif direct:
            self._rtol = _OUR_RTOL_FOR_MASS
            ksp.setTolerances(rtol=_OUR_RTOL_FOR_MASS, atol=_NO_ATOL)
            ksp.setType(PETSc.KSP.Type.CG)
            ksp.setFromOptions()
            # The options may name the factorization that this matrix does not have.
            if method_of(pc)[0] in FACTORIZATIONS:
                pc.setType(self._chosen[0])
                ksp.setType(PETSc.KSP.Type.CG)
        return None

    def _choose_redundant(self, pc: PETSc.PC, asked: Method) -> None:
        self._asked, self._chosen, self._chose_iterations = asked, redundant.METHOD, False
        if method_of(pc) != redundant.METHOD:
            pc.setType(redundant.METHOD[0])
            redundant.configure(pc)


def _misapplied(method: Method, kind: Kind) -> bool:
    """Tell whether the user asks for Cholesky, as by habit, where this kind cannot have it."""
    return method[0] == "cholesky" and not packages.takes_cholesky(kind, method[1])
