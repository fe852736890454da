"""Sets up the user's KSP, choosing for them whatever they have left open and keeping the rest."""

import sys
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from .._bridge import library
from .._bridge.options_database import option_of
from .._errors import NoFactorizationError, UnsupportedError
from .._matrices.entries import local_rows
from .._vectors.product import has_diagonal
from .._vectors.trial import entries_give_product
from . import mumps, packages, preconditioners
from .packages import Kind
from .preconditioners import FACTORIZATIONS, FROM_THE_MATRIX, matrix_of, method_of
from .solvers import LinearSolver, by_ksp, by_scipy

__all__ = ["SLEPC_RTOL", "KspSetup", "LinearSolver", "UsersChoices"]

_Method = tuple[str | None, str | None]  # the PC's type and package

_PREONLY = PETSc.KSP.Type.PREONLY
_LEFT_OPEN: list[_Method] = [(None, None), ("lu", None), ("cholesky", None)]
_DIRECT = (*FACTORIZATIONS, "redundant")
SLEPC_RTOL, _OUR_RTOL, _OUR_RTOL_FOR_MASS = 1e-8, 1e-12, 1e-14
# A relative residual. Iterative refinement gives up on a solver that does not halve it.
_USELESS = 0.5

_NO_FACTORIZATION = (
    "this needs an LU factorization that pivots, as the diagonal of A is zero, and this PETSc has "
    "none for a matrix of type {}. Use an AIJ matrix, and on several ranks a PETSc with MUMPS "
    "(configure --download-mumps --download-scalapack); or choose an iterative solver with "
    "-st_ksp_type and -st_pc_type; or use -eps_smallest_magnitude, which needs products only"
)
_NO_ENTRIES = (
    ". A matrix counts as a shell if it wraps one, or if its MatMult was replaced and differs from "
    "the product with its entries"
)
_OTHER_ENTRIES = (
    "the MatMult of {} differs from the product with its entries, so their factors alone do not "
    "solve with it. Use them as a preconditioner, with -st_ksp_type gmres"
)
_OTHER_UNKNOWNS = (
    "the preconditioner of type {} is made for the {} unknowns of A, but the system to solve has "
    "{}: {}. Choose one that is built from the matrix, such as lu, or none"
)
_DOUBLED = "a target, an interval, or the zeros of a singular A, need A - i tau B in real form"
_REDUCED = "fixed nodes are left out"


@dataclass(frozen=True)
class UsersChoices:
    """What the user has decided about the linear solves. It is true if they decided anything."""

    solver: bool  # a Krylov method, or a preconditioner other than a complete factorization
    package: bool  # the package of the factorization, or controls of MUMPS set by the program
    tolerance: bool  # the Krylov method's rtol

    def __bool__(self) -> bool:
        return self.solver or self.package or self.tolerance


class KspSetup:
    """Lasts as long as the KSP, so that our own choice is not taken for the user's next time."""

    def __init__(self) -> None:
        self.controls = mumps.Controls()
        self.users_order: int | None = None  # of A as given, if a program can reach the KSP
        self._asked: _Method = (None, None)  # what our choice has replaced
        self._chosen: _Method | None = None
        self._chose_iterations = False
        self._rtol: float | None = None  # if we have set it
        self._layout: object = None  # of the KSP's work vectors
        self._judged: object = None  # the PC and the matrix that _tied holds for
        self._tied = False

    def is_iterative(self, ksp: PETSc.KSP) -> bool:
        """Whether the user has chosen to do without a factorization."""
        return self._users_method(ksp)[0] not in (None, *_DIRECT)

    def is_left_open(self, ksp: PETSc.KSP) -> bool:
        """Whether the user has said nothing of how to solve."""
        named = option_of(ksp, "pc_type") is not None
        return not (named or self._users_iteration(ksp)) and self._users_method(ksp) in _LEFT_OPEN

    def users_choices(self, ksp: PETSc.KSP) -> UsersChoices:
        """Tell what the user chose, as against SLEPc's defaults and ours, at any time."""
        package, rtol = self._users_method(ksp)[1], ksp.getTolerances()[0]
        named = option_of(ksp, "ksp_rtol") is not None
        iterates = ksp.getType() not in (None, _PREONLY)
        return UsersChoices(
            self._users_iteration(ksp) or self._users_method(ksp)[0] not in (None, *FACTORIZATIONS),
            (package is not None and package == method_of(ksp.getPC())[1])
            or bool(self.controls.given),
            iterates and (named or rtol not in (SLEPC_RTOL, self._rtol)),
        )

    def release(self, ksp: PETSc.KSP) -> None:
        """Free the factors of the last matrix, before another is built.

        Any other preconditioner stays, as a reset would lose the user's grids or fields.
        """
        if (pc := ksp.getPC()).getType() in _DIRECT:
            self._reset(pc)

    def set_up(
        self, ksp: PETSc.KSP, matrix: PETSc.Mat, approximation: PETSc.Mat, kind: Kind
    ) -> LinearSolver:
        pc, asked = ksp.getPC(), self._users_method(ksp)
        ours = asked in _LEFT_OPEN or method_of(pc) == self._chosen or _misapplied(asked, kind)
        self._refuse_if_tied(pc, matrix, kind)
        users_factor = (
            not ours
            and self.controls.awaits_factorization(pc)
            and _layout(matrix_of(pc)) == _layout(approximation)
        )
        if not users_factor:
            self._make_room(ksp, approximation, ours)
        # Iterations may well be preconditioned by entries that are only near the product.
        direct = not self._users_iteration(ksp) and matrix == approximation
        factorable = not direct or self.is_iterative(ksp) or entries_give_product(matrix)
        if not factorable and not (ours and kind is Kind.MASS):
            raise NoFactorizationError(_OTHER_ENTRIES.format(kind.value))
        if ours and (fallback := self._choose(ksp, approximation, kind, factorable)):
            return fallback
        iterates = ksp.getType() != _PREONLY
        if iterates and ksp.getTolerances()[0] == SLEPC_RTOL and option_of(ksp, "ksp_rtol") is None:
            self._rtol = _OUR_RTOL
            ksp.setTolerances(rtol=_OUR_RTOL)
        blame = packages.blame(kind) if self.users_choices(ksp) else ""
        try:
            self._factorize(ksp, matrix, approximation, kind, users_factor, blame)
        finally:
            ksp.setErrorIfNotConverged(False)  # an error would leave its vectors locked
            self._judged = _state(pc)
        solver = by_ksp(ksp, blame)
        doubtful = pc.getType() not in FROM_THE_MATRIX and self._is_other_order(matrix)
        if doubtful and not _solves(solver, matrix):
            raise self._other_unknowns(pc, matrix, kind)
        return solver

    def _users_method(self, ksp: PETSc.KSP) -> _Method:
        current = method_of(ksp.getPC())
        named = current[1] and option_of(ksp, "pc_factor_mat_solver_type") == current[1]
        if current != self._chosen:
            return current
        return (self._asked[0] or current[0], current[1]) if named else self._asked

    def _users_iteration(self, ksp: PETSc.KSP) -> bool:
        ours = self._chose_iterations and ksp.getType() == PETSc.KSP.Type.CG
        return ksp.getType() not in (None, _PREONLY) and not ours

    def _is_other_order(self, matrix: PETSc.Mat) -> bool:
        return self.users_order not in (None, matrix.getSize()[0])

    def _refuse_if_tied(self, pc: PETSc.PC, matrix: PETSc.Mat, kind: Kind) -> None:
        if self._judged != _state(pc):
            self._tied = preconditioners.is_tied_to_unknowns(pc)
        if self._tied and self._is_other_order(matrix):
            raise self._other_unknowns(pc, matrix, kind)

    def _other_unknowns(self, pc: PETSc.PC, matrix: PETSc.Mat, kind: Kind) -> UnsupportedError:
        why = _DOUBLED if kind is Kind.DOUBLED else _REDUCED
        sizes = self.users_order, matrix.getSize()[0]
        return UnsupportedError(_OTHER_UNKNOWNS.format(pc.getType(), *sizes, why))

    def _make_room(self, ksp: PETSc.KSP, matrix: PETSc.Mat, ours: bool) -> None:
        """Clear what cannot serve this matrix. PETSc itself updates the rest."""
        pc, layout = ksp.getPC(), _layout(matrix)
        held, set_up = matrix_of(pc), preconditioners.is_set_up(pc)
        if ours or pc.getType() in _DIRECT:
            stale = held is not None and (held != matrix or (ours and not set_up))
        elif self._tied:
            stale = set_up and held is not None and held.getSize() != matrix.getSize()
        else:
            stale = set_up and _layout(held) != layout
        del held  # petsc4py would put off freeing it, if this were its last reference
        if stale:
            self._reset(pc)
        if stale or layout != self._layout:
            library.call("ksp_free_vectors", ksp.handle)
        self._layout = layout

    def _reset(self, pc: PETSc.PC) -> None:
        self.controls.rescue(pc)
        pc.reset()

    def _factorize(
        self,
        ksp: PETSc.KSP,
        matrix: PETSc.Mat,
        approximation: PETSc.Mat,
        kind: Kind,
        users_factor: bool,
        blame: str,
    ) -> None:
        pc, controls, untried = ksp.getPC(), self.controls, [users_factor]

        def note() -> None:
            controls.note_factorization(pc, untried.pop() if untried else False)

        def set_up() -> None:
            is_new = matrix_of(pc) != approximation or not preconditioners.is_set_up(pc)
            ksp.setOperators(matrix, approximation)
            ksp.setErrorIfNotConverged(True)
            ksp.setUp()
            note()
            if is_new and method_of(pc)[1] == "mumps":
                _apply_once(pc, approximation)

        def discard() -> None:
            note()
            self._reset(pc)
            library.call("ksp_free_vectors", ksp.handle)

        controls.read_options(pc)
        prefix = (pc.getOptionsPrefix() or "") + "redundant_" * (pc.getType() == "redundant")
        attempts = controls.attempts(packages.PIVOT_THRESHOLDS.get(kind), users_factor)
        resettable = pc.getType() in _DIRECT
        packages.factorize(set_up, discard if resettable else None, prefix, kind, attempts, blame)

    def _choose(
        self, ksp: PETSc.KSP, matrix: PETSc.Mat, kind: Kind, factorable: bool
    ) -> LinearSolver | None:
        """Configure the KSP, or return SciPy's factorization where it has to stand in."""
        pc, asked = ksp.getPC(), self._users_method(ksp)
        if direct := not self._users_iteration(ksp):
            ksp.setType(_PREONLY)
        choice = None
        if factorable:
            choice = packages.choose(matrix, kind, option_of(ksp, "pc_type") == "lu", asked)
        self._chose_iterations = direct and choice is None and kind is Kind.MASS
        if choice is None and kind is not Kind.MASS:
            if matrix.comm.getSize() == 1 and (rows := local_rows(matrix)) is not None:
                return by_scipy(rows, kind)
            if direct:
                hint = "" if matrix.getType().endswith("aij") else _NO_ENTRIES
                raise NoFactorizationError(_NO_FACTORIZATION.format(matrix.getType()) + hint)
        jacobi = choice is None and kind is Kind.MASS and has_diagonal(matrix)
        self._asked, self._chosen = asked, choice or ("jacobi" if jacobi else "none", None)
        if method_of(pc) not in (self._chosen, (self._chosen[0], None)):
            self.controls.rescue(pc)
            pc.setType(PETSc.PC.Type.NONE)  # only a new factorization can take another package
            pc.setType(self._chosen[0])
            if choice is not None and option_of(ksp, "pc_type") is None:
                pc.setFromOptions()
        if choice is not None:
            pc.setType(choice[0])
            pc.setFactorSolverType(choice[1])
            if kind is Kind.MASS:
                pc.setFactorPivot(sys.float_info.min)  # the default would refuse a small B
        elif direct:
            self._rtol = _OUR_RTOL_FOR_MASS
            ksp.setTolerances(rtol=_OUR_RTOL_FOR_MASS, atol=1e-300)
            ksp.setType(PETSc.KSP.Type.CG)
            ksp.setFromOptions()
            # The options may name the factorization that this matrix does not have.
            if method_of(pc)[0] in FACTORIZATIONS:
                pc.setType(self._chosen[0])
                ksp.setType(PETSc.KSP.Type.CG)
        return None


def _misapplied(method: _Method, kind: Kind) -> bool:
    """Tell whether it is a Cholesky factorization, given by habit, that this kind cannot have."""
    return method[0] == "cholesky" and not packages.takes_cholesky(kind, method[1])


def _layout(matrix: PETSc.Mat | None) -> object:
    """Return what its vectors and factors depend on, alike on all ranks."""
    return None if matrix is None else (matrix.getType(), *matrix.getOwnershipRanges())


def _state(pc: PETSc.PC) -> object:
    held = matrix_of(pc)
    identities = (preconditioners.identity_of(one) for one in (pc, held) if one is not None)
    return pc.getType(), *identities


def _apply_once(pc: PETSc.PC, matrix: PETSc.Mat) -> None:
    """MUMPS finds only in a solve that it lacks the workspace for one, which takes a new factor."""
    x, y = matrix.createVecs()
    try:
        x.set(1.0)
        pc.apply(x, y)
    finally:
        x.destroy()
        y.destroy()


def _solves(solver: LinearSolver, matrix: PETSc.Mat) -> bool:
    """Try one solve. A preconditioner that skips unknowns hides their residual from the KSP."""
    x, right_side = matrix.createVecs()
    image = right_side.duplicate()
    try:
        random = np.random.default_rng(x.getOwnershipRange()[0])
        x.array_w[:] = random.standard_normal(x.getLocalSize())
        matrix.mult(x, right_side)
        right_side.scale(1 / (right_side.norm(PETSc.NormType.INFINITY) or 1.0))
        solver.forward(right_side, x)
        if not np.isfinite(x.norm(PETSc.NormType.N1)):
            return True  # the first real solve reports why it fails
        matrix.mult(x, image)
        image.axpy(-1.0, right_side)
        return bool(image.norm() <= _USELESS * right_side.norm())
    finally:
        for vector in (x, right_side, image):
            vector.destroy()
