"""Solves by a KSP that is set up, or by SciPy's factorization, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse.linalg
from petsc4py import PETSc
from scipy.sparse.csgraph import structural_rank

from .._errors import UnsupportedError, petsc_cause
from .._vectors.product import VecMap
from . import packages
from .packages import Kind
from .preconditioners import method_of

_NOT_FINITE = "It gave NaN or Inf"
_NO_TRANSPOSE = (
    "the nonzero values need solves with a transpose, which the linear solver ({}) lacks. Give its "
    "preconditioner a transposed application, or choose another. PETSc says: {}"
)


@dataclass
class LinearSolver:
    """Solves with a matrix and its transpose. A failed one gives NaN, and `complaint` says why."""

    forward: VecMap
    transposed: VecMap
    description: str
    complaint: Callable[[], str] = lambda: _NOT_FINITE
    shows_definite: bool = False  # it rests on Cholesky factors of ours, whose pivots are positive


def by_ksp(ksp: PETSc.KSP, blame: str) -> LinearSolver:
    """Return the solver for a KSP that is set up. `blame` ends each of its complaints."""
    # Not kept in the result: a reference cycle would make the KSP outlive its solver.
    complaints = [_NOT_FINITE]
    description = ", ".join(filter(None, (ksp.getType(), *method_of(ksp.getPC()))))

    def checked(method: VecMap) -> VecMap:
        def solve(right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
            method(right_side, solution)
            if (reason := ksp.getConvergedReason()) < 0:
                names = vars(PETSc.KSP.ConvergedReason).items()
                name = next((name for name, value in names if value == reason), reason)
                complaints[0] = f"PETSc says: {name} after {ksp.getIterationNumber()} iterations"
                solution.array_w[:] = np.nan

        return solve

    def transposed(right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        try:
            ksp.solveTranspose(right_side, solution)
        except PETSc.Error as error:
            if error.ierr != UnsupportedError.code:
                raise
            raise UnsupportedError(_NO_TRANSPOSE.format(description, petsc_cause(error))) from None

    solves = checked(ksp.solve), checked(transposed)
    return LinearSolver(*solves, description, lambda: complaints[0] + blame)


def by_scipy(rows: Any, kind: Kind) -> LinearSolver:
    """Factorize a CSR matrix by SciPy's SuperLU, on one rank, and return its solver."""
    # SuperLU aborts on such a matrix, with a message that does not say why.
    if kind is Kind.SKEW and structural_rank(rows) < rows.shape[0]:
        raise packages.failure("the factorization of", kind, "Its pattern makes it singular")
    settings: dict[str, Any] = {}
    if kind is Kind.DOMINANT:
        settings = {
            "permc_spec": "MMD_AT_PLUS_A",
            "diag_pivot_thresh": packages.PIVOT_THRESHOLDS[kind],
        }
        settings["options"] = {"SymmetricMode": True}
    try:
        factors = scipy.sparse.linalg.splu(rows.tocsc(), **settings)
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
