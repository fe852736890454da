"""Passes each of the bridge's events to its solver's adapter. No exception may get back to C."""

import ctypes
import traceback
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_void_p
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._bridge import events, library
from .._errors import SolverError, describe, unwrapped
from .._vectors import kernels
from .eps import EpsSolver
from .pep import PepSolver
from .solver import Solver
from .svd import SvdSolver

_CONSTRUCTORS: dict[str, Callable[[int], Solver[Any]]] = {
    "create_svd": SvdSolver,
    "create_eps": EpsSolver,
    "create_pep": PepSolver,
}
# The innermost frames of an unforeseen error, which are about as many as a PETSc message holds.
_FRAMES_SHOWN = 6

_solvers: dict[int, Solver[Any]] = {}


def attach(bridge_path: str) -> None:
    """Load the bridge, and have it send its events here."""
    bridge = library.load(bridge_path)
    kernels.compiled.load(bridge)
    bridge.skewsvd_set_dispatch(_callback)


def solver_behind(slepc_object: PETSc.Object) -> Solver[Any]:
    """Return the adapter of a SLEPc object of our type."""
    return _solvers[slepc_object.handle]


def _dispatch(
    event: bytes, handle: int, argument: int | None, code: int, message: int, size: int
) -> None:
    try:
        _handle(event.decode(), handle, argument)
        c_int.from_address(code).value = 0
    except BaseException as caught:
        _release_frames(caught)
        error = unwrapped(caught)
        if handle in _solvers:
            _solvers[handle].failure = error
        text = describe(error).encode(errors="replace")
        if len(text) >= size:  # a PETSc traceback ends with its cause
            text = text[: size // 3] + b" ... " + text[-size // 2 :]
        text = text.decode(errors="ignore").encode() + b"\0"
        ctypes.memmove(message, text, len(text))
        c_int.from_address(code).value = _error_code(error)


def _error_code(error: BaseException) -> int:
    if isinstance(error, PETSc.Error) and error.ierr > 0:
        return int(error.ierr)
    return error.code if isinstance(error, SolverError) else SolverError.code


def _handle(event: str, handle: int, argument: int | None) -> None:
    if event in _CONSTRUCTORS:
        events.forget()
        _solvers[handle] = _CONSTRUCTORS[event](handle)
    elif event == "destroy":
        _solvers.pop(handle, None)
    elif event == "reset":
        # The garbage collector may bring this one about while a context variable is being set.
        # In Python 3.11, setting another then corrupts them all, and NumPy 2's errstate is one.
        _solvers[handle].reset(argument or 0)
    else:
        # Collects the text of PETSc's own errors, which a C host's handler would print or abort on.
        PETSc.Sys.pushErrorHandler("python")
        try:
            # NaN and Inf are caught where they are reduced, on all ranks at once.
            with np.errstate(all="ignore"):
                getattr(_solvers[handle], event)(argument)
        finally:
            PETSc.Sys.popErrorHandler()


def _release_frames(error: BaseException | None) -> None:
    """Keep only a traceback's text, since its frames would keep the basis and matrices alive."""
    while error is not None and error.__traceback__ is not None:
        if not isinstance(error, SolverError):
            error.add_note(
                "".join(traceback.format_tb(error.__traceback__, limit=-_FRAMES_SHOWN)).rstrip()
            )
        error.__traceback__ = None
        _release_frames(error.__cause__)
        error = error.__context__


_callback = ctypes.CFUNCTYPE(None, c_char_p, c_void_p, c_void_p, c_void_p, c_void_p, c_int)(
    _dispatch
)
