"""Runs a subcommand, and turns its failure into one message and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import TextIO

from .._bridge.build import ensure_bridge, shared_libpython
from .._errors import SolverError, petsc_cause
from .._plugin.registration import start_petsc
from .._result import ConvergenceError
from . import arguments

_BAD_INPUT, _BAD_USAGE, _NOT_CONVERGED, _INTERRUPTED = 1, 2, 3, 130


def main(words: Sequence[str] | None = None) -> int:
    ours, petsc_options = arguments.split(sys.argv[1:] if words is None else words)
    warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
    try:
        _run(ours, petsc_options)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python complains as it flushes
        return _BAD_INPUT
    except arguments.UsageError as error:
        return _fail(str(error), _BAD_USAGE)
    except ConvergenceError as error:
        return _fail(str(error), _NOT_CONVERGED)
    except SolverError as error:
        return _fail(str(error), _BAD_INPUT)
    except RuntimeError as error:
        if not hasattr(error, "ierr"):  # as a PETSc.Error has; PETSc may not be importable
            raise
        return _fail(petsc_cause(error), _BAD_INPUT)
    return 0


def _run(ours: list[str], petsc_options: list[str]) -> None:
    if ours[:1] in (["solve"], ["quadratic"], ["convert"]) and not {"-h", "--help"} & set(ours):
        # Set aside first: PETSc prints -help as it starts, and -log_view as it ends.
        results = _set_stdout_aside() if "--json" in ours else sys.stdout
        # We report unused options ourselves, and a closed pipe is no cause for a traceback.
        start_petsc(["-options_left", "0", "-no_signal_handler", *petsc_options])
        from . import matrix_commands

        matrix_commands.run(arguments.parse(ours), results)
    elif arguments.parse(ours + petsc_options).command == "library":
        _print_library()
    else:
        from .doctor import examine

        examine()


def _set_stdout_aside() -> TextIO:
    """Send whatever PETSc prints to standard error, and return the real standard output."""
    real = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    return real


def _print_library() -> None:
    if shared_libpython() is None:
        raise SolverError(
            "this Python has no shared libpython, which a C or Fortran program needs in order to "
            "run the solver. Install it (Debian: python3-dev), or use a Python built with "
            "--enable-shared. Python programs need only skewsvd_slepc.register()"
        )
    print(ensure_bridge())


def _say(text: str) -> None:
    petsc = sys.modules.get("petsc4py.PETSc")
    if petsc is None or not petsc.Sys.isInitialized() or petsc.COMM_WORLD.getRank() == 0:
        print(f"skewsvd: {text}", file=sys.stderr, flush=True)


def _fail(message: str, status: int) -> int:
    _say(message)
    return status
