"""Refuses a preconditioner that is made for A's unknowns, where the system has other ones.

A program builds its grids, fields or own code for the matrix that it gave. But the real-equivalent
form of A - iτB has twice the unknowns, and leaving out fixed nodes makes them fewer. PETSc would
then crash, or precondition only a part.

`users_order` is the order of A as given, or None if no program can reach the KSP.
"""

import numpy as np
from petsc4py import PETSc

from .._errors import UnsupportedError
from . import preconditioners
from .packages import Kind
from .preconditioners import FROM_THE_MATRIX, matrix_of
from .solvers import LinearSolver

# A relative residual. Iterative refinement gives up on a solver that does not halve it.
_USELESS = 0.5

_OTHER_UNKNOWNS = (
    "the preconditioner of type {} is made for the {} unknowns of A, but the system to solve has "
    "{}: {}. Choose one that is built from the matrix, such as lu, or none"
)
_REAL_EQUIVALENT = (
    "a target, an interval, or the zeros of a singular A, need A - i tau B in real form"
)
_REDUCED = "fixed nodes are left out"


class OrderCheck:
    """Knows whether the preconditioner of one KSP is tied to the user's unknowns."""

    def __init__(self) -> None:
        self.is_tied = False
        self._judged: object = None  # the PC and the matrix that is_tied holds for

    def refuse_if_tied(
        self, pc: PETSc.PC, matrix: PETSc.Mat, kind: Kind, users_order: int | None
    ) -> None:
        """Refuse, before it is set up, a preconditioner that shows what it is made for."""
        if self._judged != _state(pc):
            self.is_tied = preconditioners.is_tied_to_unknowns(pc)
        if self.is_tied and _is_other_order(matrix, users_order):
            raise _refusal(pc, matrix, kind, users_order)

    def note_set_up(self, pc: PETSc.PC) -> None:
        """Keep the verdict for the PC as it is now, lest PETSc's own fields pass for the user's."""
        self._judged = _state(pc)


def refuse_unless_it_solves(
    pc: PETSc.PC, solver: LinearSolver, matrix: PETSc.Mat, kind: Kind, users_order: int | None
) -> None:
    """Refuse a preconditioner that may hide what it is made for, and fails a trial solve."""
    doubtful = pc.getType() not in FROM_THE_MATRIX and _is_other_order(matrix, users_order)
    if doubtful and not _solves(solver, matrix):
        raise _refusal(pc, matrix, kind, users_order)


def _is_other_order(matrix: PETSc.Mat, users_order: int | None) -> bool:
    return users_order not in (None, matrix.getSize()[0])


def _refusal(
    pc: PETSc.PC, matrix: PETSc.Mat, kind: Kind, users_order: int | None
) -> UnsupportedError:
    why = _REAL_EQUIVALENT if kind.is_symmetric_indefinite else _REDUCED
    sizes = users_order, matrix.getSize()[0]
    return UnsupportedError(_OTHER_UNKNOWNS.format(pc.getType(), *sizes, why))


def _state(pc: PETSc.PC) -> object:
    held = matrix_of(pc)
    identities = (preconditioners.identity_of(one) for one in (pc, held) if one is not None)
    return pc.getType(), *identities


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
