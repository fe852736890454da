"""What the matrices themselves say of a vector: A·v = σ·B·u and A·u = -σ·B·v."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._products.multiplier import Multiplier
from .._vectors.kernels import axpy, divide
from .._vectors.product import Product
from .._vectors.rounding import EPSILON, ZERO_LEVEL, Array
from .._vectors.space import Map, Space
from .._vectors.storage import Block
from .planes import rotate_to_planes


class Measurement(NamedTuple):
    """Of an eigenvector x of unit B-norm, with r = Ax - λBx."""

    sigma: float
    residual: float  # ‖r‖
    euclidean: float  # ‖r‖/‖x‖, the residual as SLEPc defines it
    relative_to_mass: float  # ‖r‖/‖Bx‖, with B's diagonal scaled to one
    backward_error: float  # ‖r‖/((‖A‖ + σ‖B‖)·‖x‖), the worse of scaled and not
    least_backward_error: float  # the better of the two
    size: float  # ‖λBx‖/(‖A‖·‖x‖), the greater of the two: how far x is from a null vector


class Problem:
    """A·x = λ·x, where products with A show its norm as the solve goes on."""

    def __init__(self, space: Space, matrix: Product, multiplier: Multiplier) -> None:
        self.space = space
        self.matrix = matrix  # the user's own MatMult, which all verification rests on
        self.multiplier = multiplier
        self.norm = 0.0  # the best lower bound so far for the largest σ
        self.noise = EPSILON  # A's relative distance from skew-symmetry
        self.work = Block(2, space.local_size).rows

    @property
    def matrix_norm(self) -> float:
        return self.norm

    @property
    def scale(self) -> float:
        """About the largest σ, where B is well conditioned once its diagonal is scaled to one."""
        return self.norm

    @property
    def resolution(self) -> float:
        """Rounding errors make σ uncertain by this much."""
        return 2 * ZERO_LEVEL * self.norm

    @property
    def singular_row_sizes(self) -> Array | float:
        """Where B is singular, the size of A's entries on the scale of each row; else zero."""
        return 0.0

    def residual_factor(self, direction: Array, relative: bool) -> float:
        """The residual to test, if B⁻¹A·x - λx is this unit vector."""
        space = self.space
        if space.mass is None:
            return 1.0
        # The strictest of Measurement's residuals; doubled, as x is only like the direction.
        factor = space.length(space.weighted(direction)) / min(space.length(direction) or 1, 1)
        return 2 * max(factor, relative)

    def measure(self, vectors: Array) -> Measurement:
        """σ and the residual (4.36) of a null vector [z] or a plane [v, u]; orients u."""
        space, (image, other) = self.space, self.work
        v, u = vectors[0], vectors[-1]
        self.matrix(v, image)
        if len(vectors) == 1:
            return self._weigh(0.0, vectors, self.work[:1])
        self.matrix(u, other)
        sigma = (space.dot(u, image) - space.dot(v, other)) / 2
        axpy(-sigma, space.weighted(u), image)
        axpy(sigma, space.weighted(v), other)
        if sigma < 0:
            u *= -1
        return self._weigh(abs(sigma), vectors, self.work)

    def rotate_to_planes(self, rows: Array, fixed: int = 0) -> list[int]:
        """Rotate the orthonormal rows[fixed:] in place; returns each mode's number of rows."""
        return rotate_to_planes(self.space.team, self.matrix, self.work[0], rows, fixed, self.norm)

    def _weigh(self, sigma: float, vectors: Array, residuals: Array) -> Measurement:
        residual = self._mean_length(residuals)
        backward = residual and residual / (self.norm or residual)
        size = sigma and sigma / (self.norm or sigma)
        return Measurement(sigma, residual, residual, residual, backward, backward, size)

    def _mean_length(self, vectors: Iterable[Array]) -> float:
        lengths = [self.space.length(x) for x in vectors]
        return math.hypot(*lengths) / math.sqrt(len(lengths))


class WeighedProblem(Problem):
    """A·x = λ·B·x, with norms that are estimated beforehand. B may be absent."""

    def __init__(self, space: Space, matrix: Product, multiplier: Multiplier) -> None:
        super().__init__(space, matrix, multiplier)
        self._views = [self._view(1.0)]
        if space.equilibration is not None:
            self._views.append(self._view(space.equilibration))

    @property
    def matrix_norm(self) -> float:
        return self._views[0][1]

    @property
    def scale(self) -> float:
        _, matrix_norm, mass_norm = self._views[-1]
        return matrix_norm / mass_norm or 1.0

    @property
    def resolution(self) -> float:
        return 2 * ZERO_LEVEL * (min(view[1] / view[2] for view in self._views) or 1.0)

    @property
    def singular_row_sizes(self) -> Array | float:
        scaling, matrix_norm, _ = self._views[-1]
        return matrix_norm / np.square(scaling) if self.space.semidefinite else 0.0

    def _weigh(self, sigma: float, vectors: Array, residuals: Array) -> Measurement:
        """Large rows of B must not hide errors in small ones, so B's diagonal is scaled out."""
        mean, backward, sizes = self._mean_length, [], []
        weighted = [self.space.weighted(x).copy() for x in vectors]
        for scaling, matrix_norm, mass_norm in self._views:
            residual, length = (
                mean(scaling * r for r in residuals),
                mean(x / scaling for x in vectors),
            )
            mass = mean(scaling * x for x in weighted)
            backward.append(
                residual and residual / ((matrix_norm + sigma * mass_norm) * length or residual)
            )
            sizes.append(sigma and sigma * (mass / length) / (matrix_norm or sigma))
        plain, relative = mean(residuals), residual / (mass or 1e-300)
        return Measurement(
            sigma, plain, plain / mean(vectors), relative, max(backward), min(backward), max(sizes)
        )

    def _view(self, scaling: Array | float) -> tuple[Array | float, float, float]:
        """The scaling D, with estimates of ‖DAD‖ and ‖DBD‖."""
        mass = self.space.mass
        mass_norm = 1.0 if mass is None else self._estimate_norm(mass, scaling)
        return scaling, self._estimate_norm(self.matrix, scaling), mass_norm

    def _estimate_norm(self, matrix: Map, scaling: Array | float) -> float:
        x, y = self.work
        self.space.randomize(x)
        size = self.space.length(x)
        for _ in range(4):
            if size:
                divide(x, size)
                x *= scaling
                matrix(x, y)
                y *= scaling
                size = self.space.length(y)
                x, y = y, x
        return size
