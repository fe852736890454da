"""The one-call function."""

import operator
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._plugin.registration import register, start_petsc
from .._result import ConvergenceError, Result
from .._turns import turn
from .constructions import is_petsc_matrix

Monitor = Callable[[int, NDArray[np.float64]], None]


@turn()
def solve(
    A: Any,
    pairs: int = 1,
    *,
    smallest: bool = False,
    shift_invert: bool = False,
    B: Any = None,
    tol: float = 1e-8,
    start: Any = None,
    options: Mapping[str, object] | None = None,
    monitor: Monitor | None = None,
    prefix: str = "skewsvd_",
) -> Result:
    """Find the largest or smallest conjugate pairs ±iσ of A·x = λ·B·x, by SSLBD.

    Parameters
    ----------
    A
        A real skew-symmetric matrix. For a PETSc Mat the call is collective. A SciPy sparse
        matrix, a NumPy array or a `LinearOperator` is solved on the calling rank alone.
    pairs
        How many pairs, counted with multiplicity. Each is two eigenvalues.
    smallest
        Find the smallest σ, by products alone.
    shift_invert
        Find the smallest σ by factorizing A, which must be nonsingular. Usually much faster.
    B
        A symmetric positive definite matrix; a Mat if and only if A is one.
    tol
        The bound on the relative residuals.
    start
        A start vector: a Vec for a Mat, and an array otherwise.
    options
        SLEPc options for this call, such as ``{"max_it": 50, "sslbd_restart": "implicit",
        "st_pc_type": "lu"}``. They override the arguments above. A name without ``svd_``,
        ``eps_`` or ``st_`` goes to whichever of SVD and EPS is used; None sets a flag.
    monitor
        Called after each iteration with its number and the errors of the wanted pairs.
    prefix
        The solver's options prefix, which keeps it apart from the program's other solvers.

    Raises
    ------
    ValueError
        If the input or an option is not acceptable.
    ConvergenceError
        If fewer pairs converge than were asked for. It carries those that did.
    """
    start_petsc()  # the caller's command line is not ours to read
    register()
    from . import slepc_call

    if isinstance(pairs, bool) or not hasattr(pairs, "__index__") or pairs < 1:
        raise InputError(f"pairs must be a whole number from 1, not {pairs!r}")
    if not 0 < tol < np.inf:
        raise InputError(f"tol must be positive and finite, not {tol!r}")
    distributed = is_petsc_matrix(A)
    if B is not None and is_petsc_matrix(B) != distributed:
        raise InputError("A and B must both be PETSc matrices, or neither")

    with ExitStack() as cleanup:
        if not distributed:
            A, B, start = _to_petsc(cleanup, A, B, start)
        call = slepc_call.Call(
            A, B, operator.index(pairs), smallest, shift_invert, tol, start, monitor
        )
        result, complaint = slepc_call.run(call, options or {}, prefix)
        if not distributed:
            result = replace(result, U=_to_array(result.U, A), V=_to_array(result.V, A))
    if not result.converged:
        raise ConvergenceError(complaint, result)
    return result


def _to_petsc(cleanup: ExitStack, A: Any, B: Any, start: Any) -> tuple[Any, Any, Any]:
    from .._matrices.distributed import from_serial
    from .._matrices.serial import real_array, real_matrix

    A = from_serial(real_matrix(A, "A"), "A")
    cleanup.callback(A.destroy)
    if B is not None:
        B = from_serial(real_matrix(B, "B"), "B")
        cleanup.callback(B.destroy)
    if start is not None:
        entries, start = real_array(start, "start").ravel(), A.createVecRight()
        cleanup.callback(start.destroy)
        if entries.size != start.getSize():
            raise InputError(
                f"start has {entries.size} entries, and A has {start.getSize()} columns"
            )
        start.array_w[:] = entries
    return A, B, start


def _to_array(vectors: list[Any], matrix: Any) -> NDArray[np.float64]:
    columns = np.empty((matrix.getSize()[0], len(vectors)), order="F")
    for column, vector in zip(columns.T, vectors, strict=True):
        column[:] = vector.array_r.real
        vector.destroy()
    return columns
