"""Starts PETSc and registers the type. A script may call this before anything else."""

import sys
from collections.abc import Sequence

from .._bridge.build import ensure_bridge
from .._turns import turn


@turn()
def start_petsc(options: Sequence[str] = ()) -> None:
    """Initialize PETSc and SLEPc, unless the program has. Importing them would, with no options."""
    import slepc4py

    slepc4py.init([sys.executable, *options])


@turn()
def register() -> None:
    """Make `sslbd` available as an SVD, an EPS and a PEP type.

    Call it on every rank, before `setType` or `setFromOptions`; calling it again does nothing.
    The first call for a PETSc build compiles a small C bridge into the user's cache. If PETSc is
    not initialized yet, it is, with the options in `sys.argv`.
    """
    start_petsc(sys.argv[1:])
    from .._bridge import library
    from . import dispatch

    if not library.is_loaded():
        dispatch.attach(str(ensure_bridge()))
    library.call("register")
