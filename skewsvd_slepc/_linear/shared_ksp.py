"""Hands one matrix after another to the user's KSP, and counts the work.

It holds one factorization at a time. All methods are collective.
"""

from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from .._bridge.events import logged
from .._matrices.entries import has_same_pattern
from .._products.blocks import can_pack
from .._vectors.product import Product, VecMap, VectorPair
from .._vectors.rounding import Array
from .._vectors.space import Space
from . import chebyshev, inertia, packages
from .equilibration import equilibrated
from .fill import Pattern
from .ksp import KspSetup, LinearSolver, UsersChoices
from .packages import Kind
from .preconditioners import matrix_of
from .sequential import solver as sequential
from .solves import RefinedSolves, Solves
from .systems import Tally


class SharedKsp:
    """The KSP for the length of one solve, and the matrices that were built for it."""

    def __init__(self, ksp: PETSc.KSP, setup: KspSetup, tally: Tally) -> None:
        self.ksp, self.tally = ksp, tally
        self.iterative = setup.is_iterative(ksp)
        self.is_untouched = setup.is_untouched(ksp)
        self._setup = setup
        self._temporary = ExitStack()
        self._shows_definite = False
        self._built: set[int] = set()  # the handles of the objects that end with the present system

    def close(self) -> None:
        """Free what was built for the latest system. The KSP keeps its factors."""
        self._temporary.close()
        self._built.clear()

    def release(self) -> None:
        """Free the factors too, before another matrix is built."""
        self._setup.release(self.ksp)
        self._setup.cholesky.release()
        self._setup.sequential.release(self.ksp)
        self.close()

    def own(self, matrix: PETSc.Mat) -> PETSc.Mat:
        """Have this matrix destroyed with the rest of the present system.

        The KSP may keep it, and give it the entries of a later one.
        """
        self._temporary.callback(matrix.destroy)
        self._built.add(matrix.handle)
        return matrix

    def held_for(self, matrix: PETSc.Mat) -> PETSc.Mat:
        """Return the KSP's own matrix if this is a copy of it, so that its factors serve again."""
        if (held := matrix_of(self.ksp.getPC())) is None:
            return matrix
        self._temporary.callback(held.destroy)
        return held if has_same_pattern(held, matrix) and held.equal(matrix) else matrix

    def solves(
        self,
        matrices: tuple[PETSc.Mat, PETSc.Mat],
        kind: Kind,
        space: Space,
        pinned: NDArray[np.intp] | None = None,
    ) -> tuple[Solves, Solves]:
        """Return solves with a matrix and with its transpose, given it and an approximation.

        The equilibration starts from the space's. Solutions vanish on the `pinned` entries.
        """
        (matrix, approximation), tally, scaling = matrices, self.tally, None
        with logged("Factor"):
            if not (kind.is_definite or self.iterative):
                matrix, approximation, scaling = self._equilibrate(matrix, approximation, space)
            doubled = matrix.getSize()[0] != space.size
            solver, is_new = self._beside_ksp(matrix, approximation, kind, doubled) or self._by_ksp(
                matrix, approximation, kind
            )
        tally.factorizations += is_new and not self.iterative
        tally.linear_solver, self._shows_definite = solver.description, solver.shows_definite
        tally.solver_advice = _advice(self._setup.users_choices(self.ksp))
        vectors = VectorPair(space.team, matrix)
        self._temporary.callback(vectors.destroy)
        plain = Space.of(vectors)

        def solves(multiply: VecMap, solve: VecMap) -> Solves:
            def counted(right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
                tally.solves += 1
                solve(right_side, solution)

            return RefinedSolves(
                plain,
                Product(vectors, multiply),
                Product(vectors, counted),
                lambda: packages.failure("a linear solve with", kind, solver.complaint()),
                scaling,
                pinned,
            )

        return solves(matrix.mult, solver.forward), solves(matrix.multTranspose, solver.transposed)

    def shows_definite(self) -> bool:
        """Tell whether the latest solves, with a stiffness matrix, rest on positive pivots."""
        return self._shows_definite or inertia.shows_definite(self.ksp)

    def mass_solves(
        self, matrices: tuple[PETSc.Mat, PETSc.Mat], kind: Kind, space: Space, accuracy: float
    ) -> Solves:
        """Return solves with the space's own B, by a polynomial where that does better."""
        mass, tally = matrices[0], self.tally
        assert space.mass is not None
        polynomial = None
        if self._setup.is_left_open(self.ksp) and chebyshev.may_pay(mass):
            with logged("Factor"):
                polynomial = chebyshev.solver_for(space, mass, accuracy)
        if polynomial is None:
            return self.solves(matrices, kind, space, space.pinned)[0]
        self._temporary.callback(polynomial.close)
        tally.linear_solver = f"a Chebyshev polynomial of degree {polynomial.degree}"

        def solve(right_side: Array, y: Array) -> None:
            tally.solves += 1
            polynomial(right_side, y)

        space.quick_mass, space.mass_condition = polynomial.multiply, polynomial.condition
        self._temporary.callback(setattr, space, "quick_mass", None)
        solves = RefinedSolves(
            space, space.mass, solve, lambda: packages.failure("a solve with", kind, "")
        )
        solves.intended_error = polynomial.accuracy
        return solves

    def negative_eigenvalues(self, matrix: PETSc.Mat, kind: Kind, space: Space) -> int | None:
        """Count those of a symmetric matrix by a factorization of its own, or return None."""
        if (scaled := equilibrated(matrix, matrix, space)) is not None:
            matrix = self.own(scaled.matrix)
        if (package := inertia.package_for(matrix, must_pivot=True)) is None:
            return None
        prefix = self.ksp.getOptionsPrefix() or ""
        self.tally.factorizations += 1
        counted = inertia.factorized(matrix, package, prefix, kind, self._setup.controls)
        with logged("Factor"), counted as factors:
            return factors and factors[0]

    def _beside_ksp(
        self, matrix: PETSc.Mat, approximation: PETSc.Mat, kind: Kind, doubled: bool
    ) -> tuple[LinearSolver, bool] | None:
        """Factorize a definite or a thin matrix ourselves, and refuse one that cannot fit."""
        setup, made = self._setup, None
        ours = self.is_untouched and matrix == approximation and can_pack(matrix)
        if ours and setup.cholesky.suits(matrix, kind) and not setup.expects_solves(self.ksp):
            setup.release(self.ksp)
            setup.sequential.release(self.ksp)
            if made := setup.cholesky.solver_for(matrix, kind):
                if kind is not Kind.SCHUR:  # which is of another order than the program's vectors
                    setup.stand_by(self.ksp, matrix, kind)
                return made
        setup.cholesky.release()
        if ours and (pattern := Pattern.of(matrix)) is not None:
            triangles = 1 if kind.is_definite or kind.is_symmetric_indefinite else 2
            if (least := pattern.least_bytes(1, triangles)) is not None:
                raise packages.cannot_fit(kind, least)
            if sequential.suits(pattern, kind, doubled, matrix.comm.getSize()):
                setup.release(self.ksp)
                factors = setup.sequential
                made = sequential.solver_for(self.ksp, factors, pattern, kind, doubled, self.own)
        if made is None:
            setup.sequential.release(self.ksp)
        return made

    def _by_ksp(
        self, matrix: PETSc.Mat, approximation: PETSc.Mat, kind: Kind
    ) -> tuple[LinearSolver, bool]:
        """Set the KSP up, and return its solver and whether its factors are new."""
        setup = self._setup
        if matrix == approximation and matrix.handle in self._built and not self.iterative:
            held = setup.refilled(self.ksp, matrix, kind)
            matrix = approximation = matrix if held is matrix else self.own(held)
        kept = setup.is_set_up_for(self.ksp, approximation)
        return setup.set_up(self.ksp, matrix, approximation, kind), not kept

    def _equilibrate(
        self, matrix: PETSc.Mat, approximation: PETSc.Mat, space: Space
    ) -> tuple[PETSc.Mat, PETSc.Mat, Array | None]:
        if (scaled := equilibrated(matrix, approximation, space)) is None:
            return matrix, approximation, None
        if scaled.matrix is not scaled.approximation:
            return self.own(scaled.matrix), self.own(scaled.approximation), scaled.scaling
        return self.own(scaled.matrix), scaled.matrix, scaled.scaling


def _advice(choices: UsersChoices) -> str:
    if choices.tolerance:
        return " (see -st_ksp_rtol)"
    return " (see the solver that the -st_ options or the program chose)" if choices else ""
