"""Refuses a B that is not symmetric positive definite."""

import math

from petsc4py import PETSc

from .._bridge.options_database import temporary_options
from .._errors import InputError
from .._linear.ksp import can_factor
from .._vectors.kernels import axpy, divide
from .._vectors.product import has_diagonal
from .._vectors.rounding import EPSILON, FAILURE_PROBABILITY, RESIDUAL_FLOOR, Array
from .._vectors.space import Space
from .._vectors.storage import Block
from . import structure

REFUSAL = "B is not positive definite"
_QUICK_STEPS = 300  # enough for a mass matrix; a stiffness matrix is better factorized
_PREFIX = "sslbd_definite_"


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


def require_symmetric_definite(space: Space, mass: PETSc.Mat) -> None:
    assert space.mass is not None
    structure.check_symmetric(space, space.mass)
    if conjugate_gradients_converge(space, _QUICK_STEPS) or _has_positive_pivots(space, mass):
        return
    if not conjugate_gradients_converge(space, min(1000 + 100 * space.size, 100_000)):
        raise InputError(
            "B is singular or too ill-conditioned to be shown positive  If you know "
            "that it is definite, skip the check with -eps_sslbd_check_skew 0"
        )


def _has_positive_pivots(space: Space, mass: PETSc.Mat) -> bool:
    """By Sylvester's law of inertia; False if no factorization can tell."""
    package = next((name for name in ("mumps", "petsc") if can_factor(mass, name, True)), None)
    if package is None:
        return False
    factor = PETSc.PC().create(mass.getComm())
    # MUMPS counts negative and null pivots only when told to.
    counting = {f"{_PREFIX}mat_mumps_icntl_{number}": 1 for number in (13, 24)}
    try:
        factor.setOptionsPrefix(_PREFIX)
        factor.setType(PETSc.PC.Type.CHOLESKY)
        factor.setFactorSolverType(package)
        factor.setOperators(mass)
        with temporary_options(counting):
            factor.setUp()
        negative, zero, _ = factor.getFactorMatrix().getInertia()
        probe, amplified = Block(2, space.local_size).rows
        space.randomize(probe)
        assert space.mass is not None
        space.mass.vectors.apply(factor.apply, probe, amplified)
    except PETSc.Error:
        return False
    finally:
        factor.destroy()
    if negative:
        raise InputError(f"{REFUSAL}: it has {negative} negative eigenvalues")
    # Rounding may leave a singular B with a tiny positive pivot, which the solve shows.
    scaled = amplified / space.equilibration if space.equilibration is not None else amplified
    return not zero and space.dot(amplified, probe) > RESIDUAL_FLOOR * space.length(scaled) ** 2
