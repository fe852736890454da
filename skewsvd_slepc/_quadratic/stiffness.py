"""Solves with K, and learns from the same factorization whether K is definite.

A Cholesky factorization shows the signs of its pivots, and one solve shows whether the least of
them is only rounding. If K fails that trial, it is examined as any B is, which either refuses it as
indefinite or finds its null space.
"""

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from .._errors import IndefiniteError, SolveError
from .._linear.packages import Kind
from .._linear.shared_ksp import SharedKsp
from .._linear.solves import Solves
from .._problem import pinning
from .._vectors.rounding import RESIDUAL_FLOOR, Array
from . import fixed_nodes, refusals
from .coefficients import Coefficients
from .fixed_nodes import Mask
from .rigid import RigidMotions

# One step of inverse iteration overestimates K̂'s least eigenvalue if others lie near it. With this
# margin a singular K cannot pass, and one in doubt takes the full examination.
_LEAST_EIGENVALUE = 4 * RESIDUAL_FLOOR
# A solver that projects a null space out leaves about 1/√n of a random right side. This share lies
# below that for any n, and a solve that misses it only sends K to the full examination.
_GREATEST_RESIDUAL = 1e-5
# This share of a rigid motion is taken for the errors of its computation. It is some thousand ε.
_ROUNDING_SHARE = 1e-12

_ITERATIONS_FAILED = (
    ". An iterative solver needs a positive definite K. A free body needs a factorization, and an "
    "indefinite K, as above a critical speed, needs -pep_type toar"
)


class Stiffness:
    """K with some unknowns held at zero, as the user's KSP solves with it."""

    def __init__(
        self, coefficients: Coefficients, ksp: SharedKsp, approximation: PETSc.Mat | None
    ) -> None:
        """Take the user's `approximation` to K for the preconditioner, if there is one."""
        self._coefficients, self._ksp, self._approximation = coefficients, ksp, approximation
        self._solves: Solves | None = None

    def solves(self) -> Solves:
        """Return solves with K, on the unknowns that have stiffness."""
        self._solves = self._solves or self._solves_holding(self._coefficients.loose)
        return self._solves

    def forget(self) -> None:
        """Take note that the KSP is about to get another matrix."""
        self._solves = None

    def examine(self, by_factorization: bool) -> RigidMotions:
        """Return K's rigid motions, or refuse it as indefinite."""
        coefficients = self._coefficients
        size = coefficients.space.local_size
        if by_factorization and self._passes_trial():
            return RigidMotions.none(size)
        try:
            floating = coefficients.stiffness.is_floating()
        except IndefiniteError as error:
            raise refusals.indefinite_stiffness(error.evidence) from None
        return self._rigid_motions() if floating else RigidMotions.none(size)

    def _solves_holding(self, held: Mask) -> Solves:
        coefficients, ksp = self._coefficients, self._ksp
        stiffness, space = coefficients.stiffness, coefficients.space
        matrices = [stiffness.matrix, self._approximation or stiffness.matrix]
        unused = coefficients.fixed & (stiffness.diagonal == 0)
        if fixed_nodes.count(space, held | unused):
            coefficients.require_entries("a singular K")
            matrices = [ksp.own(fixed_nodes.holding(matrices[0], held | coefficients.fixed))] * 2
        elif matrices[0] == matrices[1] != coefficients.given[0]:
            matrices = [ksp.held_for(matrices[0])] * 2
        pinned = np.flatnonzero(held | coefficients.fixed)
        return ksp.solves((matrices[0], matrices[1]), Kind.STIFFNESS, space, pinned)[0]

    def _passes_trial(self) -> bool:
        """Tell whether the user's solver shows K to be definite."""
        coefficients, ksp = self._coefficients, self._ksp
        space, weights = coefficients.space, coefficients.weights(0.0)
        load, response = np.empty((2, space.local_size))
        space.randomize_evenly(load)
        load *= ~(coefficients.fixed | coefficients.loose)
        try:
            solves = self.solves()
            solves.right_side[:] = load / weights
            solves.solve(response)
        except SolveError as error:
            if ksp.iterative:
                raise SolveError(f"{error}{_ITERATIONS_FAILED}") from None
            return False
        residual = space.length(weights * coefficients.stiffness.times(response) - load)
        response /= weights
        length = space.length(response) or 1.0
        least = space.dot(load, response) / length / length
        if least <= _LEAST_EIGENVALUE or residual > _GREATEST_RESIDUAL * space.length(load):
            return False
        # Where no factorization fits, conjugate gradients and the search itself have to meet any
        # direction of negative energy.
        return ksp.iterative or ksp.shows_definite()

    def _rigid_motions(self) -> RigidMotions:
        coefficients = self._coefficients
        stiffness, team = coefficients.stiffness, coefficients.space.team
        space = stiffness.space()
        if (found := pinning.null_space(space, stiffness.matrix)) is None:
            return RigidMotions.none(space.local_size, unknown=True)
        if not len(found.basis):
            return RigidMotions.none(space.local_size)
        pins = np.sort(pinning.pivots(space, found.basis))
        first = sum(team.comm.allgather(len(pins))[: team.rank])
        self._refuse_massless(found.basis * space.scaling)
        basis, on_pins = self._motions(pins, slice(first, first + len(pins)), len(found.basis))
        slowness = np.sqrt(coefficients.mass.diagonal) * space.scaling
        row_size = max(1 / space.length(x * slowness) for x in found.basis)
        return RigidMotions(basis, pins, on_pins, first, found.margin * row_size)

    def _motions(self, pins: NDArray[np.intp], own: slice, count: int) -> tuple[Array, Array]:
        """Return the motions, orthonormal in M's diagonal, and their entries on all pins.

        Solves form them anew, so that K·N vanishes off the pins to rounding level.
        """
        coefficients = self._coefficients
        space, masses = coefficients.space, coefficients.mass.diagonal
        self.forget()
        held = coefficients.loose.copy()
        held[pins] = True
        solves = self._solves_holding(held)
        solves.use_iterative_refinement()

        def extend_from_pins(motion: Array, entries: Array) -> None:
            given = np.zeros(space.local_size)
            given[pins] = entries
            solves.right_side[:] = -coefficients.stiffness.times(given) * ~held
            solves.solve(motion)
            motion += given

        basis, on_pins = np.zeros((count, space.local_size)), np.zeros((count, count))
        for number, motion in enumerate(basis):
            extend_from_pins(motion, np.eye(count)[number, own])
            earlier = basis[:number]
            for _ in range(2):  # Gram-Schmidt keeps the zeros between separate bodies
                motion -= space.team.sum(earlier @ (masses * motion)) @ earlier
            extend_from_pins(motion, motion[pins] / space.length(np.sqrt(masses) * motion))
            on_pins[number, own] = motion[pins]
        return basis, space.team.sum(on_pins)

    def _refuse_massless(self, motions: Array) -> None:
        """Refuse motions, orthonormal on K's diagonal, of which a combination has no mass."""
        coefficients = self._coefficients
        mass, space = coefficients.mass, coefficients.space
        gram = space.team.sum(np.array([motions @ mass.times(x) for x in motions]))
        lightest = space.team.agree(np.linalg.eigh(gram)[1][:, 0]) @ motions
        # Its mass is rounding if its own rows cancel, or if it hardly moves any row that has mass.
        on_rows = space.dot(lightest, mass.diagonal * lightest)
        share_with_mass = space.length(
            lightest * np.sqrt(coefficients.stiffness.diagonal) * (mass.diagonal > 0)
        )
        cancels = space.dot(lightest, mass.times(lightest)) <= _ROUNDING_SHARE * on_rows
        if cancels or share_with_mass <= _ROUNDING_SHARE:
            raise refusals.massless_motion()
