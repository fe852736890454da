"""An odd Chebyshev polynomial of A: skew-symmetric too, with the wanted values drawn apart."""

from __future__ import annotations

import math

import numpy as np

from .problem import Problem
from .ritz import Ritz
from .rounding import Array
from .space import axpy, divide

# Lanczos on the filter does √(tanh(x)/x) of the optimal work per product, where x = degree·
# acosh(σ₁/cutoff) is its reach. Up to here that loss is less than the vector work saved.
_REACH = 1.5
# Beyond this reach, cosh(x) > 1000, rounding errors at σ₁ begin to drown the other values.
_SAFE_REACH = 7.6
_LEAST_AUTOMATIC_DEGREE = 5
_GREATEST_AUTOMATIC_DEGREE = 41


class ChebyshevFilter:
    """y₁ = A·x/c, yⱼ₊₁ = (2/c)·A·yⱼ + yⱼ₋₁: at most 1 on σ ≤ c, and rising steeply above."""

    def __init__(self, problem: Problem, cutoff: float, degree: int) -> None:
        self.cutoff = cutoff
        self.degree = degree
        self._problem = problem

    def apply(self, x: Array, y: Array) -> None:
        product, (even, image) = self._problem.apply, self._problem.work
        factor = 2 / self.cutoff
        product(x, y)
        divide(y, self.cutoff)
        product(y, even)
        divide(even, 1 / factor)
        axpy(1.0, x, even)
        for power in range(3, self.degree + 1):
            latest, older = (even, y) if power % 2 else (y, even)
            product(latest, image)
            axpy(factor, image, older)

    def amplified(self, ritz: Ritz) -> int:
        """How many Ritz values of the filter stand for a σ above the cutoff."""
        return int(np.count_nonzero(ritz.theta > 1 + 1e-6))

    def unfiltered(self, ritz: Ritz) -> tuple[Array, Array]:
        """The values of A and estimates of their residuals; only those above c can converge."""
        amplified = np.arange(len(ritz.theta)) < self.amplified(ritz)
        mu = np.where(amplified, ritz.theta, 2.0)
        theta = self.cutoff * np.where(amplified, np.cosh(np.arccosh(mu) / self.degree), 0.5)
        # The error lies among the damped values x, where A sees σ - x and the filter μ - T(x).
        # This is the root mean square of their ratio.
        ratio = 1.25 * np.sqrt(mu) / (mu**2 - 1) ** 0.75
        return theta, theta * np.where(amplified, np.minimum(ratio * ritz.residuals, 1.0), 1.0)


def estimate_cutoff(ritz: Ritz, wanted: int, size: int) -> float:
    """A cutoff below σₖ, from the first cycle after a random start.

    The start's weight on the Ritz vectors above a Ritz value is a lower bound for its weight on
    the spectrum above it, and so estimates the number of pairs there. That gives a cutoff far
    closer to σₖ than θₖ₊₁, which is safe by interlacing.
    """
    pairs_above = np.cumsum(ritz.right[0] ** 2) * size / 2
    enough = int(np.searchsorted(pairs_above, 2 * wanted + 10)) + 1
    return float(ritz.theta[min(enough, wanted, len(ritz.theta) - 1)])


def choose_degree(requested: int | None, cutoff: float, top: float, norm: float) -> int:
    """An odd degree, or 0 where filtering does not pay. top is the largest value not locked."""
    if not 0 < cutoff < top:
        return 0
    if requested is None:
        degree = min(_REACH / math.acosh(top / cutoff), _GREATEST_AUTOMATIC_DEGREE)
        least = _LEAST_AUTOMATIC_DEGREE
    else:
        degree, least = requested, 3
    degree = min(degree, _SAFE_REACH / math.acosh(max(norm, top) / cutoff))
    odd = (int(degree) - 1) | 1  # the greatest odd number not above it
    return odd if odd >= least else 0
