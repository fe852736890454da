"""K, G and M as the user gave them, checked for their symmetries and their diagonals' signs.

Vectors here have the user's numbering, and vanish on the fixed unknowns. So the matrices need no
copy, and keep their blocks, their near null space and whatever preconditioner was made for them.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from .._errors import IndefiniteError, InputError
from .._matrices.entries import diagonal_of, has_entries
from .._matrices.marks import SINGLE
from .._problem import definite, single_precision, structure, survey
from .._vectors.kernels import axpy
from .._vectors.product import COMPLEX_BUILD, Product, VectorPair, has_diagonal
from .._vectors.rounding import Array
from .._vectors.space import Space
from .._vectors.team import Team
from . import fixed_nodes, refusals
from .constraints import Constraints
from .fixed_nodes import Mask


@dataclass
class Coefficient:
    """One of the three matrices. Calling it sets its second argument to the product."""

    name: str
    matrix: PETSc.Mat
    vectors: VectorPair
    diagonal: Array  # for a shell that has none, its norm
    is_zero: bool = False

    def __call__(self, x: Array, y: Array) -> None:
        if self.is_zero:
            y.fill(0.0)
        else:
            self.vectors.apply(self.matrix.mult, x, y)

    def times(self, x: Array) -> Array:
        """Return the product as a new vector."""
        image = np.empty(len(x))
        self(np.ascontiguousarray(x), image)
        return image

    def space(self) -> Space:
        """Return the space that has this matrix for its B."""
        space, empty = Space.of(self.vectors), self.diagonal == 0
        space.mass, space.mass_diagonal = self, self.diagonal
        space.equilibration = 1 / np.sqrt(np.where(empty, 1.0, self.diagonal))
        space.semidefinite = fixed_nodes.count(space, empty) > 0
        return space

    def is_floating(self) -> bool:
        """Tell whether it has null vectors besides its empty rows, or raise IndefiniteError."""
        if self.is_zero:
            return False
        try:
            return definite.is_floating(self.space(), self.matrix, self.diagonal)
        except definite.UndecidedError:
            raise refusals.undecided(self.name) from None


def forces(
    all_three: Sequence[Coefficient],
    sigma: float,
    shape: list[Array],
    elastic: list[Array] | None = None,
) -> Iterator[Array]:
    """Yield the parts of (K + iσG - σ²M)·(u + iv), for the shape [v, u], or K·z for [z].

    `elastic` is K times the shape's parts, if that is known, and is overwritten.
    """
    stiffness, coriolis, mass = all_three
    images = elastic or map(stiffness.times, shape)
    for part, other, force, sign in zip(shape, shape[::-1], images, (1, -1), strict=False):
        if sigma:
            axpy(sign * sigma, coriolis.times(other), force)
            axpy(-sigma * sigma, mass.times(part), force)
        yield force


class Coefficients:
    """The three matrices, and which unknowns are free. Copies last until `cleanup`."""

    def __init__(
        self, team: Team, matrices: Sequence[PETSc.Mat], check: bool, cleanup: ExitStack
    ) -> None:
        self.given, self._cleanup = matrices, cleanup
        all_three = [
            self._coefficient(name, team, matrix)
            for name, matrix in zip("KGM", matrices, strict=True)
        ]
        self.stiffness, self.coriolis, self.mass = all_three
        self.space = space = Space.of(self.stiffness.vectors)
        self.stored = all(has_entries(matrix) for matrix in matrices)
        self.fixed: Mask = np.zeros(space.local_size, bool)
        if self.stored:
            self._set_fixed_nodes_apart(all_three)
        self.left_out = fixed_nodes.count(space, self.fixed)
        if check:
            for coefficient, sign in zip(all_three, (1, -1, 1), strict=True):
                self._check_symmetry(coefficient, sign)
        self.constraints: Constraints | None = None
        self._unreduced = all_three
        if fixed_nodes.count(space, multipliers := self._multipliers_in_stiffness()):
            self._eliminate(multipliers)
        if (row := self.first_row(self.stiffness.diagonal < 0)) is not None:
            raise refusals.indefinite_stiffness(f"its diagonal is negative in row {row}, from 0")
        if (row := self.first_row(self.mass.diagonal < 0)) is not None:
            raise refusals.indefinite_mass(f"its diagonal is negative in row {row}, from 0")
        if self.mass.is_zero:
            raise refusals.indefinite_mass("it is zero")
        # These unknowns have no stiffness: they are loose masses, or multipliers in G.
        self.loose: Mask = (self.stiffness.diagonal == 0) & ~self.fixed
        self._inertia = self.mass.diagonal
        if fixed_nodes.count(space, self.loose):
            self._refuse_coupled(self.loose, self.stiffness)
            self._inertia = self._inertia + np.square(self._couplings_of_loose())

    def first_row(self, mask: Mask) -> int | None:
        """Return the global number of the first marked unknown, alike on all ranks."""
        first = self.stiffness.matrix.getOwnershipRange()[0]
        rows = self.space.team.comm.allreduce((np.flatnonzero(mask)[:1] + first).tolist())
        return int(rows[0]) if rows else None

    def weights(self, sigma: float) -> Array:
        """Return the diagonal scaling that brings the entries of K + iσG - σ²M to about one."""
        sizes = np.hypot(np.sqrt(self.stiffness.diagonal), sigma * np.sqrt(self._inertia))
        return 1 / np.where((sizes > 0) & ~self.fixed, sizes, 1.0)

    def as_given(self, sigma: float, shape: list[Array]) -> list[Array]:
        """Return a shape for λ = iσ with its slaves and multipliers, if K has constraints."""
        if self.constraints is None:
            return shape
        return self.constraints.completed(
            shape, lambda parts: list(forces(self._unreduced, sigma, parts))
        )

    def require_entries(self, what: str) -> None:
        """Refuse shell matrices, for something that has to be assembled from all three."""
        if not self.stored:
            raise refusals.shells(what)

    def mass_is_floating(self) -> bool:
        """Tell whether M has null vectors besides its empty rows. Refuse it if it is indefinite."""
        try:
            return self.mass.is_floating()
        except IndefiniteError as error:
            raise refusals.indefinite_mass(error.evidence) from None

    def _coefficient(self, name: str, team: Team, matrix: PETSc.Mat) -> Coefficient:
        vectors = VectorPair(team, matrix)
        self._cleanup.callback(vectors.destroy)
        space, product = Space.of(vectors), Product(vectors, matrix.mult)
        x, image = np.empty((2, space.local_size))
        space.randomize_evenly(x)
        product(x, image)
        is_zero = not space.length(image)  # this also refuses NaN
        if COMPLEX_BUILD:
            try:
                structure.is_imaginary(space, product, name, allowed=False)
            except InputError:
                raise refusals.imaginary(name) from None
        if has_diagonal(matrix):
            diagonal = diagonal_of(matrix).real
        else:
            diagonal = np.full(space.local_size, survey.norm(space, product))
        return Coefficient(name, matrix, vectors, diagonal, is_zero)

    def _set_fixed_nodes_apart(self, all_three: list[Coefficient]) -> None:
        matrices, diagonals = [one.matrix for one in all_three], [one.diagonal for one in all_three]
        self.fixed, in_columns = fixed_nodes.find(
            self.space, self.stiffness.vectors, matrices, diagonals
        )
        for one, has_columns in zip(all_three, in_columns, strict=True):
            if has_columns or fixed_nodes.count(self.space, self.fixed & (one.diagonal < 0)):
                self._replace(one, fixed_nodes.holding(one.matrix, self.fixed))
                one.diagonal[self.fixed] = 1.0

    def _replace(self, coefficient: Coefficient, matrix: PETSc.Mat) -> None:
        self._cleanup.callback(matrix.destroy)
        coefficient.matrix, coefficient.vectors = matrix, VectorPair(self.space.team, matrix)
        self._cleanup.callback(coefficient.vectors.destroy)

    def _check_symmetry(self, one: Coefficient, sign: int) -> None:
        """Sample the defect with each row on its own scale, so that no penalty hides it."""
        sizes = np.abs((one if sign > 0 else self.mass).diagonal)
        typical = self.space.length(sizes) or 1.0
        scaling = ~self.fixed / np.sqrt(np.where(sizes > 0, sizes, typical))
        defect = structure.sample(self.space, one, sign, scaling).defect
        if defect <= structure.DEFECT_LIMIT:
            return
        free = one.matrix
        if self.left_out:
            free = fixed_nodes.holding(one.matrix, self.fixed, diagonal=float(sign > 0))
            self._cleanup.callback(free.destroy)
        declared = bool(one.matrix.getAttr(SINGLE))
        if part := single_precision.exact_part(self.space, free, sign, declared):
            symmetry = "symmetric" if sign > 0 else "skew"
            text = f"{one.name} is {symmetry} only to single precision, so that part is solved"
            warnings.warn(text, stacklevel=1)
            self._replace(one, part)
            one.diagonal[self.fixed] = float(sign > 0)
            return
        where = structure.worst_entry(free, one.name, sign, None)
        where += ". " * bool(where)
        if sign > 0:
            raise refusals.not_symmetric(one.name, defect, where)
        raise refusals.damping(defect, where)

    def _multipliers_in_stiffness(self) -> Mask:
        """Mark the unknowns without stiffness or mass that K couples to others which have some."""
        empty = (self.stiffness.diagonal == 0) & (self.mass.diagonal == 0) & ~self.fixed
        if not fixed_nodes.count(self.space, empty):
            return empty
        return empty & self._coupled(self.stiffness, ~empty)

    def _eliminate(self, multipliers: Mask) -> None:
        """Put the matrices on the constraints' null space in the place of the user's."""
        self.require_entries("a K with Lagrange multipliers")
        self._refuse_coupled(multipliers, self.coriolis)
        self._refuse_coupled(multipliers, self.mass)
        team, stiffness = self.space.team, self.stiffness
        self.constraints = constraints = Constraints(
            team, stiffness.matrix, stiffness.diagonal, multipliers, self._cleanup
        )
        self.fixed = self.fixed | constraints.eliminated
        self.stiffness, self.coriolis, self.mass = (
            one
            if one.is_zero
            else self._coefficient(
                one.name, team, constraints.reduced(one.matrix, self.fixed, unit)
            )
            for one, unit in zip(self._unreduced, (1.0, 0.0, 1.0), strict=True)
        )
        if not fixed_nodes.count(self.space, (self.mass.diagonal != 0) & ~self.fixed):
            raise refusals.fully_constrained()

    def _coupled(self, one: Coefficient, columns: Mask | bool = True) -> Mask:
        """Mark the rows that have entries in these columns."""
        x = np.empty(self.space.local_size)
        self.space.randomize_evenly(x)
        return np.asarray(one.times(x * columns) != 0)

    def _refuse_coupled(self, rows: Mask, one: Coefficient) -> None:
        if (row := self.first_row(rows & self._coupled(one))) is not None:
            raise refusals.no_multiplier(row)

    def _couplings_of_loose(self) -> Array:
        """Return the sizes of the loose rows of G·diag(K)^(-1/2), which act on them as masses."""
        stiffness = np.where(self.loose | self.fixed, np.inf, self.stiffness.diagonal)
        return self.loose * survey.sampled_rows(self.space, self.coriolis, 1 / np.sqrt(stiffness))
