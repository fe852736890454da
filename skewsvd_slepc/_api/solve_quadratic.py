"""The one-call function for M·q̈ + G·q̇ + K·q = 0."""

import operator
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from .._errors import InputError
from .._plugin.registration import register, start_petsc
from .._result import ConvergenceError, Result
from .._turns import turn
from .constructions import is_petsc_matrix
from .solve import Monitor, check_request


@turn()
def solve_quadratic(
    K: Any,
    G: Any,
    M: Any,
    pairs: int = 1,
    *,
    largest: bool = False,
    nonzero: bool = False,
    near: float | None = None,
    interval: tuple[float, float] | None = None,
    tol: float = 1e-8,
    start: Any = None,
    options: Mapping[str, object] | None = None,
    monitor: Monitor | None = None,
    prefix: str = "skewsvd_",
) -> Result:
    """Find natural frequencies σ, with (K + iσG - σ²M)·q = 0: by default the lowest.

    In the result, `sigma` holds the frequencies, and `eigenvectors` the mode shapes q for +iσ and
    -iσ in turn, of unit length.

    Parameters
    ----------
    K, G, M
        The stiffness, gyroscopic and mass matrices. K and M are symmetric positive semidefinite,
        and G is skew-symmetric or None. For PETSc Mats the call is collective. SciPy sparse
        matrices, NumPy arrays and `LinearOperator`s are solved on the calling rank.
    pairs
        How many frequencies, counted with multiplicity. Each is two eigenvalues.
    largest
        Find the highest frequencies.
    nonzero
        Pass over the zero frequencies of a free body.
    near
        Find the frequencies nearest this, the nearest first.
    interval
        Find every frequency with a ≤ σ ≤ b, in ascending order. b may be infinite.
    tol
        The bound on the relative residuals.
    start
        A start vector, like a mode shape: a Vec for Mats, and an array otherwise.
    options
        SLEPc options for this call, such as ``{"max_it": 50, "st_ksp_type": "cg", "st_pc_type":
        "gamg"}``. A name without ``pep_`` or ``st_`` goes to the PEP; None sets a flag.
    monitor
        Called after each iteration with its number and the errors of the wanted pairs.
    prefix
        The solver's options prefix, which keeps it apart from the program's other solvers.

    Raises
    ------
    ValueError
        If the input or an option is not acceptable, as with damping or an indefinite K.
    ConvergenceError
        If fewer pairs converge than were asked for. It carries those that did.
    """
    start_petsc()  # the caller's command line is not ours to read
    register()
    from . import arrays, pep_call  # they import PETSc, which has to be initialized first

    end = {"largest": largest, "nonzero": nonzero}
    check_request(pairs, tol, end, near, interval)
    if K is None or M is None:
        raise InputError("K and M are needed, and only G may be None")
    distributed = is_petsc_matrix(K)
    if any(is_petsc_matrix(one) != distributed for one in (G, M) if one is not None):
        raise InputError("K, G and M must all be PETSc matrices, or none")

    with ExitStack() as cleanup:
        if not distributed:
            K, M = arrays.as_mat(cleanup, K, "K"), arrays.as_mat(cleanup, M, "M")
            G = None if G is None else arrays.as_mat(cleanup, G, "G")
            start = None if start is None else arrays.as_vec(cleanup, start, K, "start")
        call = pep_call.Call(
            K, G, M, operator.index(pairs), largest, nonzero, near, interval, tol, start, monitor
        )
        result, complaint = pep_call.run(call, options or {}, prefix)
        if not distributed:
            result = arrays.with_columns(result, K)
    if not result.converged:
        raise ConvergenceError(complaint, result)
    return result
