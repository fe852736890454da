"""Lanczos on a Hermitian operator, in real arithmetic: x + iy is held as the two rows x and y.

A function of B⁻¹A that is not odd, as a resolvent is, leaves the paper's process behind. Keeping
each vector orthogonal to i times the others takes the place of biorthogonality.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._vectors.kernels import axpy, combine, divide, dot_pair, subtract_from_pair
from .._vectors.rounding import RESIDUAL_FLOOR, Array
from .factorization import Counts, Operator
from .ritz import Ritz
from .schedule import Schedule

# Of the parts of a unit vector, a direction with less weight is only their rounding errors.
_LEAST_WEIGHT = 0.02


class HermitianProcess:
    """Op·Z[:j] = Z[:j+1]·T[:j+1, :j], with T real and symmetric, fully reorthogonalized.

    It has the methods of `Process`. Both ends of the operator's values are wanted.
    """

    width = 2

    def __init__(
        self, operator: Operator, rows: Array, locked: int, counts: Counts, first_test: int
    ) -> None:
        """Begin from the real unit vector rows[locked]."""
        self.basis = rows[locked:]
        self.length = self.cycles = 0
        self.coupling = math.inf
        self.schedule = Schedule(first_test // 2, operator.space.size, every_step=True)
        self._operator, self._rows, self._locked, self._counts = operator, rows, locked, counts
        self._projected = np.zeros((len(self.basis) // 2,) * 2)
        self._norm = 0.0
        self._values: Array = np.zeros(0)
        self._vectors: Array = np.zeros(0)
        self.basis[1] = 0.0
        for _ in range(operator.cleanings):
            self._clean(0)

    @property
    def full(self) -> bool:
        return self.length + 1 == len(self._projected)

    @property
    def direction(self) -> Array:
        """The larger part of the next vector, of which all residuals are multiples."""
        return max(self._vector(self.length), key=self._operator.space.length)

    def allow_loss(self, accuracy: float) -> None:
        """Beside the solves, orthogonality costs little."""

    def advance(self) -> None:
        while True:
            before = self.coupling
            self._expand()
            due = self.schedule.step() or self.coupling < 1e-4 * before < math.inf
            if due or self.full or not self.coupling:
                return

    def ritz(self) -> Ritz:
        """By magnitude, without those that the operator knows for mirror images."""
        j, team = self.length, self._operator.space.team
        values, vectors = np.linalg.eigh(self._projected[:j, :j] / (self._norm or 1.0))
        order = np.argsort(-np.abs(values), kind="stable")
        packed = team.agree(np.vstack([values[order] * self._norm, vectors[:, order]]))
        self._values, self._vectors = packed[0], packed[1:]
        tails = self.coupling * packed[-1]
        shown = ~self._operator.mirrored(self._values, np.abs(tails))
        shown[-1] |= not shown.any()
        self._shown = np.flatnonzero(shown)
        vectors = self._vectors[:, shown]
        return Ritz(self._values[shown], vectors, vectors, tails[shown], abs(self._values[0]))

    def restart(self, ritz: Ritz, wanted: int, kind: str) -> None:
        """Always thick. Mirror images that outrank the wanted values stay, or they would return."""
        j = self.length
        count = min(j - 1, (2 * (self._shown[wanted - 1] + 1) + j) // 3, max(wanted, j - j // 4))
        preferred = np.isin(np.arange(j), self._shown[:wanted])
        keep = np.argsort(~preferred, kind="stable")[:count]
        rotation = np.zeros((j + 1, count + 1))
        rotation[:j, :count], rotation[j, count] = self._vectors[:, keep], 1.0
        self._rotate(rotation)
        self._projected.fill(0.0)
        self._projected[:count, :count] = np.diag(self._values[keep])
        self._projected[count, :count] = self.coupling * self._vectors[-1, keep]
        self.length = count
        self.cycles += 1
        self._counts.restarts += 1

    def form_start(self, weights: Array) -> None:
        combine(self.basis[0 : 2 * len(weights) : 2], weights[:, None], self.basis[:1])

    def remove_planes(self, x: Array, ritz: Ritz, part: slice) -> None:
        """Rid the vector x of these Ritz vectors."""
        basis, vectors = self.basis[: 2 * self.length], ritz.right[:, part]
        along = self._coefficients(self._products(basis, x))
        weights = self._weights(vectors @ (vectors.T @ along))
        subtract_from_pair(basis, self._operator.space.team.agree(weights), x)

    def form_vectors(self, ritz: Ritz, widths: Sequence[int], tails: Array, clean: bool) -> int:
        """Overwrite the basis with orthonormal rows that span the parts of the leading Ritz
        vectors; returns their number. A null vector's two parts may be parallel."""
        space, count = self._operator.space, len(widths)
        self._rotate(np.vstack([ritz.right[:, :count], tails[:count]]))
        for index in range(count * clean):
            self._clean(index)
        rows = self.basis[: 2 * count]
        weights, directions = np.linalg.eigh(space.gram(rows, rows))
        scaled = np.where(weights > _LEAST_WEIGHT, directions / np.sqrt(weights), 0.0)
        scaled = space.team.agree(scaled)
        scaled = scaled[:, scaled.any(axis=0)]
        combine(rows, scaled, rows[: scaled.shape[1]])
        return int(scaled.shape[1])

    @staticmethod
    def recur(
        operator: Operator, previous: Array, x: Array, y: Array, coupling: float
    ) -> tuple[float, float]:
        operator.apply(x, y)
        space = operator.space
        diagonal = sum(space.dot(x[part], space.weighted(y[part])) for part in range(2))
        for part in range(2):
            axpy(-diagonal, x[part], y[part])
            if coupling:
                axpy(-coupling, previous[part], y[part])
        return diagonal, math.hypot(*map(space.norm, y))

    def _vector(self, j: int) -> Array:
        return self.basis[2 * j : 2 * j + 2]

    def _clean(self, index: int) -> None:
        spare = self.basis[-2:]
        self._operator.apply(self._vector(index), spare)
        if norm := self._orthogonalize(spare, index)[0]:
            self._vector(index)[:] = spare / norm

    def _expand(self) -> None:
        j, new = self.length, self._vector(self.length + 1)
        self._operator.apply(self._vector(j), new)
        norm, diagonal = self._orthogonalize(new, j + 1)
        self._norm = max(self._norm, norm, abs(diagonal))
        spans_everything = self._locked + j + 1 >= self._operator.space.size
        if spans_everything or norm <= RESIDUAL_FLOOR * self._norm:
            norm = 0.0
            new.fill(0.0)
        for part in new:
            divide(part, norm or 1.0)
        self._projected[j, j], self._projected[j + 1, j] = diagonal, norm
        self.coupling = norm
        self.length += 1
        self._counts.steps += 1
        self._counts.reorthogonalizations += 1

    def _orthogonalize(self, new: Array, count: int) -> tuple[float, float]:
        """Against the locked rows and so many vectors, until nothing more cancels. Returns the
        norm left, and the real coefficient of the last vector."""
        space, locked, diagonal = self._operator.space, self._locked, 0.0
        rows = self._rows[: locked + 2 * count]
        for _ in range(4):
            weights = self._products(rows, new)
            coefficients = self._coefficients(weights[locked:])
            weights[locked:] = self._weights(coefficients)
            subtract_from_pair(rows, weights, new)
            diagonal += float(coefficients[-1:].real.sum())
            left = math.hypot(*map(space.norm, new))
            if left >= np.hypot.reduce(weights.ravel(), initial=0.0) / 2:
                return left, diagonal
        return 0.0, diagonal

    def _products(self, rows: Array, pair: Array) -> Array:
        space = self._operator.space
        return space.team.sum(dot_pair(rows, space.weighted_pair(pair)))

    @staticmethod
    def _coefficients(products: Array) -> Array:
        """The complex inner products, from the real ones of the parts."""
        real, imaginary = products[0::2], products[1::2]
        return real[:, 0] + imaginary[:, 1] + 1j * (real[:, 1] - imaginary[:, 0])

    @staticmethod
    def _weights(coefficients: Array) -> Array:
        """The real weights that make up these complex multiples."""
        real, imaginary = coefficients.real, coefficients.imag
        return np.column_stack([real, imaginary, -imaginary, real]).reshape(-1, 2)

    def _rotate(self, rotation: Array) -> None:
        old, new = rotation.shape
        for part in range(2):
            combine(self.basis[part : 2 * old : 2], rotation, self.basis[part : 2 * new : 2])
