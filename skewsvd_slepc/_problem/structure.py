"""Checks, by two products with random vectors, that a matrix has the structure assumed."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._vectors.kernels import divide
from .._vectors.product import COMPLEX_BUILD, Product
from .._vectors.rounding import EPSILON, Array
from .._vectors.space import Space
from .._vectors.storage import Block

# Far above the rounding errors of any assembly, and no more than the default tolerance.
DEFECT_LIMIT = 1e-8

_CONSTRUCTIONS = (
    "For the skew part (M - M^T)/2 of a square M use skewsvd_slepc.skew_part or --skew-part; for "
    "the singular values of any M use the augmented form [[0, M], [-M^T, 0]], "
    "skewsvd_slepc.augment or --augment"
)


class Sample(NamedTuple):
    norm: float  # a lower bound
    defect: float  # estimates the Frobenius norm of the unwanted part, over the matrix's


def require_square(rows: int, columns: int) -> None:
    if rows != columns:
        raise InputError(
            f"the matrix is rectangular ({rows} x {columns}), and a skew-symmetric one is "
            f"square. {_CONSTRUCTIONS}"
        )


def check_skew(space: Space, matrix: Product) -> Sample:
    sample = _sample(space, matrix, "A", mirror_sign=-1)
    if sample.defect > DEFECT_LIMIT:
        raise InputError(
            f"the matrix is not skew-symmetric: the measured defect |A + A^T|/|2A| is about "
            f"{sample.defect:.1e}, above {DEFECT_LIMIT:.0e}. {_CONSTRUCTIONS}"
        )
    return sample


def check_symmetric(space: Space, mass: Product) -> None:
    defect = _sample(space, mass, "B", mirror_sign=1).defect
    if defect > DEFECT_LIMIT:
        raise InputError(
            f"B is not symmetric: the measured defect |B - B^T|/|2B| is about {defect:.1e}. "
            "B must be symmetric positive definite"
        )


def check_real(space: Space, matrix: Product, name: str) -> None:
    """The part of the other checks that no option skips."""
    if COMPLEX_BUILD:
        _random_product(space, matrix, name, *Block(2, space.local_size).rows)


def _sample(space: Space, matrix: Product, name: str, mirror_sign: int) -> Sample:
    rows = Block(4, space.local_size).rows
    vectors, images = rows[:2], rows[2:]
    norm = max(_random_product(space, matrix, name, vectors[i], images[i]) for i in range(2))
    if not norm:
        return Sample(0.0, 0.0)
    forms = space.team.sum(vectors @ images.T) / norm
    unwanted = np.abs(forms - mirror_sign * forms.T).max() / 2
    return Sample(norm, min(float(unwanted) * math.sqrt(space.size), 1.0))  # as the true one is


def _random_product(space: Space, matrix: Product, name: str, x: Array, image: Array) -> float:
    space.randomize(x)
    divide(x, space.length(x))
    matrix(x, image)
    size = space.length(image)
    if COMPLEX_BUILD and space.length(matrix.dropped_imaginary_part()) > 64 * EPSILON * size:
        raise InputError(f"{name} has imaginary entries: sslbd solves real-valued matrices only")
    return size
