"""Failures whose message is written for the user, each with PETSc's nearest error code."""

_PETSC_ERR_PYTHON = (-1, 101)  # in earlier and in later releases


class SolverError(RuntimeError):
    """The solver cannot go on."""

    code = 76  # PETSC_ERR_LIB


class InputError(SolverError, ValueError):
    """A matrix, file or option is not acceptable."""

    code = 62  # PETSC_ERR_ARG_WRONG


class UnsupportedError(InputError):
    """A valid SLEPc setting that this solver does not offer."""

    code = 56  # PETSC_ERR_SUP


class IndefiniteError(InputError):
    """A matrix that has to be positive semidefinite is not. The evidence follows the colon."""

    @property
    def evidence(self) -> str:
        return str(self).partition(": ")[2]


class NotFiniteError(InputError):
    """NaN or Inf reached a reduction."""

    code = 72  # PETSC_ERR_FP


class SolveError(NotFiniteError):
    """A factorization or a linear solve failed, as it may for a singular matrix."""

    code = InputError.code


class NoFactorizationError(UnsupportedError):
    """This PETSc has none that suits the matrix."""


class OutOfMemoryError(SolverError):
    code = 55  # PETSC_ERR_MEM


def unwrapped(error: BaseException) -> BaseException:
    """The exception that started it.

    Later petsc4py releases put the user's own inside a PETSc.Error, and slepc4py 3.26.1 puts
    every PETSc.Error inside a SystemError.
    """
    while error.__cause__ is not None and (
        isinstance(error, SystemError) or getattr(error, "ierr", 0) in _PETSC_ERR_PYTHON
    ):
        error = error.__cause__
    return error


def describe(error: BaseException) -> str:
    """Word any exception for the user; one that is not ours keeps its type's name."""
    text = str(error).strip()
    if isinstance(error, SolverError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def petsc_cause(error: BaseException) -> str:
    """The message of a PETSc.Error, without its traceback."""
    error = unwrapped(error)
    lines = (line.partition("] ")[2] or line for line in str(error).splitlines()[1:])
    return " ".join(line.strip() for line in lines if "() at " not in line) or str(error)
