"""Solves a pencil's linear systems by assembling each matrix, and handing it to one shared KSP."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from petsc4py import PETSc

from .._bridge.events import logged
from .._matrices.entries import has_entries
from .._products.blocks import can_pack
from .._vectors.product import Product, VecMap, VectorPair
from .._vectors.rounding import Array
from .._vectors.space import Space
from . import chebyshev, inertia, packages
from .equilibration import equilibrated, is_copy
from .ksp import KspSetup, UsersChoices
from .packages import Kind
from .padding import FOR_SIGNS, Padding
from .preconditioners import matrix_of
from .shifted import real_equivalent, shifted
from .solves import Solves
from .systems import Systems, Tally

Pencil = tuple[PETSc.Mat, PETSc.Mat | None]
_Builder = Callable[[PETSc.Mat, PETSc.Mat | None, float, Array], PETSc.Mat]


class KspSystems(Systems):
    """The systems of a pencil that is given as A and B."""

    def __init__(
        self,
        ksp: PETSc.KSP,
        setup: KspSetup,
        vectors: VectorPair,
        space: Space,
        matrices: Pencil,
        approximations: Pencil,
        tally: Tally,
    ) -> None:
        """Take the pencil, and the `approximations` to it that the preconditioner is built from."""
        self.iterative = setup.is_iterative(ksp)
        self._space = space
        self._padding = Padding(space)
        self._ksp, self._setup, self._vectors, self._tally = ksp, setup, vectors, tally
        self._matrices, self._approximations = matrices, approximations
        self._temporary = ExitStack()

    def close(self) -> None:
        self._temporary.close()

    def regularize(self, row_sizes: Array) -> None:
        self._padding = Padding(self._space, row_sizes)

    def pad(self, shift: float) -> Array:
        return self._padding.diagonal(shift)

    def with_mass(self, accuracy: float = 0.0) -> Solves:
        space, mass, tally = self._space, self._matrices[1], self._tally
        assert mass is not None
        assert space.mass is not None
        suitable = space.size >= chebyshev.LEAST_ROWS and can_pack(mass)
        polynomial = None
        if suitable and self._setup.is_left_open(self._ksp):
            with logged("Factor"):
                polynomial = chebyshev.solver_for(space, mass, accuracy)
        if polynomial is None:
            return self._solves(mass, self._approximations[1], Kind.MASS)[0]
        self._temporary.callback(polynomial.close)
        tally.linear_solver = f"a Chebyshev polynomial of degree {polynomial.degree}"

        def solve(right_side: Array, y: Array) -> None:
            tally.solves += 1
            polynomial(right_side, y)

        space.quick_mass, space.mass_condition = polynomial.multiply, polynomial.condition
        self._temporary.callback(setattr, space, "quick_mass", None)
        solves = Solves(
            space, space.mass, solve, lambda: packages.failure("a solve with", Kind.MASS, "")
        )
        solves.intended_error = polynomial.accuracy
        return solves

    def with_matrix(self) -> Solves:
        return self._solves(self._matrices[0], self._approximations[0], Kind.SKEW)[0]

    def shifted(self, shift: float, dominant: bool) -> tuple[Solves, Solves]:
        return self._solves(
            *self._build(shifted, shift), Kind.DOMINANT if dominant else Kind.SMALL_SHIFT
        )

    def real_equivalent(self, shift: float) -> Solves:
        return self._solves(*self._build(real_equivalent, shift), Kind.REAL_EQUIVALENT)[0]

    def count_below(self, shift: float) -> int | None:
        # A pad that is large enough for the signs would move the softest modes across the shift.
        if self._padding.on_all_rows:
            return None
        if self.iterative or not all(has_entries(one) for one in self._matrices if one):
            return None
        self._setup.release(self._ksp)
        self.close()
        matrix = real_equivalent(*self._matrices, shift, self._padding.diagonal(shift, FOR_SIGNS))
        self._temporary.callback(matrix.destroy)
        if (scaled := equilibrated(matrix, matrix, self._space)) is not None:
            matrix = scaled.matrix
            self._temporary.callback(matrix.destroy)
        if (package := inertia.package_for(matrix, must_pivot=True)) is None:
            return None
        prefix = self._ksp.getOptionsPrefix() or ""
        self._tally.factorizations += 1
        counted = inertia.factorized(
            matrix, package, prefix, Kind.REAL_EQUIVALENT, self._setup.controls
        )
        with logged("Factor"), counted as factors:
            return factors and factors[0] - self._matrices[0].getSize()[0]

    def _build(self, builder: _Builder, shift: float) -> tuple[PETSc.Mat, PETSc.Mat]:
        self._setup.release(self._ksp)
        self.close()
        pencils = [self._matrices] + [self._approximations] * (
            self._approximations != self._matrices
        )
        built = [builder(*pencil, shift, self.pad(shift)) for pencil in pencils]
        for matrix in built:
            self._temporary.callback(matrix.destroy)
        return built[0], built[-1]

    def _equilibrate(
        self, matrix: PETSc.Mat, approximation: PETSc.Mat
    ) -> tuple[PETSc.Mat, PETSc.Mat, Array | None]:
        if (scaled := equilibrated(matrix, approximation, self._space)) is None:
            return matrix, approximation, None
        for one in {id(one): one for one in scaled[:2]}.values():
            self._temporary.callback(one.destroy)
        # The factors made at set-up serve again, if they are of the very same matrix.
        held = matrix_of(self._ksp.getPC())
        if scaled.matrix is scaled.approximation and held is not None:
            self._temporary.callback(held.destroy)
            if is_copy(held, scaled.matrix):
                return held, held, scaled.scaling
        return scaled

    def _solves(
        self, matrix: PETSc.Mat, approximation: PETSc.Mat, kind: Kind
    ) -> tuple[Solves, Solves]:
        vectors, tally = self._vectors, self._tally
        scaling = None
        with logged("Factor"):
            if kind is not Kind.MASS and not self.iterative:
                matrix, approximation, scaling = self._equilibrate(matrix, approximation)
            solver = self._setup.set_up(self._ksp, matrix, approximation, kind)
        tally.factorizations += not self.iterative
        tally.linear_solver = solver.description
        tally.solver_advice = _advice(self._setup.users_choices(self._ksp))
        if kind not in (Kind.MASS, Kind.SKEW):
            vectors = VectorPair(vectors.team, matrix)
            self._temporary.callback(vectors.destroy)

        pinned = self._space.pinned
        if pinned is not None and kind is Kind.REAL_EQUIVALENT:
            pinned = np.concatenate([2 * pinned, 2 * pinned + 1])

        def solves(multiply: VecMap, solve: VecMap) -> Solves:
            def counted(right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
                tally.solves += 1
                solve(right_side, solution)

            return Solves(
                Space.of(vectors),
                Product(vectors, multiply),
                Product(vectors, counted),
                lambda: packages.failure("a linear solve with", kind, solver.complaint()),
                scaling,
                pinned,
            )

        return solves(matrix.mult, solver.forward), solves(matrix.multTranspose, solver.transposed)


def _advice(choices: UsersChoices) -> str:
    if choices.tolerance:
        return " (see -st_ksp_rtol)"
    return " (see the solver that the -st_ options or the program chose)" if choices else ""
