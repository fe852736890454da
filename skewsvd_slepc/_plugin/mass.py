"""Refuses a B that is not symmetric positive definite."""

from __future__ import annotations

from petsc4py import PETSc

from .._errors import InputError
from .._method import definite, structure
from .._method.rounding import RESIDUAL_FLOOR
from .._method.space import Space
from .._method.storage import Block
from .._options_database import temporary_options
from .linear_solver import can_factor

_QUICK_STEPS = 300  # enough for a mass matrix; a stiffness matrix is better factorized
_PREFIX = "sslbd_definite_"


def require_symmetric_definite(space: Space, mass: PETSc.Mat) -> None:
    assert space.mass is not None
    structure.check_symmetric(space, space.mass)
    if definite.conjugate_gradients_converge(space, _QUICK_STEPS) or _has_positive_pivots(
        space, mass
    ):
        return
    if not definite.conjugate_gradients_converge(space, min(1000 + 100 * space.size, 100_000)):
        raise InputError(
            "B is singular or too ill-conditioned to be shown positive definite. If you know "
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
        raise InputError(f"{definite.REFUSAL}: it has {negative} negative eigenvalues")
    # Rounding may leave a singular B with a tiny positive pivot, which the solve shows.
    scaled = amplified / space.equilibration if space.equilibration is not None else amplified
    return not zero and space.dot(amplified, probe) > RESIDUAL_FLOOR * space.length(scaled) ** 2
