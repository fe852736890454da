"""Sequential factorizations that keep to the diagonal, each in the package that solves fastest."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse.linalg
from petsc4py import PETSc

from ..._bridge.options_database import temporary_options
from ..._matrices.distributed import from_local_rows
from ..._vectors.product import COMPLEX_BUILD
from ..._vectors.rounding import Array
from .. import packages
from ..fill import has_suitesparse
from .ordering import Ordering, for_little_fill

_KSP = "skewsvd_sequential"  # the name under which the user's KSP holds ours, and our prefix
# SuperLU leaves the diagonal only for a pivot this much smaller than its column.
_PIVOT_THRESHOLD = 1e-4
_PIVOT_MARGIN = 3  # for the entries' growth

Solve = Callable[[Array, bool], Array]  # given a right side, and whether to transpose


class Method(NamedTuple):
    """What is known of a matrix."""

    symmetric: bool  # or Hermitian
    definite: bool


class Factors:
    """The factors of the latest matrix, and its analysis, which serves any with the same pattern.

    What PETSc holds of them hangs on the `owner`, and so is freed with that.
    """

    def __init__(self) -> None:
        self.description = ""
        self._matrix: Any = None
        self._method: Method | None = None
        self._ordering: Ordering | None = None
        self._superlu: Any = None

    def release(self, owner: PETSc.KSP) -> None:
        owner.compose(_KSP, None)
        self._matrix = self._ordering = self._superlu = None

    def holds(self, matrix: Any, method: Method) -> bool:
        """Tell whether these are the factors of this very matrix."""
        return self._fits(matrix, method) and np.array_equal(self._matrix.data, matrix.data)

    def factorize(self, owner: PETSc.KSP, matrix: Any, method: Method) -> bool:
        """Factorize a real or complex CSR matrix, and tell whether that ran to its end."""
        cholmod = method.symmetric and matrix.dtype.kind != "c" and _has_cholmod()
        if matrix.dtype.kind == "c" and _has_small_diagonal(matrix):
            return False
        if not self._fits(matrix, method):
            self.release(owner)
            if not cholmod and (ordering := for_little_fill(matrix)) is None:
                return False
            self._ordering = None if cholmod else ordering
        self._matrix, self._method, self._superlu = matrix, method, None
        if (order := self._ordering) is not None:
            matrix = matrix[order.rows][:, order.columns]
        try:
            if matrix.dtype.kind == "c":
                self._superlu = _superlu(matrix)
            else:
                _set_up(owner, matrix, method if cholmod else None)
        except (PETSc.Error, RuntimeError, MemoryError):
            return False
        package = "SciPy's complex SuperLU" if self._superlu else "PETSc's LU"
        self.description = f"{package} in {order.name} order" if order else "CHOLMOD"
        return True

    def solver(self, owner: PETSc.KSP, keep: Callable[[Any], Any]) -> Solve:
        """Return the solves, on real vectors. `keep` takes the PETSc objects that they need."""
        order, superlu, inner = self._ordering, self._superlu, _petsc_solver(owner, keep)

        def solve(right_side: Array, transposed: bool) -> Array:
            given = right_side.view(complex) if superlu else right_side
            if order is None:
                return inner(given, False)
            before, after = (order.columns, order.rows) if transposed else order[:2]
            solution = np.empty_like(given)
            solution[after] = (
                superlu.solve(given[before]) if superlu else inner(given[before], transposed)
            )
            return solution.view(float)

        return solve

    def _fits(self, matrix: Any, method: Method) -> bool:
        held = self._matrix
        if held is None or (self._method, held.dtype) != (method, matrix.dtype):
            return False
        return np.array_equal(held.indptr, matrix.indptr) and np.array_equal(
            held.indices, matrix.indices
        )


def _has_cholmod() -> bool:
    return not COMPLEX_BUILD and has_suitesparse("cholmod")


def _has_small_diagonal(matrix: Any) -> bool:
    """Tell whether SuperLU would have to leave the diagonal, and so ruin the ordering."""
    largest = np.abs(matrix.data).max(initial=0.0)
    return bool(np.median(np.abs(matrix.diagonal())) <= _PIVOT_MARGIN * _PIVOT_THRESHOLD * largest)


def _superlu(matrix: Any) -> Any:
    settings = {"SymmetricMode": True}
    return scipy.sparse.linalg.splu(matrix.tocsc(), "NATURAL", _PIVOT_THRESHOLD, options=settings)


def _set_up(owner: PETSc.KSP, rows: Any, cholesky: Method | None) -> None:
    """Factorize by CHOLMOD or by PETSc's LU. A KSP that is there already keeps its analysis."""
    matrix = from_local_rows(rows, rows.shape[0], PETSc.COMM_SELF)
    if (ksp := owner.query(_KSP)) is None:
        ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        owner.compose(_KSP, ksp)
        ksp.setOptionsPrefix(f"{_KSP}_")
        ksp.setType(PETSc.KSP.Type.PREONLY)
        ksp.setOperators(matrix)
        pc = ksp.getPC()
        pc.setType("cholesky" if cholesky else "lu")
        pc.setFactorSolverType("cholmod" if cholesky else "petsc")
        pc.setFactorOrdering(None if cholesky else "natural")
        pc.setFactorPivot(packages.ZERO_PIVOT)
        pc.setFactorShift(PETSc.Mat.FactorShiftType.NONE)
    else:
        matrix.copy(ksp.getOperators()[0], PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
    matrix.destroy()
    settings: dict[str, object] = {}
    if cholesky:
        ksp.getOperators()[0].setOption(PETSc.Mat.Option.SYMMETRIC, True)
        settings = dict(packages.CHOLMOD)
        if not cholesky.definite:
            settings["mat_cholmod_factor"] = "simplicial"  # its supernodes need positive pivots
    try:
        with temporary_options({f"{_KSP}_{name}": value for name, value in settings.items()}):
            ksp.setErrorIfNotConverged(True)
            ksp.setUp()
    finally:
        ksp.destroy()


def _petsc_solver(owner: PETSc.KSP, keep: Callable[[Any], Any]) -> Solve:
    if (ksp := owner.query(_KSP)) is None:
        return lambda right_side, _: right_side
    pc = keep(keep(ksp).getPC())
    source, target = map(keep, ksp.getOperators()[0].createVecs())

    def solve(right_side: Array, transposed: bool) -> Array:
        try:
            source.array_w[:] = right_side
            (pc.applyTranspose if transposed else pc.apply)(source, target)
        except PETSc.Error:  # a debugging build's way to report an overflow
            return np.full(len(right_side), np.nan)
        return np.ascontiguousarray(target.array_r.real)

    return solve
