"""Offers the substructures as a linear solver, and keeps their factors. All is collective."""

from functools import partial

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..._bridge.events import logged
from ..._matrices.entries import local_rows
from ..._products.relayout import Relayout
from .. import packages
from ..packages import Kind
from ..solvers import LinearSolver
from . import cholmod
from .fronts import NotDefiniteError
from .slabs import slabs_of
from .substructures import Part, Substructures, UnsuitedError
from .supernodes import MOST_ROWS

# Below this, any package is done in a few milliseconds.
_LEAST_ROWS = 2000
_MOST_RANKS = 16  # a rule of thumb: with more, MUMPS's distributed top levels should win


class Cholesky:
    """The factors of the latest matrix. Their order serves any other with the same pattern."""

    def __init__(self) -> None:
        self._factors: Substructures | None = None
        self._needs_slabs = False  # another try of the user's layout would cost us the factors

    def release(self) -> None:
        self._factors, self._needs_slabs = None, False

    @staticmethod
    def suits(matrix: PETSc.Mat, kind: Kind) -> bool:
        """Tell whether an AIJ matrix of this kind is worth the attempt."""
        sized = (
            _LEAST_ROWS <= matrix.getSize()[0] <= MOST_ROWS and matrix.comm.getSize() <= _MOST_RANKS
        )
        return kind.is_definite and sized and cholmod.is_usable()

    def solver_for(self, matrix: PETSc.Mat, kind: Kind) -> tuple[LinearSolver, bool] | None:
        """Return a solver and whether its factors are new, or None to leave it to another."""
        try:
            layout, is_new = self._factorize_in_any_layout(matrix)
        except NotDefiniteError:
            # That is what K is factorized to find out. For the others an LDLᵀ may yet serve.
            if kind is Kind.STIFFNESS:
                cause = "A pivot is not positive"
                raise packages.failure("the factorization of", kind, cause) from None
            return None
        except UnsuitedError:
            self.release()
            return None
        comm = matrix.comm.tompi4py()
        solve = partial(self._solve, comm, layout)
        parts = ", by substructures" * (comm.size > 1) + " that are dealt out anew" * bool(layout)
        return LinearSolver(
            solve, solve, f"multifrontal Cholesky{parts}", shows_definite=True
        ), is_new

    def _solve(
        self,
        comm: MPI.Intracomm,
        layout: Relayout | None,
        right_side: PETSc.Vec,
        solution: PETSc.Vec,
    ) -> None:
        assert self._factors is not None
        with logged("Solve"), solution as entries:
            given = right_side.array_r.real
            real = entries if np.isrealobj(entries) else np.empty(len(entries))
            if layout is None:
                self._factors.solve(comm, given, real)
            else:
                self._factors.solve(comm, moved := layout.forward(given), moved)
                layout.back(moved, real)
            if real is not entries:
                entries[:] = real

    def _factorize_in_any_layout(self, matrix: PETSc.Mat) -> tuple[Relayout | None, bool]:
        """Return the layout, unless it is the user's, and whether the factors are new."""
        if not self._needs_slabs:
            try:
                return None, self._factorize(matrix)
            except UnsuitedError:
                if matrix.comm.getSize() == 1:
                    raise
        if (layout := slabs_of(matrix)) is None:
            raise UnsuitedError
        moved = layout.matrix(matrix)
        try:
            self._needs_slabs = True
            return layout, self._factorize(moved)
        finally:
            moved.destroy()

    def _factorize(self, matrix: PETSc.Mat) -> bool:
        """Factorize unless these are the matrix's factors already, and tell whether it did."""
        comm = matrix.comm.tompi4py()
        part = Part(comm, local_rows(matrix), matrix.getOwnershipRange()[0])
        held, self._factors = self._factors, None
        if comm.allreduce(held is not None and held.key == part.key, MPI.LAND):
            self._factors = held
            return False
        order = held.order if held and held.pattern_key == part.pattern_key else None
        del held  # so that two factors are never in memory together
        self._factors = Substructures(comm, part, order)
        return True
