"""The pencil as the search sees it, judged by the residual of the quadratic itself.

A state holds its mode shape twice, as q and as p/λ. The displacement is the better for low modes,
whose errors along stiff ones K would magnify, and the velocity for high modes (Higham, Li and
Tisseur, SIAM J. Matrix Anal. Appl. 29, 2007). The one with the smaller residual is returned.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._problem.levels import Levels
from .._problem.measurement import Measurement
from .._problem.problem import Problem
from .._products.multiplier import Multiplier
from .._vectors.rounding import RESIDUAL_FLOOR, Array
from .._vectors.storage import Block
from .linearization import Linearization

# A mass matrix's norm is at most about this multiple of its largest diagonal entry, for the usual
# elements. It only sets when the true residual is first looked at.
_MASS_NORM_MARGIN = 4


class Residual(NamedTuple):
    """The sizes of r = (K + λG + λ²M)·q for a shape q."""

    euclidean: float  # ‖r‖/‖q‖, as SLEPc defines it
    backward_error: float  # the same, with the matrix scaled to entries of about one


class QuadraticProblem(Problem):
    """A·x = λ·B·x for a linearization. Its linear systems take the companion form."""

    def __init__(self, linearization: Linearization) -> None:
        space, coefficients = linearization.space, linearization.coefficients
        # The transforms multiply by it only to form the right sides of solves with B.
        companion = Multiplier(
            space, linearization.companion_matrix, coefficients.stiffness.matrix, "petsc"
        )
        super().__init__(space, linearization.matrix, companion)
        self._linearization, self._coefficients = linearization, coefficients
        masses = coefficients.mass.diagonal[~coefficients.fixed]
        self._mass_norm = _MASS_NORM_MARGIN * max(space.team.comm.allgather(masses.max(initial=0)))
        self._right_side = Block(1, space.local_size).rows[0]
        self._by_velocity: set[Measurement] = set()

    @property
    def levels(self) -> Levels:
        levels, rigid = super().levels, self._linearization.rigid
        if not (rigid.count or rigid.unknown):
            return replace(levels, floating_rows=0.0)
        return replace(levels, floating_rows=max(rigid.row_size, levels.softest))

    def right_side_for_mass(self, x: Array) -> Array:
        self._linearization.companion_mass(x, self._right_side)
        return self._right_side

    def right_side_for_matrix(self, x: Array, right_side: Array) -> None:
        self._linearization.companion_matrix(x, right_side)

    def residual_factor(self, direction: Array, relative: bool, sigma: Array) -> Array | float:
        # A state of unit energy has a shape of size 1/σ, and M turns its residual into a force.
        return np.maximum(sigma * self._mass_norm, 2.0 * relative)

    def measure(self, vectors: Array) -> Measurement:
        measured = super().measure(vectors)
        sigma, by_velocity = measured.sigma, False
        best = self.residual(sigma, self._shape(sigma, vectors, by_velocity=False))
        if best.backward_error > max(RESIDUAL_FLOOR, measured.backward_error):
            other = self.residual(sigma, self._shape(sigma, vectors, by_velocity=True))
            # Where penalties or units set the two measures apart, the clearer one decides.
            if by_velocity := math.prod(other) < math.prod(best):
                best = other
        measured = measured._replace(residual=best.euclidean, euclidean=best.euclidean)
        if sigma:
            backward_error = max(measured.backward_error, best.backward_error)
            measured = measured._replace(backward_error=backward_error)
        if by_velocity:
            self._by_velocity.add(measured)
        return measured

    def shape(self, measured: Measurement, vectors: Array) -> Any:
        """Return the mode shape that this measurement of these vectors holds for."""
        return self._shape(measured.sigma, vectors, measured in self._by_velocity)

    def residual(self, sigma: float, shape: Any) -> Residual:
        """Measure a shape for λ = iσ. It is real if σ = 0, and in the user's numbering."""
        coefficients, length = self._coefficients, self.length
        if not (size := length(shape)):
            return Residual(math.inf, math.inf)
        shape = shape / size
        if sigma:
            stiffness, coriolis, mass = (
                one.times(shape.real) + 1j * one.times(shape.imag)
                for one in (coefficients.stiffness, coefficients.coriolis, coefficients.mass)
            )
            residual = stiffness + sigma * (1j * coriolis - sigma * mass)
        else:
            residual = coefficients.stiffness.times(shape)
        weights = coefficients.weights(sigma or self.levels.softest)
        assert self.survey is not None
        scaled = length(weights * residual) / length(shape / weights) / self.survey.mass_norm
        return Residual(length(residual), scaled)

    def length(self, shape: Any) -> float:
        """Return the Euclidean norm of a real or complex shape."""
        return self._coefficients.space.length(np.ascontiguousarray(shape).view(float))

    def _shape(self, sigma: float, vectors: Array, by_velocity: bool) -> Any:
        linearization = self._linearization
        half = linearization.velocities if by_velocity else linearization.displacements
        if not sigma:
            return half.of(vectors[0]).copy()
        v, u = vectors
        shape = half.of(u) + 1j * half.of(v)
        if linearization.nullity and not by_velocity:
            # What the displacement leaves out of K's null space, the velocity has.
            real, imaginary = (self._null_part(linearization.velocities.of(x)) for x in (u, v))
            shape += (imaginary - 1j * real) / sigma
        return shape

    def _null_part(self, x: Array) -> Array:
        linearization = self._linearization
        return x * self._coefficients.loose + linearization.rigid.through(linearization.team, x)
