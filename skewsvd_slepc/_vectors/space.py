"""Distributed real vectors, held as their local parts, with a Euclidean or B inner product."""

import functools
import math
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, solve_triangular

from .._errors import IndefiniteError
from .kernels import axpy, combine, dot_pair
from .product import VectorPair
from .rounding import RESIDUAL_FLOOR, Array
from .storage import Block
from .team import Team

Map = Callable[[Array, Array], object]  # from its first argument into its second

_SEED = 2212_07574  # any fixed number makes runs repeat
# A sum of rows is made so many entries at a time. That fits the cache, and needs no long vector.
_CHUNK = 12288
# B's condition number with its diagonal scaled to one, where nothing has bounded it. The probe's
# work grows only with its logarithm.
_ASSUMED_CONDITION = 1e6
# Squares are summed in three ranges, this power of two apart, as in Blue's norm. Together they span
# the squares of all doubles.
_RANGE_EXPONENT = 600
_RANGE = 2.0**_RANGE_EXPONENT
# Two passes of Gram-Schmidt suffice for an independent vector. One that still cancels after twice
# as many lies in the span.
_MOST_PASSES = 4
# Cholesky QR reaches rounding level in one pass if the rows are nearly orthonormal, and in two if
# their condition number is below 1/√ε. The third shows that it has.
_MOST_CHOLESKY_PASSES = 3


class DependentVectorsError(ArithmeticError):
    """Vectors that should be nearly orthonormal are not even independent."""


@functools.lru_cache(32)
def _seed(draw: int) -> np.random.SeedSequence:
    """Return the seed of this draw. It is cached, as it takes longer than a short vector."""
    return np.random.SeedSequence([_SEED, draw])


class Space:
    """The reductions on vectors of one layout. Each costs one collective call unless noted."""

    plane_dimension = 2  # how much of an invariant plane a start vector can reach
    mass_name = "B"  # in messages

    def __init__(self, team: Team, size: int, owned: range, mass: Map | None = None) -> None:
        self.team = team
        self.size = size
        self.local_size = len(owned)
        self.mass = mass
        self.quick_mass: Map | None = None  # our own product with B, which verification avoids
        self.mass_condition = _ASSUMED_CONDITION  # a bound, with B's diagonal scaled to one
        # diag(B)^(-1/2), where known. Random vectors would else neglect the rows where B is small.
        self.equilibration: Array | None = None
        self.lumped: Array | None = None  # B's diagonal, if that is all of it
        self.semidefinite = False  # B is singular
        # B has null vectors besides its empty rows, as the stiffness matrix of a floating body has.
        self.floating = False
        # If so, the local unknowns that are held at zero. B is definite on the vectors that remain.
        self.pinned: NDArray[np.intp] | None = None
        self.mass_diagonal: Array | float = 0.0  # kept if B is singular; for a shell, its norm
        self._offset = owned.start
        self._draws = 0

    @functools.cached_property
    def _pair(self) -> Array:
        """Room for two products with B, which many spaces never take."""
        return Block(2, self.local_size).rows

    @functools.cached_property
    def _weighted(self) -> Array:
        return self._pair[0]

    @classmethod
    def of(cls, vectors: VectorPair) -> Self:
        owned = range(*vectors.source.getOwnershipRange())
        return cls(vectors.team, vectors.source.getSize(), owned)

    def euclidean(self) -> "Space":
        """Return the space of the same vectors without B."""
        return Space(self.team, self.size, range(self._offset, self._offset + self.local_size))

    @property
    def has_diagonal_mass(self) -> bool:
        """Whether B is diagonal or absent, so that the equilibrated B is the identity."""
        return self.mass is None or self.lumped is not None

    @property
    def scaling(self) -> Array | float:
        """The equilibration, or 1 where there is none."""
        return 1.0 if self.equilibration is None else self.equilibration

    def scratch(self, count: int) -> Array:
        """Return so many rows for a check. Their memory goes back to the system with them."""
        return Block(count, self.local_size).rows

    def randomize(self, x: Array) -> None:
        """Draw the next random vector, which is even in equilibrated coordinates."""
        self.randomize_evenly(x)
        if self.equilibration is not None:
            x *= self.equilibration
        if self.pinned is not None:
            x[self.pinned] = 0.0

    def randomize_evenly(self, x: Array) -> None:
        """Draw entries in (-1/2, 1/2) that depend on their global index alone."""
        self._draws += 1
        stream = np.random.PCG64(_seed(self._draws))
        stream.advance(self._offset)
        np.random.Generator(stream).random(out=x)
        x -= 0.5

    def weighted(self, x: Array) -> Array:
        """Return B·x, valid until the next call, or x itself where there is no B."""
        if self.mass is None:
            return x
        self.mass(x, self._weighted)
        return self._weighted

    def weighted_pair(self, pair: Array) -> Array:
        """Return B times each of two rows, by the quickest product, valid until the next call."""
        if self.mass is None:
            return pair
        return self._images(pair, self.quick_mass or self.mass)

    def dot(self, x: Array, y: Array) -> float:
        """Return the Euclidean inner product."""
        return self.team.sum_numbers([float(x @ y)])[0]

    def length(self, x: Array) -> float:
        """Return the Euclidean norm."""
        return self._root_of_dot(x, x, 0.0)[0]

    def norm(self, x: Array, square: float = -1.0) -> float:
        """Return the norm in the space's inner product."""
        return self.norm_with(x, 0.0, square)[0]

    def norm_with(self, x: Array, passenger: float, square: float) -> tuple[float, float]:
        """Return the norm of x and, from the same reduction, rank 0's value of passenger.

        `square` is this rank's part of the norm's square, or negative if that is not known.
        """
        if self.floating:
            norm, passenger = self._root_of_dot(x, self.weighted(x), passenger, square)
            # A smaller xᵀBx is only the rounding of B's entries: x is one of its null vectors.
            floor = math.sqrt(RESIDUAL_FLOOR) * self.length(np.sqrt(self.mass_diagonal) * x)
            return norm * (norm > floor), passenger
        if self.quick_mass is None:
            return self._root_of_dot(x, self.weighted(x), passenger, square)
        self.quick_mass(x, self._weighted)
        return self._root_of_dot(x, self._weighted, passenger, square)

    def overlap(self, rows: int, columns: range) -> Array | float:
        """Return 0 where the basis vectors at these places have no entry in common, and else 1."""
        return 1.0

    def subtract(self, x: Array, coefficients: Array, rows: Array) -> None:
        """Set x -= coefficients·rows, with no reduction."""
        if len(rows) == 1:
            axpy(-coefficients[0], rows[0], x)
        elif len(rows):
            for start in range(0, len(x), _CHUNK):
                part = slice(start, start + _CHUNK)
                axpy(-1.0, coefficients @ rows[:, part], x[part])

    def project(self, x: Array, rows: Array, first_alike: int = 0) -> Array:
        """Take one pass of classical Gram-Schmidt, and return the coefficients.

        On the halves of a bipartite matrix, rows[first_alike] is the first that has x's colour.
        """
        coefficients = self.team.sum(rows @ self.weighted(x))
        self.subtract(x, coefficients, rows)
        return coefficients

    def orthogonalize(self, x: Array, rows: Array, first_alike: int = 0) -> float:
        """Project until nothing more cancels. Return the norm left, or 0 if x lay in the span."""
        if not len(rows):
            return self.norm(x)
        for _ in range(_MOST_PASSES):
            removed = float(np.hypot.reduce(self.project(x, rows, first_alike), initial=0.0))
            left = self.norm(x)
            if left >= removed:
                return left
        return 0.0

    def gram(self, rows: Array, columns: Array) -> Array:
        """Return the inner products of two blocks."""
        if self.mass is None:
            return self.team.sum(rows @ columns.T)
        products = np.empty((len(rows), len(columns)))
        for first in range(0, len(columns) - 1, 2):  # two columns share each pass over the rows
            part = slice(first, first + 2)
            products[:, part] = dot_pair(rows, self._images(columns[part], self.mass))
        if len(columns) % 2:
            products[:, -1] = rows @ self.weighted(columns[-1])
        return self.team.sum(products)

    def orthonormalize(self, rows: Array, first: int) -> None:
        """Make nearly orthonormal rows[first:] so to rounding, each against all before it."""
        identity = np.eye(len(rows))
        for _ in range(_MOST_CHOLESKY_PASSES):
            gram = identity.copy()
            gram[:, first:] = self.gram(rows, rows[first:])
            try:
                inverse = solve_triangular(np.linalg.cholesky(gram.T).T, identity)[:, first:]
            except np.linalg.LinAlgError:
                inverse = np.zeros((len(rows), len(rows) - first))
            inverse = self.team.agree(inverse)
            if not inverse.any():
                break
            combine(rows, inverse, rows[first:])
            # By Gershgorin's theorem the condition number was then below 3, so one pass sufficed.
            if np.abs(gram - identity).max() * len(rows) < 0.5:
                return
        raise DependentVectorsError

    def _images(self, pair: Array, mass: Map) -> Array:
        for x, image in zip(pair, self._pair, strict=True):
            mass(x, image)
        return self._pair

    def _root_of_dot(
        self, x: Array, y: Array, passenger: float, square: float = -1.0
    ) -> tuple[float, float]:
        """Return √(x·y), summed in three ranges so that no square overflows or underflows."""
        parts = [0.0, 0.0, 0.0, passenger if self.team.rank == 0 else 0.0]
        if square < 0:
            square = blas.ddot(x, y) if x.size else 0.0
        if 1 / _RANGE < abs(square) < _RANGE:
            parts[1] = square
        elif square or x.any():  # a rank may hold none of a vector that lies on one colour
            slot, square = _ranged_dot(x, y)
            parts[slot] = square
        small, middle, large, passenger = self.team.sum_numbers(parts)
        if large:
            square, unit = large + middle / _RANGE / _RANGE, _RANGE
        elif middle:
            square, unit = middle + small / _RANGE / _RANGE, 1.0
        else:
            square, unit = small, 1 / _RANGE
        if square < 0 and self.semidefinite:
            return 0.0, passenger
        if square < 0:
            raise IndefiniteError(
                f"{self.mass_name} is not positive definite: the solver met x with x^T B x < 0"
            )
        return math.sqrt(square) * unit, passenger


def _ranged_dot(x: Array, y: Array) -> tuple[int, float]:
    """Return (r, d) with x·y = d·_RANGE^(2r - 2), where r is 0, 1 or 2. The scaling is exact."""
    x_exponent, y_exponent = (math.frexp(np.abs(z).max())[1] for z in (x, y))
    scaled = blas.ddot(np.ldexp(x, -x_exponent), np.ldexp(y, -y_exponent))
    exponent = x_exponent + y_exponent
    slot = 0 if exponent < -_RANGE_EXPONENT else 2 if exponent > _RANGE_EXPONENT else 1
    return slot, float(np.ldexp(scaled, exponent + 2 * _RANGE_EXPONENT * (1 - slot)))
