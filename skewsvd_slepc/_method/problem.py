"""The three operators that the one process runs on: A, B⁻¹A and A⁻¹B.

Each is skew-adjoint in its space's inner product. θ names a singular value of the operator,
and σ the problem's own: A·v = σ·B·u and A·u = -σ·B·v.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError, NotFiniteError
from .kernels import axpy, divide
from .product import Product
from .rounding import EPSILON, RESIDUAL_FLOOR, Array
from .space import Space
from .storage import Block

SINGULAR_ADVICE = (
    "shift-and-invert needs a nonsingular matrix. Drop -st_type sinvert and ask for the smallest "
    "values (-eps_smallest_magnitude, --smallest), which also finds null vectors, or pass a "
    "known null space to EPSSetDeflationSpace"
)


class Measurement(NamedTuple):
    """What the matrices themselves say of a unit eigenvector x."""

    sigma: float
    residual: float  # ‖Ax - λBx‖
    mass_length: float  # ‖Bx‖
    scale: float  # (‖A‖ + σ‖B‖)·‖x‖, which rounding errors in the residual are relative to


class Problem:
    """A·x = λ·x, by products with A."""

    inverted = False
    solves = False  # a linear solve is not accurate enough for the orthogonality estimates

    def __init__(self, space: Space, matrix: Product, smallest: bool) -> None:
        self.space = space
        self.matrix = matrix
        self.smallest = smallest  # of the operator's values
        self.norm = 0.0  # the best lower bound so far for the operator's norm
        self.noise = EPSILON  # the operator's relative distance from skew-symmetry
        self.work = Block(2, space.local_size).rows

    def apply(self, x: Array, y: Array) -> None:
        self.matrix(x, y)

    def applications(self) -> int:
        return self.matrix.count

    def sigma(self, theta: Array) -> Array:
        """Map θ to σ. The map is its own inverse."""
        return theta

    def residual_factor(self, theta: Array, direction: Array) -> Array:
        """‖Ax - λBx‖ for an operator residual equal to the unit vector direction."""
        return np.ones_like(theta)

    def sharpen(self) -> None:
        """Spend more on each application from now on, where that makes it more accurate."""

    def measure(self, vectors: Array) -> Measurement:
        """Recompute σ and the residual of a null vector [z] or a plane [v, u]; orients u."""
        space, (image, other) = self.space, self.work
        v, u = vectors[0], vectors[-1]
        self.matrix(v, image)
        if len(vectors) == 1:
            return Measurement(0.0, space.length(image), *self._scales(vectors, 0.0))
        self.matrix(u, other)
        sigma = (space.dot(u, image) - space.dot(v, other)) / 2
        axpy(-sigma, space.weighted(u), image)
        axpy(sigma, space.weighted(v), other)
        if sigma < 0:
            u *= -1
        residual = math.hypot(space.length(image), space.length(other)) / math.sqrt(2)
        return Measurement(abs(sigma), residual, *self._scales(vectors, abs(sigma)))

    def _scales(self, vectors: Array, sigma: float) -> tuple[float, float]:
        return 1.0, self.norm


class Pencil(Problem):
    """A·x = λ·B·x, through B⁻¹A."""

    solves = True

    def __init__(self, space: Space, matrix: Product, solver: Product, smallest: bool) -> None:
        super().__init__(space, matrix, smallest)
        self.solver = solver
        self._corrections = 0
        self._right_side, self._defect, self._update = Block(3, space.local_size).rows
        self._matrix_norm = self._estimate_norm(matrix)
        self._mass_norm = 1.0 if space.mass is None else self._estimate_norm(space.mass)

    def apply(self, x: Array, y: Array) -> None:
        assert self.space.mass is not None
        self.matrix(x, self._right_side)
        self._solve(self.space.mass, self._right_side, y)

    def applications(self) -> int:
        return self.solver.count

    def residual_factor(self, theta: Array, direction: Array) -> Array:
        if self.space.mass is None:
            return np.ones_like(theta)
        # At least 1, so that a small B cannot make every residual look small; doubled, because
        # ‖B·x‖ may well be less than ‖B·direction‖.
        return np.full_like(theta, 2 * max(1.0, self.space.length(self.space.weighted(direction))))

    def sharpen(self) -> None:
        self._corrections = 20

    def _solve(self, matrix: Product, right_side: Array, y: Array) -> None:
        """Solve, then correct by iterative refinement for as long as that pays."""
        self.solver(right_side, y)
        previous = self.space.length(right_side) if self._corrections else 0.0
        target = RESIDUAL_FLOOR * previous
        for _ in range(self._corrections):
            matrix(y, self._defect)
            axpy(-1.0, right_side, self._defect)
            size = self.space.length(self._defect)
            if size <= target or size > previous / 2:
                return
            previous = size
            self.solver(self._defect, self._update)
            axpy(-1.0, self._update, y)

    def _scales(self, vectors: Array, sigma: float) -> tuple[float, float]:
        space, root = self.space, math.sqrt(len(vectors))
        length = math.hypot(*(space.length(x) for x in vectors)) / root
        mass_length = math.hypot(*(space.length(space.weighted(x)) for x in vectors)) / root
        return mass_length, (self._matrix_norm + sigma * self._mass_norm) * length

    def _estimate_norm(self, matrix: Product) -> float:
        x, y = self.work
        self.space.randomize(x)
        size = self.space.length(x)
        for _ in range(4):
            if size:
                divide(x, size)
                matrix(x, y)
                size = self.space.length(y)
                x, y = y, x
        return size


class Inverse(Pencil):
    """The smallest σ of A·x = λ·B·x, as the largest θ = 1/σ of A⁻¹B. B may be absent."""

    inverted = True

    def __init__(self, space: Space, matrix: Product, solver: Product, deflated: bool) -> None:
        super().__init__(space, matrix, solver, smallest=False)
        self._deflated = deflated

    def apply(self, x: Array, y: Array) -> None:
        self._right_side[:] = self.space.weighted(x)
        given = self.space.length(self._right_side)
        self._solve(self.matrix, self._right_side, y)
        try:
            condition = self.space.length(y) * self._matrix_norm / given
        except NotFiniteError:
            raise NotFiniteError(f"a solve with A gave NaN or Inf: {SINGULAR_ADVICE}") from None
        # A deflated null space may well be amplified; it is projected out afterwards.
        if condition * RESIDUAL_FLOOR > 1 and not self._deflated:
            raise InputError(
                f"A is singular to working precision (condition above {condition:.0e}): "
                + SINGULAR_ADVICE
            )

    def sigma(self, theta: Array) -> Array:
        return 1 / np.maximum(theta, 1e-308)

    def residual_factor(self, theta: Array, direction: Array) -> Array:
        # Holds for the Ritz vector after one more, free, application of the operator.
        return super().residual_factor(theta, direction) * self.sigma(theta) ** 2
