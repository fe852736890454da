"""Eliminates one colour of a bipartite pencil, and factorizes what is left on the other.

Let A = [[0, C], [-Cᵀ, 0]] and B = diag(D, M), with a diagonal D. For a real or an imaginary s,
(A - sB)·(x, y) = (f, g) becomes

    (Cᵀ·D⁻¹·C + s²M)·y = Cᵀ·D⁻¹·f - s·g,    x = D⁻¹·(C·y - f)/s.

That Schur complement is real and symmetric either way, and definite for a real s. It is the matrix
that the second-order form of the problem has, such as a cavity's curl-curl matrix. Forming it
squares the condition number, so it serves only shifts that are not too small.
"""

from contextlib import ExitStack
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from .._matrices.entries import diagonal_of
from .._products.blocks import Blocks, can_pack
from .._products.colours import two_colours
from .._vectors.product import Product, VectorPair
from .._vectors.rounding import RESIDUAL_FLOOR, SAFE_TO_SQUARE, Array
from .._vectors.space import Map, Space
from .._vectors.storage import Block
from .packages import Kind, failure
from .shared_ksp import SharedKsp
from .solves import RefinedSolves, Solves

_LEAST_ROWS = 2000  # a smaller matrix is factorized whole in a few milliseconds
# A row of C with k entries adds k² to the complement. If those sum to more than this multiple of
# C's own, some rows are dense. Staggered grids come to two or four.
_MOST_GROWTH = 30


class Elimination:
    """The blocks of one pencil. All methods are collective."""

    def __init__(
        self,
        space: Space,
        matrices: tuple[PETSc.Mat, PETSc.Mat | None],
        colours: NDArray[np.int8],
        colour: int,
        diagonal: Array,
        cleanup: ExitStack,
    ) -> None:
        """Eliminate this colour, on which B is this diagonal."""
        gone, self.keeps_first_colour = colours == colour, colour == 1
        (matrix, mass), self._space, self._cleanup = matrices, space, cleanup
        self._gone, self._kept = (_as_slice(np.flatnonzero(mask)) for mask in (gone, ~gone))
        self._root, first = np.sqrt(diagonal[gone]), matrix.getOwnershipRange()[0]
        rows, columns = (
            self._own(PETSc.IS().createGeneral(_numbers(mask, first), comm=matrix.comm))
            for mask in (gone, ~gone)
        )
        self._block = self._own(matrix.createSubMatrix(rows, columns))  # D^(-1/2)·C from here on
        scaling = self._own(self._block.createVecLeft())
        scaling.array_w[:] = 1 / self._root
        self._block.diagonalScale(L=scaling)
        self._square = self._own(self._block.transposeMatMult(self._block))
        self._has_diagonal = not space.team.comm.allreduce(int(not diagonal_of(self._square).all()))
        self._mass = mass and self._own(mass.createSubMatrix(columns, columns))
        self._right, self._left = map(self._own, self._block.createVecs())
        self._kept_space = Space.of(self._own(VectorPair(space.team, self._square)))
        if space.equilibration is not None:
            self._kept_space.equilibration = space.equilibration[self._kept]
        self._matrix, self._vectors = matrix, self._own(VectorPair(space.team, matrix))

    @classmethod
    def of(
        cls, space: Space, matrices: tuple[PETSc.Mat, PETSc.Mat | None], cleanup: ExitStack
    ) -> Self | None:
        """Return the elimination of the larger colour that allows it, or None if neither does."""
        if space.size < _LEAST_ROWS or space.semidefinite:
            return None
        if not all(can_pack(one) for one in matrices if one):
            return None
        blocks = Blocks(matrices[0])
        if (colours := two_colours(blocks, space.team.comm)) is None:
            return None
        lengths, diagonal = (
            blocks.row_lengths(),
            np.square(1 / space.scaling) * np.ones(len(colours)),
        )
        for colour in (1, 0):
            gone = colours == colour
            own = lengths[gone].astype(float)
            entries, products = space.team.sum_numbers([own.sum(), own @ own])
            sparse = 0 < products <= _MOST_GROWTH * entries
            if sparse and (space.has_diagonal_mass or _is_diagonal_on(space, gone, diagonal)):
                sizes = [one.norm(PETSc.NormType.INFINITY) for one in matrices if one]
                if all(SAFE_TO_SQUARE[0] < size < SAFE_TO_SQUARE[1] for size in sizes):
                    return cls(space, matrices, colours, colour, diagonal, cleanup)
        return None

    def complement_solves(self, ksp: SharedKsp, square: float) -> Solves:
        """Return solves with the Schur complement for this s²."""
        matrix = ksp.own(self._complement(square))
        kind = Kind.SCHUR if square > 0 else Kind.SHIFTED_SCHUR
        return ksp.solves((matrix, matrix), kind, self._kept_space)[0]

    def shifted(self, ksp: SharedKsp, shift: float) -> tuple[Solves, Solves]:
        """Return solves with A - sB, and with its transpose, which is -(A + sB)."""
        inner = self.complement_solves(ksp, shift * shift)

        def solves(sign: int) -> Solves:
            def multiply(x: Array, y: Array) -> None:
                self._vectors.apply(self._matrix.mult, x, y)
                y *= sign
                y -= shift * self._space.weighted(x)

            def solve(right_side: Array, y: Array) -> None:
                self._solve(inner, right_side, y, shift, sign, sign)

            return self._outer(self._space.local_size, multiply, solve)

        return solves(1), solves(-1)

    def real_equivalent(self, ksp: SharedKsp, shift: float) -> Solves:
        """Return solves with -iA - τB, on vectors whose real and imaginary parts alternate.

        It falls into two real systems. Each has the real parts of one colour, and the imaginary
        parts of the other.
        """
        inner = self.complement_solves(ksp, -shift * shift)
        product, weighted = Product(self._vectors, self._matrix.mult), self._space.weighted
        part, image = Block(2, self._space.local_size).rows

        def multiply(x: Array, y: Array) -> None:
            y.fill(0.0)
            for index, sign in ((0, -1), (1, 1)):
                part[:] = x[index::2]
                product(part, image)
                y[1 - index :: 2] += sign * image
                y[index::2] -= shift * weighted(part)

        def solve(right_side: Array, y: Array) -> None:
            for index, sign in ((0, 1), (1, -1)):
                on_gone, on_kept = slice(index, None, 2), slice(1 - index, None, 2)
                part[self._gone] = right_side[on_gone][self._gone]
                part[self._kept] = right_side[on_kept][self._kept]
                self._solve(inner, part, image, shift, sign, -sign)
                y[on_gone][self._gone], y[on_kept][self._kept] = (
                    image[self._gone],
                    image[self._kept],
                )

        return self._outer(2 * self._space.local_size, multiply, solve)

    def count_below(self, ksp: SharedKsp, shift: float) -> int | None:
        """Count the eigenvalues below the shift in magnitude, by the complement's inertia."""
        space, matrix = self._kept_space, ksp.own(self._complement(-shift * shift))
        negative = ksp.negative_eigenvalues(matrix, Kind.SHIFTED_SCHUR, space)
        # Each of C's values counts twice, and so many more null vectors lie on the other colour.
        return None if negative is None else 2 * (negative - space.size) + self._space.size

    def _complement(self, square: float) -> PETSc.Mat:
        matrix = self._square.duplicate(copy=True)
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        if self._mass:
            matrix.axpy(square, self._mass, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        elif self._has_diagonal:
            matrix.shift(square)
        else:
            # MatShift would insert the diagonal of empty rows one entry at a time.
            identity = PETSc.Mat().createAIJ(matrix.getSizes(), nnz=1, comm=matrix.comm)
            identity.assemble()
            identity.shift(1.0)
            matrix.axpy(square, identity, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
            identity.destroy()
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return matrix

    def _solve(
        self, inner: Solves, right_side: Array, y: Array, shift: float, upper: int, lower: int
    ) -> None:
        """Solve with [[-s·D, upper·C], [-lower·Cᵀ, -s·M]], for signs `upper` and `lower`."""
        left, right, load = self._left, self._right, right_side[self._gone] / self._root
        left.array_w[:] = load
        self._block.multTranspose(left, right)
        inner.right_side[:] = upper * right.array_r.real
        inner.right_side -= (upper * lower * shift) * right_side[self._kept]
        inner.solve(inner.spare)
        right.array_w[:] = y[self._kept] = inner.spare
        self._block.mult(right, left)
        y[self._gone] = (upper * left.array_r.real - load) / (shift * self._root)

    def _outer(self, length: int, multiply: Map, solve: Map) -> Solves:
        """Return solves that are refined on the whole system, whose condition is not squared."""
        team = self._space.team
        space = Space(team, team.comm.allreduce(length), range(length))
        return RefinedSolves(
            space, multiply, solve, lambda: failure("a solve with", Kind.SCHUR, "")
        )

    def _own(self, one: Any) -> Any:
        self._cleanup.callback(one.destroy)
        return one


def _is_diagonal_on(space: Space, rows: NDArray[np.bool_], diagonal: Array) -> bool:
    """Tell whether these rows and columns of B hold only their diagonal entries."""
    x = Block(1, space.local_size).rows[0]
    space.randomize_evenly(x)
    x *= rows
    differs = np.abs(space.weighted(x) - diagonal * x) > RESIDUAL_FLOOR * np.abs(diagonal * x)
    return not space.length(differs.astype(float))


def _numbers(mask: NDArray[np.bool_], first: int) -> Any:
    return (np.flatnonzero(mask) + first).astype(PETSc.IntType)


def _as_slice(indices: Any) -> Any:
    """Return consecutive indices as a slice, which NumPy copies by far faster."""
    if len(indices) and indices[-1] - indices[0] + 1 == len(indices):
        return slice(indices[0], indices[-1] + 1)
    return indices
