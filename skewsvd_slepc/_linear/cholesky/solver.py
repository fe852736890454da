"""Offers the substructures as a linear solver, and keeps their factors. All is collective."""

from functools import partial

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..._bridge.events import logged
from ..._matrices.entries import local_rows
from .. import packages
from ..packages import Kind
from ..solvers import LinearSolver
from . import cholmod
from .fronts import NotDefiniteError
from .substructures import Part, Substructures, UnsuitedError

# Below this, PETSc's own call of CHOLMOD is as fast, as it has less to set up.
_LEAST_ROWS = 2000
_MOST_RANKS = 16  # a rule of thumb: with more, MUMPS's distributed top levels should win


class Cholesky:
    """The factors of the latest matrix. Their order serves any other with the same pattern."""

    def __init__(self) -> None:
        self._factors: Substructures | None = None

    def release(self) -> None:
        self._factors = None

    @staticmethod
    def suits(matrix: PETSc.Mat, kind: Kind) -> bool:
        """Tell whether an AIJ matrix of this kind is worth the attempt."""
        sized = matrix.getSize()[0] >= _LEAST_ROWS and matrix.comm.getSize() <= _MOST_RANKS
        return kind.is_definite and sized and cholmod.is_usable()

    def solver_for(self, matrix: PETSc.Mat, kind: Kind) -> tuple[LinearSolver, bool] | None:
        """Return a solver and whether its factors are new, or None to leave it to another."""
        comm = matrix.comm.tompi4py()
        try:
            is_new = self._factorize(
                comm, Part(comm, local_rows(matrix), matrix.getOwnershipRange()[0])
            )
        except NotDefiniteError:
            # That is what K is factorized to find out. For the others an LDLᵀ may yet serve.
            if kind is Kind.STIFFNESS:
                raise packages.failure(
                    "the factorization of", kind, "A pivot is not positive"
                ) from None
            return None
        except UnsuitedError:
            self.release()
            return None
        solve = partial(self._solve, comm)
        description = "multifrontal Cholesky" + ", by substructures" * (comm.size > 1)
        return LinearSolver(solve, solve, description, shows_definite=True), is_new

    def _solve(self, comm: MPI.Intracomm, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        assert self._factors is not None
        with logged("Solve"), solution as entries:
            real = entries if np.isrealobj(entries) else np.empty(len(entries))
            self._factors.solve(comm, right_side.array_r.real, real)
            if real is not entries:
                entries[:] = real

    def _factorize(self, comm: MPI.Intracomm, part: Part) -> bool:
        """Factorize unless these are the matrix's factors already, and tell whether it did."""
        held, self._factors = self._factors, None
        if comm.allreduce(held is not None and held.key == part.key, MPI.LAND):
            self._factors = held
            return False
        order = held.order if held and held.pattern_key == part.pattern_key else None
        del held  # so that two factors are never in memory together
        self._factors = Substructures(comm, part, order)
        return True
