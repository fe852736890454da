"""Which factorization suits which matrix, and how MUMPS is run."""

import re
from collections.abc import Callable
from enum import Enum

import numpy as np
from petsc4py import PETSc
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._bridge import library
from .._bridge.options_database import temporary_options
from .._errors import OutOfMemoryError, SolveError, petsc_cause, unwrapped
from .._matrices.entries import local_rows
from .._vectors.product import COMPLEX_BUILD

# PETSc's own sparse LU does not pivot, and SuperLU_DIST only statically: neither copes with
# a zero diagonal.
PIVOTING_PACKAGES = ("umfpack", "mumps", "superlu", "klu")

# MUMPS's spare workspace, in percent. Its estimate misses the pivots that a zero diagonal delays.
_MUMPS_WORKSPACES = (500, 2500, 12500)
_MUMPS_SHORT_OF_WORKSPACE, _MUMPS_SHORT_OF_MEMORY = (-8, -9, -14, -17, -20), (-5, -7, -13, -19)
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
_PIVOT_THRESHOLDS = {Kind.SKEW: 0.1, Kind.DOMINANT: 1e-5, Kind.FAINT: 0.1, Kind.DOUBLED: 0.1}


def can_factor(matrix: PETSc.Mat, package: str, cholesky: bool = False) -> bool:
    return bool(library.ask("can_factor", matrix.handle, package.encode(), cholesky))


def choose(matrix: PETSc.Mat, kind: Kind, only_lu: bool) -> tuple[str, str] | None:
    """The preconditioner type and the package, if this PETSc has one that will do."""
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
    usable = (one for one in candidates if can_factor(matrix, one[1], one[0] == "cholesky"))
    return next(usable, None)


def _is_thin(matrix: PETSc.Mat) -> bool:
    """Whether it is on one rank, and its factors will be too sparse for MUMPS's dense blocks."""
    if matrix.getType() != PETSc.Mat.Type.SEQAIJ:
        return False
    rows = local_rows(matrix)
    places = np.argsort(reverse_cuthill_mckee(rows, symmetric_mode=True))
    entries = rows.tocoo()
    return bool(np.abs(places[entries.row] - places[entries.col]).max(initial=0) <= _THIN_BAND)


def factorize(
    set_up: Callable[[], None], discard: Callable[[], None], prefix: str, kind: Kind
) -> None:
    """Call set_up, with our defaults for the MUMPS options that the user has left open."""
    for workspace in _MUMPS_WORKSPACES:
        defaults: dict[str, object] = {}
        if kind in _PIVOT_THRESHOLDS:
            defaults[f"{prefix}mat_mumps_icntl_14"] = workspace
            defaults[f"{prefix}mat_mumps_cntl_1"] = _PIVOT_THRESHOLDS[kind]
        try:
            with temporary_options(defaults, override=False):
                return set_up()
        except PETSc.Error as error:
            cause, code = petsc_cause(error), error.ierr
            if unwrapped(error) is not error:
                raise
        discard()
        status = int((re.findall(r"INFOG?\(1\) *= *(-\d+)", cause) or [0])[0])
        if status not in _MUMPS_SHORT_OF_WORKSPACE:
            break
    if code == _PETSC_ERR_MEM or status in _MUMPS_SHORT_OF_MEMORY + _MUMPS_SHORT_OF_WORKSPACE:
        raise out_of_memory(kind, f"PETSc says: {cause}")
    raise failure("the factorization of", kind, f"PETSc says: {cause}")


def out_of_memory(kind: Kind, cause: str) -> OutOfMemoryError:
    return OutOfMemoryError(
        f"the factorization of {kind.value} ran out of memory. Use more ranks or machines, or an "
        f"iterative solver (-st_ksp_type, -st_pc_type). {cause}"
    )


def failure(what: str, kind: Kind, cause: str) -> SolveError:
    reason = (
        "B must be positive definite"
        if kind is Kind.MASS
        else "the -st_ options may have chosen a solver that cannot cope with A's zero diagonal"
    )
    return SolveError(f"{what} {kind.value} failed; {reason}. {cause}")
