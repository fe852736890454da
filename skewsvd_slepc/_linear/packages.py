"""Which factorization suits which matrix, and how it is run."""

from collections.abc import Callable, Iterable
from enum import Enum

import numpy as np
from petsc4py import PETSc
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._bridge import library
from .._bridge.options_database import temporary_options
from .._errors import OutOfMemoryError, SolveError, petsc_cause, unwrapped
from .._matrices.entries import local_rows
from .._vectors.product import COMPLEX_BUILD
from . import mumps

# PETSc's own sparse LU does not pivot, and SuperLU_DIST only statically: neither copes with
# a zero diagonal.
PIVOTING_PACKAGES = ("umfpack", "mumps", "superlu", "klu")

_PETSC_ERR_MEM = 55
_THIN_BAND = 300


class Kind(Enum):
    """The matrices that are solved with, by their name in messages."""

    MASS = "B"
    SKEW = "A"
    DOMINANT = "A - sB"  # its symmetric part is large enough to pivot on
    FAINT = "A - sB, for a small s"
    DOUBLED = "A - i tau B"


# At MUMPS's own 0.01, solves with a zero diagonal are too inexact for the default tolerance.
PIVOT_THRESHOLDS = {Kind.SKEW: 0.1, Kind.DOMINANT: 1e-5, Kind.FAINT: 0.1, Kind.DOUBLED: 0.1}


def can_factor(matrix: PETSc.Mat, package: str, cholesky: bool = False) -> bool:
    return bool(library.ask("can_factor", matrix.handle, package.encode(), cholesky))


def takes_cholesky(kind: Kind, package: str | None) -> bool:
    """Only B is definite. The doubled matrix is symmetric, but needs MUMPS's 2 x 2 pivots."""
    return kind is Kind.MASS or (kind is Kind.DOUBLED and package == "mumps")


def choose(
    matrix: PETSc.Mat, kind: Kind, only_lu: bool, asked: tuple[str | None, str | None]
) -> tuple[str, str] | None:
    """The preconditioner type and the package, if this PETSc has one that will do.

    `asked` is the user's. Where its Cholesky factorization cannot serve, its package's LU does.
    """
    candidates = [("lu", name) for name in PIVOTING_PACKAGES]
    if kind is Kind.MASS or matrix.getType() == PETSc.Mat.Type.SEQDENSE:
        candidates = [("lu", name) for name in ("petsc", "mumps", "superlu_dist")]
    # In a complex build CHOLMOD needs B marked as Hermitian, and the user's B is not ours to mark.
    if kind is Kind.MASS and not (only_lu or COMPLEX_BUILD):
        candidates.insert(0, ("cholesky", "cholmod"))
    elif kind in (Kind.DOMINANT, Kind.DOUBLED) and not _is_thin(matrix):
        candidates.insert(
            0, ("cholesky" if kind is Kind.DOUBLED and not only_lu else "lu", "mumps")
        )
    if (package := asked[1]) is not None:
        if asked[0] == "cholesky" and takes_cholesky(kind, package):
            candidates.insert(0, ("cholesky", package))
        elif asked[0] == "lu" or package in PIVOTING_PACKAGES:
            candidates.insert(0, ("lu", package))
    usable = (one for one in candidates if can_factor(matrix, one[1], one[0] == "cholesky"))
    return next(usable, None)


def _is_thin(matrix: PETSc.Mat) -> bool:
    """Whether it is on one rank, and its factors will be too sparse for MUMPS's dense blocks."""
    if matrix.getType() != PETSc.Mat.Type.SEQAIJ:
        return False
    if (rows := local_rows(matrix)) is None:
        return False
    places = np.argsort(reverse_cuthill_mckee(rows, symmetric_mode=True))
    entries = rows.tocoo()
    return bool(np.abs(places[entries.row] - places[entries.col]).max(initial=0) <= _THIN_BAND)


def factorize(
    set_up: Callable[[], None],
    discard: Callable[[], None] | None,
    prefix: str,
    kind: Kind,
    attempts: Iterable[mumps.Values],
    blame: str = "",
) -> None:
    """Call set_up with each set of MUMPS's controls in turn, while it lacks workspace.

    The user's options win over them. Without `discard`, which clears a failure, it is called once.
    """
    for controls in attempts:
        defaults = {f"{prefix}mat_mumps_{name}": value for name, value in controls.items()}
        try:
            with temporary_options(defaults, override=False):
                return set_up()
        except PETSc.Error as error:
            cause, code = petsc_cause(error), error.ierr
            if unwrapped(error) is not error:
                raise
        status = mumps.status(cause)
        if discard is not None:
            discard()
        if discard is None or status not in mumps.SHORT_OF_WORKSPACE:
            break
    if code == _PETSC_ERR_MEM or status in mumps.SHORT_OF_MEMORY + mumps.SHORT_OF_WORKSPACE:
        raise out_of_memory(kind, f"PETSc says: {cause}")
    raise failure("the factorization of", kind, f"PETSc says: {cause.rstrip('.')}{blame}")


def out_of_memory(kind: Kind, cause: str) -> OutOfMemoryError:
    return OutOfMemoryError(
        f"the factorization of {kind.value} ran out of memory. Use more ranks or machines, or an "
        f"iterative solver (-st_ksp_type, -st_pc_type). {cause}"
    )


def failure(what: str, kind: Kind, cause: str) -> SolveError:
    demand = "; B must be positive definite" if kind is Kind.MASS else ""
    return SolveError(f"{what} {kind.value} failed{demand}. {cause}")


def blame(kind: Kind) -> str:
    """Return the sentence that follows a failure's cause, where the user chose the solver."""
    trouble = "this B" if kind is Kind.MASS else "A's zero diagonal"
    return f". The solver that the -st_ options or the program chose may not cope with {trouble}"
