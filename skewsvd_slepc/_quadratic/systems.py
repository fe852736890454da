"""Solves the linearization's systems by block elimination, with matrices of the user's order.

Right sides come in the companion form of linearization.py. (Ã - sB̃)·(q, p) = (f, g) becomes

    Q(s)·q = -g - (G + sM)·f,    p = f + s·q,    with Q(s) = K + sG + s²M.

So A⁻¹ takes a solve with K alone, which does not depend on the spin. For s = iτ, Q is Hermitian,
and has as many negative eigenvalues as the problem has frequencies below τ.
"""

from dataclasses import replace

import numpy as np
from petsc4py import PETSc

from .._errors import SolveError
from .._lanczos.carried import CarryingSolves
from .._linear.packages import Kind
from .._linear.padding import FOR_SIGNS, FOR_SOLVES, Padding
from .._linear.shared_ksp import SharedKsp
from .._linear.solves import Solves
from .._linear.systems import Systems
from .._vectors.rounding import Array
from .._vectors.space import Space
from .._vectors.storage import trim_heap
from . import fixed_nodes
from .inverse_step import InverseStep
from .linearization import Linearization
from .rigid import RigidMotions
from .shifted import Shifted
from .stiffness import Stiffness

# Without pins, K's rounding errors perturb τ²M on a rigid motion by the share ε·(ω/τ)², where ω is
# the size of its rows. From this τ/ω on that is within the level of zero.
_LEAST_UNPINNED = 0.25


class _Eliminated(Solves):
    """Solves on states, each by `inner` solves on the user's unknowns. Those get refined."""

    rows_per_vector = 1

    def __init__(self, linearization: Linearization, inner: Solves) -> None:
        super().__init__(self.rows_per_vector * linearization.space.local_size)
        self.intended_error = inner.intended_error
        self._linearization, self._inner = linearization, inner

    def use_iterative_refinement(self) -> None:
        self._inner.use_iterative_refinement()

    def _inner_solution(self, right_side: Array) -> Array:
        self._inner.right_side[:] = right_side
        self._solve_inner(solution := np.empty(len(right_side)))
        return solution

    def _solve_inner(self, solution: Array) -> None:
        self._inner.solve(solution)
        self.worst_residual = self._inner.worst_residual


class _WithMass(_Eliminated):
    def solve(self, y: Array) -> None:
        first, second = self._linearization.displacements, self._linearization.velocities
        y[first.span] = self.right_side[first.span]
        y[second.span] = second.restricted(self._inner_solution(second.of(self.right_side)))


class _AtRealShift(_Eliminated, CarryingSolves):
    """Solves with sign·Ã - sB̃ - P, where the sign is negative for the transposed system."""

    def __init__(
        self, linearization: Linearization, inner: Solves, shift: float = 0.0, sign: int = 1
    ) -> None:
        super().__init__(linearization, inner)
        self._shift, self._sign = sign * shift, sign

    def solve(self, y: Array) -> None:
        linearization, shift = self._linearization, self._shift
        if self._sign < 0:
            self.right_side *= -1
        given = linearization.displacements.of(self.right_side)
        load = _load(linearization, self.right_side, self._inner.right_side)
        if shift:
            load -= shift * linearization.coefficients.mass.times(given)
        linearization.rigid.resultants(linearization.team, load)
        self._solve_inner(solution := self._inner.spare)
        velocity = given
        if shift:
            velocity = given + shift * linearization.rigid.added_to(linearization.team, solution)
        y[linearization.displacements.span] = linearization.displacements.restricted(solution)
        y[linearization.velocities.span] = linearization.velocities.restricted(velocity)


class _AtImaginaryShift(_Eliminated):
    """Solves with -iÃ - τB̃ - P, which is -i times the system at s = iτ."""

    rows_per_vector = 2

    def __init__(
        self, linearization: Linearization, inner: Solves, shift: float, pad: Array
    ) -> None:
        super().__init__(linearization, inner)
        self._shift, self._pad, self._corrects = shift, pad, False

    def use_iterative_refinement(self) -> None:
        super().use_iterative_refinement()
        # A rigid motion cancels in the elimination, which refining the inner solves cannot mend.
        self._corrects = self._linearization.rigid.count > 0

    def solve(self, y: Array) -> None:
        self._eliminate(y)
        if self._corrects:
            self._subtract_product(y)
            self._eliminate(update := np.empty(len(y)))
            y += update

    def _subtract_product(self, y: Array) -> None:
        """Turn the right side into the residual of this solution."""
        linearization, image = self._linearization, np.empty(len(self._pad))
        for index, sign in enumerate((1, -1)):
            part = y[index::2].copy()
            linearization.companion_mass(part, image)
            self.right_side[index::2] += self._shift * image + self._pad * part
            linearization.companion_matrix(part, image)
            self.right_side[1 - index :: 2] += sign * image

    def _eliminate(self, y: Array) -> None:
        linearization, shift = self._linearization, self._shift
        parts = self._parts()
        given = [linearization.displacements.of(part) for part in parts]
        inertial = [shift * linearization.coefficients.mass.times(part) for part in given]
        loads = [_load(linearization, part, np.empty(len(given[0]))) for part in parts]
        loads[0] += inertial[1]
        loads[1] -= inertial[0]
        for load in loads:
            linearization.rigid.resultants(linearization.team, load)
        solutions = self._complex_solution(loads)
        real, imaginary = (linearization.rigid.added_to(linearization.team, x) for x in solutions)
        self._write(y, solutions, [given[0] - shift * imaginary, given[1] + shift * real])

    def _parts(self) -> tuple[Array, Array]:
        """Return the real and the imaginary part of i times the right side."""
        return -self.right_side[1::2], self.right_side[0::2].copy()

    def _write(self, y: Array, displacements: list[Array], velocities: list[Array]) -> None:
        for index, halves in enumerate(zip(displacements, velocities, strict=True)):
            y[index::2] = self._linearization.state(*halves)

    def _complex_solution(self, loads: list[Array]) -> list[Array]:
        if self._linearization.coefficients.coriolis.is_zero:
            return [self._inner_solution(load) for load in loads]
        return list(self._inner_solution(np.column_stack(loads).ravel()).reshape(-1, 2).T)


class _ForVelocity(_AtImaginaryShift):
    """The same system for a free body at a high τ, by Q(s)·p = K·f - s·g, with no pins in Q.

    A high mode of a graded mesh moves little but the small elements, where the pins are. Holding
    those still adds to q a rigid motion of far more kinetic energy than the mode has. K·f is blind
    to that motion, while M·f and p = f + s·q would cancel it only to rounding.
    """

    def _eliminate(self, y: Array) -> None:
        linearization, shift, parts = self._linearization, self._shift, self._parts()
        f = [linearization.displacements.of(part) for part in parts]
        g = [linearization.velocities.of(part) for part in parts]
        elastic = [linearization.coefficients.stiffness.times(part) for part in f]
        p = self._complex_solution([elastic[0] + shift * g[1], elastic[1] - shift * g[0]])
        real, imaginary = (
            velocity - linearization.rigid.through(linearization.team, velocity) - given
            for velocity, given in zip(p, f, strict=True)
        )
        self._write(y, [imaginary / shift, -real / shift], p)


def _load(linearization: Linearization, right_side: Array, load: Array) -> Array:
    """Set the load to -g - G·f, for the right side (f, g), and return it."""
    linearization.coefficients.coriolis(linearization.displacements.of(right_side), load)
    load += linearization.velocities.of(right_side)
    return np.negative(load, out=load)


class QuadraticSystems(Systems):
    """The systems of a pencil that is given as K, G and M."""

    def __init__(
        self,
        linearization: Linearization,
        ksp: SharedKsp,
        stiffness: Stiffness,
        mass_approximation: PETSc.Mat | None,
    ) -> None:
        self._linearization, self._ksp, self._stiffness = linearization, ksp, stiffness
        self._coefficients = coefficients = linearization.coefficients
        self._mass_approximation = mass_approximation
        self._padding = Padding(linearization.space)
        self._multipliers = coefficients.loose & (coefficients.mass.diagonal == 0)
        self.iterative = ksp.iterative or not coefficients.stored

    def close(self) -> None:
        self._ksp.close()

    def regularize(self, row_sizes: Array) -> None:
        self._padding = Padding(self._linearization.space, row_sizes)

    def pad(self, shift: float) -> Array:
        pad = self._pad(shift)
        return self._linearization.state(np.zeros(len(pad)), pad)

    def with_mass(self, accuracy: float = 0.0) -> Solves:
        coefficients = self._coefficients
        self._stiffness.forget()
        mass, fixed = coefficients.mass, coefficients.fixed
        if fixed_nodes.count(coefficients.space, mass.diagonal == 0):
            matrix = self._ksp.own(fixed_nodes.holding(mass.matrix, fixed))
            mass = replace(mass, matrix=matrix, diagonal=np.where(fixed, 1.0, mass.diagonal))
        matrices = mass.matrix, self._mass_approximation or mass.matrix
        inner = self._ksp.mass_solves(matrices, Kind.INERTIA, mass.space(), accuracy)
        return _WithMass(self._linearization, inner)

    def with_matrix(self) -> Solves:
        if self._linearization.nullity or self._linearization.rigid.unknown:
            raise SolveError("K is singular")
        inner = self._stiffness.solves()
        trim_heap(self._linearization.space.local_size)
        solves = _AtRealShift(self._linearization, inner)
        solves.right_side = self._linearization.space.spare_pair()[1]  # which saves a long vector
        if not self.iterative:  # an iterative solve meets its right side only roughly
            solves.carrier = InverseStep(self._linearization, inner)
        return solves

    def shifted(self, shift: float, dominant: bool) -> tuple[Solves, Solves]:
        self._release()
        rigid = self._linearization.rigid
        matrix = self._ksp.own(Shifted(self._coefficients, rigid).real(shift, self._pad(shift)))
        at_rest = self._coefficients.coriolis.is_zero and not rigid.unknown
        kind = Kind.DEFINITE_QUADRATIC if at_rest else Kind.REAL_QUADRATIC
        forward, transposed = self._ksp.solves((matrix, matrix), kind, self._space(shift, rigid))
        return (
            _AtRealShift(self._linearization, forward, shift),
            _AtRealShift(self._linearization, forward if at_rest else transposed, shift, sign=-1),
        )

    def real_equivalent(self, shift: float) -> Solves:
        self._release()
        matrix, space = self._hermitian(shift, self._pad(shift))
        inner = self._ksp.solves((matrix, matrix), Kind.HERMITIAN_QUADRATIC, space)[0]
        solves = _ForVelocity if self._drops_pins(shift) else _AtImaginaryShift
        return solves(self._linearization, inner, shift, self.pad(shift))

    def count_below(self, shift: float) -> int | None:
        if self.iterative or self._linearization.rigid.unknown:
            return None
        self._release()
        self._ksp.release()
        matrix, space = self._hermitian(shift, self._pad_for_signs(shift))
        kind = Kind.HERMITIAN_QUADRATIC
        if (negative := self._ksp.negative_eigenvalues(matrix, kind, space)) is None:
            return None
        # Each frequency is two eigenvalues. The pencil lacks one zero for each null vector of K.
        values = 2 * negative if self._coefficients.coriolis.is_zero else negative
        return values - self._linearization.nullity

    def _drops_pins(self, shift: float) -> bool:
        """Tell whether there are pins, and τ²M outweighs K's rounding errors without them."""
        rigid = self._linearization.rigid
        return rigid.count > 0 and shift >= _LEAST_UNPINNED * rigid.row_size

    def _hermitian(self, shift: float, pad: Array) -> tuple[PETSc.Mat, Space]:
        """Return Q(iτ), and the space for its equilibration."""
        rigid = self._linearization.rigid
        if self._drops_pins(shift):
            rigid = RigidMotions.none(len(pad))
        matrix = self._ksp.own(Shifted(self._coefficients, rigid).imaginary(shift, pad))
        return matrix, self._space(shift, rigid)

    def _release(self) -> None:
        self._stiffness.forget()
        self._ksp.close()

    def _pad(self, shift: float) -> Array:
        """Return P in the user's numbering. Only multipliers need it, lest they be redundant.

        It is at rounding level in the equilibrated Q. The pencil's own pad is larger, and would
        let a constraint on a stiff node give way.
        """
        weights = self._coefficients.weights(shift)
        return np.asarray(self._multipliers * FOR_SOLVES / (shift * weights) / weights)

    def _pad_for_signs(self, shift: float) -> Array:
        """Return the pencil's own pad, which leaves the sign of a redundant pivot certain."""
        pad = self._linearization.velocities.of(self._padding.diagonal(shift, FOR_SIGNS))
        return np.asarray(self._multipliers * pad)

    def _space(self, shift: float, rigid: RigidMotions) -> Space:
        """Return the user's space, with the scaling from which Q's equilibration starts."""
        coefficients = self._coefficients
        space = coefficients.space.euclidean()
        space.equilibration = coefficients.weights(shift)
        if rigid.count:
            masses = space.team.sum(np.square(rigid.basis) @ coefficients.mass.diagonal)
            space.equilibration[rigid.pins] = 1 / (shift * np.sqrt(masses[rigid.own]))
        return space
