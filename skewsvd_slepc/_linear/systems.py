"""The linear systems of one solve. They share one KSP, so one factorization lives at a time."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from .._bridge.events import logged
from .._matrices.entries import has_entries
from .._products.blocks import can_pack
from .._vectors.product import Product, VecMap, VectorPair
from .._vectors.rounding import EPSILON, Array
from .._vectors.space import Space
from . import chebyshev, inertia, packages
from .ksp import KspSetup
from .packages import Kind
from .shifted import doubled, shifted
from .solves import Solves

Pencil = tuple[PETSc.Mat, PETSc.Mat | None]
_Builder = Callable[[PETSc.Mat, PETSc.Mat | None, float, Array], PETSc.Mat]

# Times the rounding level: what keeps a matrix regular where A and B share null vectors, and
# what makes the sign of those pivots certain.
_PAD, _PAD_FOR_SIGNS = 16 * EPSILON, 4096 * EPSILON


@dataclass
class Tally:
    solves: int = 0
    factorizations: int = 0
    linear_solver: str = ""


class Systems:
    def __init__(
        self,
        ksp: PETSc.KSP,
        setup: KspSetup,
        vectors: VectorPair,
        matrices: Pencil,
        approximations: Pencil,
        tally: Tally,
    ) -> None:
        """`approximations` are what the preconditioner is built from."""
        self.iterative = setup.is_iterative(ksp)
        # The size of A's entries in each row; left at zero unless B is singular.
        self.row_sizes: Array = np.broadcast_to(0.0, vectors.source.getLocalSize())
        self._ksp, self._setup, self._vectors, self._tally = ksp, setup, vectors, tally
        self._matrices, self._approximations = matrices, approximations
        self._temporary = ExitStack()

    def close(self) -> None:
        self._temporary.close()

    def with_mass(self, space: Space, accuracy: float = 0.0) -> Solves:
        """An error of that relative size is allowed, where it saves work."""
        mass, tally = self._matrices[1], self._tally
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
        """With A - s·B, and with its transpose."""
        return self._solves(*self._build(shifted, shift), Kind.DOMINANT if dominant else Kind.FAINT)

    def doubled(self, shift: float) -> Solves:
        """With -iA - τB, on vectors whose real and imaginary parts alternate."""
        return self._solves(*self._build(doubled, shift), Kind.DOUBLED)[0]

    def count_below(self, shift: float) -> int | None:
        """How many eigenvalues are smaller than this in magnitude; None if nothing can tell."""
        if self.iterative or not all(has_entries(one) for one in self._matrices if one):
            return None
        self._setup.release(self._ksp)
        self.close()
        matrix = doubled(*self._matrices, shift, _PAD_FOR_SIGNS * self.row_sizes)
        self._temporary.callback(matrix.destroy)
        if (package := inertia.package_for(matrix, must_pivot=True)) is None:
            return None
        prefix = self._ksp.getOptionsPrefix() or ""
        self._tally.factorizations += 1
        counted = inertia.factorized(matrix, package, prefix, Kind.DOUBLED, self._setup.controls)
        with logged("Factor"), counted as factors:
            return factors and factors[0] - self._matrices[0].getSize()[0]

    def _build(self, builder: _Builder, shift: float) -> tuple[PETSc.Mat, PETSc.Mat]:
        self._setup.release(self._ksp)
        self.close()
        pencils = [self._matrices] + [self._approximations] * (
            self._approximations != self._matrices
        )
        built = [builder(*pencil, shift, _PAD * self.row_sizes) for pencil in pencils]
        for matrix in built:
            self._temporary.callback(matrix.destroy)
        return built[0], built[-1]

    def _solves(
        self, matrix: PETSc.Mat, approximation: PETSc.Mat, kind: Kind
    ) -> tuple[Solves, Solves]:
        vectors, tally = self._vectors, self._tally
        with logged("Factor"):
            solver = self._setup.set_up(self._ksp, matrix, approximation, kind)
        tally.factorizations += not self.iterative
        tally.linear_solver = solver.description
        if kind not in (Kind.MASS, Kind.SKEW):
            vectors = VectorPair(vectors.team, matrix)
            self._temporary.callback(vectors.destroy)

        def solves(multiply: VecMap, solve: VecMap) -> Solves:
            def counted(right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
                tally.solves += 1
                solve(right_side, solution)

            return Solves(
                Space.of(vectors),
                Product(vectors, multiply),
                Product(vectors, counted),
                lambda: packages.failure("a linear solve with", kind, solver.complaint()),
            )

        return solves(matrix.mult, solver.forward), solves(matrix.multTranspose, solver.transposed)
