"""Checks, by products with random vectors, that a matrix has the structure assumed."""

import math
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from .._errors import InputError
from .._matrices.distributed import mirror_parts
from .._vectors.kernels import divide
from .._vectors.product import Product
from .._vectors.rounding import EPSILON, Array
from .._vectors.space import Map, Space
from .._vectors.storage import Block

# Far above the rounding errors of any assembly, and no more than the default tolerance.
DEFECT_LIMIT = 1e-8
# The same, with each row on its own scale. That measure is never smaller, and matrices that pass
# the first get two more decades before they are refused.
HIDDEN_DEFECT_LIMIT = 1e-6
# A complex product of a real matrix may leave an imaginary part of this relative size by rounding.
_STRAY_PART = 64 * EPSILON

_CONSTRUCTIONS = (
    "For the skew part (M - M^T)/2 of a square M use skewsvd_slepc.skew_part or --skew-part; for "
    "the singular values of any M use the augmented form [[0, M], [-M^T, 0]], "
    "skewsvd_slepc.augment or --augment"
)
_SHELL = (
    "In a shell matrix the likely cause is fixed nodes with something on the diagonal, which are "
    "left out only where A and B are both stored: give them zero rows and columns in A, and ask "
    "for the nonzero values"
)
_SELL = (
    "On several ranks, MatConvert of PETSc 3.20 to 3.25.2 puts a SELL matrix's entries in wrong "
    "columns: if it came from there, keep it as AIJ or assemble it as SELL"
)


class NotSkewError(InputError):
    """A is not skew-symmetric as it stands. It may yet be in a metric."""


class Sample(NamedTuple):
    norm: float  # a lower bound
    defect: float  # estimates the Frobenius norm of the unwanted part, over the matrix's


def require_square(rows: int, columns: int) -> None:
    if rows != columns:
        raise InputError(
            f"the matrix is rectangular ({rows} x {columns}), and a skew-symmetric one is "
            f"square. {_CONSTRUCTIONS}"
        )


def sample(space: Space, matrix: Map, mirror_sign: int, scaling: Array | float = 1.0) -> Sample:
    """Compare xᵀMy with yᵀMx for two random vectors, where M is the matrix scaled on both sides."""
    rows = space.scratch(4)
    vectors, images = rows[:2], rows[2:]
    norm = max(_random_product(space, matrix, vectors[i], images[i], scaling) for i in range(2))
    if not norm:
        return Sample(0.0, 0.0)
    forms = space.team.sum(vectors @ images.T) / norm
    unwanted = np.abs(forms - mirror_sign * forms.T).max() / 2
    return Sample(norm, min(float(unwanted) * math.sqrt(space.size), 1.0))  # as the true one is


def not_skew(matrix: PETSc.Mat, defect: float, numbering: Array | None, hint: str) -> InputError:
    """`hint` is a sentence on a metric, or empty."""
    return NotSkewError(
        f"the matrix is not skew-symmetric: the measured defect |A + A^T|/|2A| is about "
        f"{defect:.1e}, above {DEFECT_LIMIT:.0e}. {hint + '. ' if hint else ''}"
        f"{worst_entry(matrix, 'A', -1, numbering) or _SHELL}. {_CONSTRUCTIONS}"
    )


def not_symmetric(mass: PETSc.Mat, name: str, defect: float, numbering: Array | None) -> InputError:
    letter = "B" if name == "B" else "H"
    where = worst_entry(mass, letter, 1, numbering)
    return InputError(
        f"{name} is not symmetric: the measured defect |{letter} - {letter}^T|/|2{letter}| is "
        f"about {defect:.1e}. {where + '. ' if where else ''}"
        f"{letter} must be symmetric positive definite"
    )


def hidden_defect(mass_name: str, defect: float) -> InputError:
    return InputError(
        f"the matrix is not skew-symmetric, or {mass_name} is not symmetric: with every row on its "
        f"own scale, the measured defect is about {defect:.1e}. It lies in rows that are far "
        "smaller than the largest"
    )


def is_imaginary(space: Space, matrix: Product, name: str, allowed: bool) -> bool:
    """Tell whether a complex build's matrix is imaginary. Refuse one that has both parts."""
    real = _random_product(space, matrix, *Block(2, space.local_size).rows)
    imaginary = space.length(matrix.dropped_imaginary_part())
    if imaginary <= _STRAY_PART * real:
        return False
    if allowed and real <= _STRAY_PART * imaginary:
        return True
    raise InputError(
        f"{name} has imaginary entries: sslbd solves real-valued matrices, and through EPS "
        "Hermitian ones that are i times a real one"
    )


def _random_product(
    space: Space, matrix: Map, x: Array, image: Array, scaling: Array | float = 1.0
) -> float:
    space.randomize_evenly(x)
    divide(x, space.length(x))
    if isinstance(scaling, float):
        matrix(x, image)
    else:
        matrix(x * scaling, image)
        image *= scaling
    return space.length(image)


def worst_entry(matrix: PETSc.Mat, name: str, sign: int, numbering: Array | None) -> str:
    """Name the entry that misses the symmetry most, or return "" for a shell.

    `numbering` has the user's index of each local row, if some were left out.
    """
    if (parts := mirror_parts(matrix, sign)) is None:
        return ""
    comm, rest, worst = matrix.comm.tompi4py(), parts[1].tocoo(), (0.0, 0, 0, 0.0, 0.0)
    if rest.nnz:
        at = np.argmax(np.abs(rest.data))
        row, column, excess = int(rest.row[at]), int(rest.col[at]), rest.data[at]
        kept, first = parts[0][row, column], matrix.getOwnershipRange()[0]
        worst = (-abs(excess), first + row, column, kept + excess, sign * (kept - excess))
    _, row, column, entry, mirror = min(comm.allgather(worst))
    if numbering is not None:
        row, column = np.concatenate(comm.allgather(numbering))[[row, column]]
    other = f", while {name}[{column}, {row}] = {mirror + 0.0:.9g}" * bool(row != column)
    text = f"The worst entry, counted from 0, is {name}[{row}, {column}] = {entry:.9g}{other}"
    suspect = matrix.getType() == "mpisell" and (3, 20) <= PETSc.Sys.getVersion() <= (3, 25, 2)
    return f"{text}. {_SELL}" if suspect else text
