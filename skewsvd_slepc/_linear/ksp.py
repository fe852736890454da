"""Sets up the user's KSP for each matrix that a solve needs, and keeps what they have put on it.

One KSP serves B, A and the shifted matrices in turn. KSPReset between them would lose the user's
grids, fields and controls of MUMPS, so only what cannot serve the next matrix is cleared.
ksp_choices.py chooses the method, and ksp_order.py refuses one that is made for other unknowns.
"""

from petsc4py import PETSc

from .._bridge import library
from .._errors import NoFactorizationError
from .._matrices.entries import has_same_pattern
from .._vectors.trial import entries_give_product
from . import mumps, packages, preconditioners
from .cholesky.solver import Cholesky
from .ksp_choices import SLEPC_RTOL, Choices, UsersChoices
from .ksp_order import OrderCheck, refuse_unless_it_solves
from .packages import Kind
from .preconditioners import DIRECT, matrix_of, method_of
from .sequential.factors import Factors
from .solvers import LinearSolver, by_ksp

__all__ = ["SLEPC_RTOL", "KspSetup", "LinearSolver", "UsersChoices"]

_OTHER_ENTRIES = (
    "the MatMult of {} differs from the product with its entries, so their factors alone do not "
    "solve with it. Use them as a preconditioner, with -st_ksp_type gmres"
)


class KspSetup:
    """What is remembered of one KSP from matrix to matrix. It must last as long as the KSP."""

    def __init__(self) -> None:
        self.controls = mumps.Controls()
        self.users_order: int | None = None  # of A as given, if a program can reach the KSP
        # These two hold what is factorized beside the KSP, where that is left to us.
        self.cholesky, self.sequential = Cholesky(), Factors()
        self._built: tuple[int, Kind] | None = None  # the KSP's matrix, if it is ours to change
        self._choices = Choices(self.controls)
        self._order = OrderCheck()
        self._layout: object = None  # of the KSP's work vectors
        self._source: object = None  # the matrix and state that the preconditioner was built from

    def is_iterative(self, ksp: PETSc.KSP) -> bool:
        """Tell whether the user has chosen to do without a factorization."""
        return self._choices.users_method(ksp)[0] not in (None, *DIRECT)

    def is_left_open(self, ksp: PETSc.KSP) -> bool:
        """Tell whether the user has said nothing of how to solve."""
        return self._choices.is_left_open(ksp)

    def is_untouched(self, ksp: PETSc.KSP) -> bool:
        """Tell whether, besides, no option is set for this KSP or its packages."""
        prefix = ksp.getOptionsPrefix() or "st_"
        starts = tuple(f"{prefix}{part}_" for part in ("ksp", "pc", "mat", "redundant"))
        named = any(name.startswith(starts) for name in PETSc.Options().getAll())
        return self.is_left_open(ksp) and not named

    def expects_solves(self, ksp: PETSc.KSP) -> bool:
        """Tell collectively whether the program monitors the KSP, or has asked it for Cholesky.

        Its LU factorization tells nothing, as that is SLEPc's default.
        """
        monitored = ksp.comm.tompi4py().allreduce(library.ask("ksp_is_monitored", ksp.handle))
        return bool(monitored) or self._choices.users_method(ksp)[0] == "cholesky"

    def users_choices(self, ksp: PETSc.KSP) -> UsersChoices:
        """Tell what the user chose, as against SLEPc's defaults and ours, at any time."""
        return self._choices.of_user(ksp)

    def is_set_up_for(self, ksp: PETSc.KSP, matrix: PETSc.Mat) -> bool:
        """Tell whether the preconditioner was built from this matrix, with its present entries."""
        pc = ksp.getPC()
        held = preconditioners.is_set_up(pc) and matrix_of(pc) == matrix
        return held and self._source == preconditioners.version_of(matrix)

    def release(self, ksp: PETSc.KSP) -> None:
        """Free the factors of the last matrix, before another is built.

        Any other preconditioner stays, as a reset would lose the user's grids or fields.
        """
        if (pc := ksp.getPC()).getType() in DIRECT:
            self._reset(pc)

    def stand_by(self, ksp: PETSc.KSP, matrix: PETSc.Mat, kind: Kind) -> None:
        """Leave the KSP ready to factorize a matrix itself, should the program solve with it."""
        self._make_room(ksp, matrix, ours=True)
        self._choices.choose(ksp, matrix, kind, factorable=True)
        ksp.setOperators(matrix, matrix)
        ksp.setConvergedReason(PETSc.KSP.ConvergedReason.CONVERGED_ITS)  # as a direct solve's

    def refilled(self, ksp: PETSc.KSP, matrix: PETSc.Mat, kind: Kind) -> PETSc.Mat:
        """Return the matrix to hand over in place of one that we have built.

        If the KSP holds our last one, and the pattern is the same, that takes the new entries.
        PETSc then keeps its symbolic analysis, and its factors too if nothing has changed.
        """
        held = matrix_of(ksp.getPC())
        is_ours = held is not None and self._built == (preconditioners.identity_of(held), kind)
        if held is None or not (is_ours and has_same_pattern(held, matrix)):
            self._built = preconditioners.identity_of(matrix), kind
            return matrix
        if not held.equal(matrix):
            matrix.copy(held, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            if all(matrix.isSymmetricKnown()):
                held.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return held

    def set_up(
        self, ksp: PETSc.KSP, matrix: PETSc.Mat, approximation: PETSc.Mat, kind: Kind
    ) -> LinearSolver:
        """Return a solver for the matrix, preconditioned by the approximation. Collective."""
        pc, choices = ksp.getPC(), self._choices
        ours = choices.is_ours_to_make(ksp, kind)
        self._order.refuse_if_tied(pc, matrix, kind, self.users_order)
        # A factor on which the program has set MUMPS's controls is run as it is, if it fits.
        users_factor = (
            not ours
            and self.controls.awaits_factorization(pc)
            and _layout(matrix_of(pc)) == _layout(approximation)
        )
        if not users_factor:
            self._make_room(ksp, approximation, ours)
        # Iterations may well be preconditioned by entries that are only near the product.
        direct = not choices.user_iterates(ksp) and matrix == approximation
        factorable = not direct or self.is_iterative(ksp) or entries_give_product(matrix)
        if not factorable and not (ours and kind.is_definite):
            raise NoFactorizationError(_OTHER_ENTRIES.format(kind.value))
        if ours and (fallback := choices.choose(ksp, approximation, kind, factorable)):
            return fallback
        choices.tighten_default_tolerance(ksp)
        blame = packages.blame(kind) if self.users_choices(ksp) else ""
        try:
            self._factorize(ksp, matrix, approximation, kind, users_factor, blame)
        finally:
            ksp.setErrorIfNotConverged(False)  # an error would leave its vectors locked
            self._order.note_set_up(pc)
        self._source = preconditioners.version_of(approximation)
        solver = by_ksp(ksp, blame)
        refuse_unless_it_solves(pc, solver, matrix, kind, self.users_order)
        return solver

    def _make_room(self, ksp: PETSc.KSP, matrix: PETSc.Mat, ours: bool) -> None:
        """Clear what cannot serve this matrix. PETSc itself updates the rest."""
        pc, layout = ksp.getPC(), _layout(matrix)
        held, set_up = matrix_of(pc), preconditioners.is_set_up(pc)
        if ours or pc.getType() in DIRECT:
            stale = held is not None and (held != matrix or (ours and not set_up))
        elif self._order.is_tied:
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
        """Set the KSP up, again with more workspace while MUMPS lacks it."""
        pc, controls = ksp.getPC(), self.controls
        on_users_factor = users_factor

        def note() -> None:
            nonlocal on_users_factor
            was_users, on_users_factor = on_users_factor, False  # a retry gets a new factor
            controls.note_factorization(pc, was_users)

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
        resettable = pc.getType() in DIRECT
        packages.factorize(set_up, discard if resettable else None, prefix, kind, attempts, blame)


def _layout(matrix: PETSc.Mat | None) -> object:
    """Return what a matrix's vectors and factors depend on, alike on all ranks."""
    return None if matrix is None else (matrix.getType(), *matrix.getOwnershipRanges())


def _apply_once(pc: PETSc.PC, matrix: PETSc.Mat) -> None:
    """Solve once, while a retry is possible: MUMPS finds some shortages of workspace only then."""
    x, y = matrix.createVecs()
    try:
        x.set(1.0)
        pc.apply(x, y)
    finally:
        x.destroy()
        y.destroy()
