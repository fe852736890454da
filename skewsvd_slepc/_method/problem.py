"""The three operators that the one process runs on: A, B⁻¹A and A⁻¹B.

Each is skew-adjoint in its space's inner product. θ names a singular value of the operator,
and σ the problem's own: A·v = σ·B·u and A·u = -σ·B·v.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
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
    """What the matrices say of an eigenvector x of unit B-norm, with r = Ax - λBx."""

    sigma: float
    residual: float  # ‖r‖
    euclidean: float  # ‖r‖/‖x‖, the residual as SLEPc defines it
    relative_to_mass: float  # ‖r‖/‖Bx‖, with B's diagonal scaled to one
    backward_error: float  # ‖r‖/((‖A‖ + σ‖B‖)·‖x‖), the worse of scaled and not
    least_backward_error: float  # the better of the two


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

    def residual_factor(self, theta: Array, direction: Array, relative: bool) -> Array:
        """The residual to test, for an operator residual equal to the unit vector direction."""
        return np.ones_like(theta)

    def sharpen(self) -> None:
        """Spend more on each application from now on, where that makes it more accurate."""

    def measure(self, vectors: Array) -> Measurement:
        """Recompute σ and the residual of a null vector [z] or a plane [v, u]; orients u."""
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

    def _weigh(self, sigma: float, vectors: Array, residuals: Array) -> Measurement:
        residual = self._mean_length(residuals)
        backward = residual and residual / (self.norm or residual)
        return Measurement(sigma, residual, residual, residual, backward, backward)

    def _mean_length(self, vectors: Iterable[Array]) -> float:
        lengths = [self.space.length(x) for x in vectors]
        return math.hypot(*lengths) / math.sqrt(len(lengths))


class Pencil(Problem):
    """A·x = λ·B·x, through B⁻¹A."""

    solves = True

    def __init__(self, space: Space, matrix: Product, solver: Product, smallest: bool) -> None:
        super().__init__(space, matrix, smallest)
        self.solver = solver
        self._corrections = 0
        self._right_side, self._defect, self._update = Block(3, space.local_size).rows
        self._views = [self._view(1.0)]
        if space.equilibration is not None:
            self._views.append(self._view(space.equilibration))

    def apply(self, x: Array, y: Array) -> None:
        assert self.space.mass is not None
        self.matrix(x, self._right_side)
        self._solve(self.space.mass, self._right_side, y)

    def applications(self) -> int:
        return self.solver.count

    def residual_factor(self, theta: Array, direction: Array, relative: bool) -> Array:
        space = self.space
        if space.mass is None:
            return np.ones_like(theta)
        # The strictest of Measurement's residuals; doubled, as x is only like the direction.
        factor = space.length(space.weighted(direction)) / min(space.length(direction) or 1, 1)
        return np.full_like(theta, 2 * max(factor, relative))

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

    def _weigh(self, sigma: float, vectors: Array, residuals: Array) -> Measurement:
        """Large rows of B must not hide errors in small ones, so B's diagonal is scaled out."""
        mean, backward = self._mean_length, []
        for scaling, matrix_norm, mass_norm in self._views:
            residual = mean(scaling * r for r in residuals)
            scale = (matrix_norm + sigma * mass_norm) * mean(x / scaling for x in vectors)
            backward.append(residual and residual / (scale or residual))
        relative = residual / mean(scaling * self.space.weighted(x) for x in vectors)
        plain = mean(residuals)
        return Measurement(
            sigma, plain, plain / mean(vectors), relative, max(backward), min(backward)
        )

    def _view(self, scaling: Array | float) -> tuple[Array | float, float, float]:
        """The scaling D, with estimates of ‖DAD‖ and ‖DBD‖."""
        mass = self.space.mass
        mass_norm = 1.0 if mass is None else self._estimate_norm(mass, scaling)
        return scaling, self._estimate_norm(self.matrix, scaling), mass_norm

    def _estimate_norm(self, matrix: Product, scaling: Array | float) -> float:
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
            condition = self.space.length(y) * self._views[0][1] / given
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

    def residual_factor(self, theta: Array, direction: Array, relative: bool) -> Array:
        # Holds for the Ritz vector after one more, free, application of the operator.
        return super().residual_factor(theta, direction, relative) * self.sigma(theta) ** 2
