"""The check that B is positive definite."""

from __future__ import annotations

import math

from petsc4py import PETSc

from .._errors import InputError
from .kernels import axpy, divide
from .probe import FAILURE_PROBABILITY
from .product import has_diagonal
from .rounding import EPSILON, Array
from .space import Space
from .storage import Block

REFUSAL = "B is not positive definite"


def positive_diagonal(space: Space, mass: PETSc.Mat) -> Array | None:
    """B's diagonal, if it can be had."""
    if not has_diagonal(mass):
        return None
    vector = mass.getDiagonal()
    diagonal: Array = vector.array_r.real.copy()
    vector.destroy()
    if space.length((diagonal <= 0).astype(float)):
        raise InputError(f"{REFUSAL}: its diagonal has an entry that is zero or negative")
    return diagonal


def conjugate_gradients_converge(space: Space, most_steps: int) -> bool:
    """Show B definite by products alone, or raise; False if the steps did not suffice.

    Unless it meets negative curvature, CG never shrinks the part of its residual that belongs to
    eigenvalues ≤ 0, and a random right side has such a part if there are any.
    """
    assert space.mass is not None
    residual, direction, image = Block(3, space.local_size).rows
    scale = space.equilibration if space.equilibration is not None else 1.0
    space.randomize(residual)
    residual /= scale
    divide(residual, space.length(residual))
    direction[:] = residual
    square, largest = 1.0, 0.0
    for _ in range(most_steps):
        space.mass(direction * scale, image)
        image *= scale
        curvature = space.dot(direction, image)
        quotient = curvature / space.dot(direction, direction)
        largest = max(largest, quotient)
        if quotient <= EPSILON * largest:
            raise InputError(f"{REFUSAL}: x^T B x is negative or zero for some vector x")
        axpy(-square / curvature, image, residual)
        previous, square = square, space.dot(residual, residual)
        if math.sqrt(square * space.size) < FAILURE_PROBABILITY:
            return True
        direction *= square / previous
        axpy(1.0, residual, direction)
    return False
