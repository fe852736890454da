"""An odd Chebyshev polynomial of A: skew-symmetric too, with the wanted values drawn apart."""

from __future__ import annotations

import math

import numpy as np

from .kernels import axpy, divide
from .problem import Problem
from .ritz import Ritz
from .rounding import Array

# Lanczos on the filter does √(tanh(x)/x) of the optimal work per product, where x = degree·
# acosh(σ₁/cutoff) is its reach. Up to here that loss is less than the vector work saved.
_REACH = 1.25
# Beyond this reach, cosh(x) > 1000, rounding errors at σ₁ begin to drown the other values.
_SAFE_REACH = 7.6
# A shorter run does not win back the first cycle, most of which the switch throws away.
_LONG_RUN = 350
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

    def at(self, theta: float) -> float:
        """The filter's value for a value of A above the cutoff; 0 stands for all the rest."""
        above = theta > self.cutoff
        return math.cosh(self.degree * _growth(theta, self.cutoff)) if above else 0.0

    def start_weights(self, ritz: Ritz) -> Array:
        """A start for the filter, from the right Lanczos vectors of a run on A.

        It sums the Ritz vectors above the cutoff. With the signs that they have in that run's
        own start, the sum does not vanish between the Ritz values.
        """
        count = int(np.count_nonzero(ritz.theta >= self.cutoff))
        signs = np.copysign((-1.0) ** np.arange(count), ritz.tails[:count])
        return ritz.right[:, :count] @ signs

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


def after_first_cycle(
    problem: Problem, ritz: Ritz, wanted: int, requested: int | None
) -> ChebyshevFilter | None:
    """The filter that the first cycle calls for, if any; `requested` is the user's degree.

    A random start's weight on the Ritz vectors above a Ritz value is a lower bound for its weight
    on the spectrum above it, and so estimates the number of pairs there. That gives a cutoff far
    closer to σₖ than θₖ₊₁, which is safe by interlacing. A sweep notices if it is too high.
    """
    steps = len(ritz.theta)
    pairs_above = np.cumsum(ritz.right[0] ** 2) * problem.space.size / 2
    index = min(int(np.searchsorted(pairs_above, 2 * wanted + 10)) + 1, wanted, steps - 1)
    if requested is None:
        growth = _growth(ritz.theta[0], ritz.theta[index])
        # Ritz values closer than Chebyshev points show a detached cluster, which Lanczos on A
        # resolves quickly.
        if growth < 0.7 * index * math.pi / (2 * steps):
            return None
        # Were those pairs evenly spaced, Lanczos on A would need about this many steps.
        if 18 * math.sqrt(max(pairs_above[index - 1], wanted)) / growth < _LONG_RUN:
            return None
    return _between(problem, float(ritz.theta[0]), float(ritz.theta[index]), requested)


def after_slow_cycles(
    problem: Problem, ritz: Ritz, wanted: int, converged: int, requested: int | None
) -> ChebyshevFilter | None:
    """A second chance, for a run that proves longer than its first cycle promised.

    Outliers that have converged by now are no reason for a low degree.
    """
    index = wanted + (len(ritz.theta) - 1 - wanted) // 4
    return _between(problem, float(ritz.theta[converged]), float(ritz.theta[index]), requested)


def _between(
    problem: Problem, top: float, cutoff: float, requested: int | None
) -> ChebyshevFilter | None:
    if not 0 < cutoff < top * (1 - 1e-12):
        return None
    degree = requested or min(_REACH / _growth(top, cutoff), _GREATEST_AUTOMATIC_DEGREE)
    # Values above the top, converged or locked, are amplified too.
    degree = min(degree, _SAFE_REACH / _growth(max(problem.norm, top), cutoff))
    odd = (int(degree) - 1) | 1  # the greatest odd number not above it
    return ChebyshevFilter(problem, cutoff, odd) if odd >= 3 else None


def _growth(value: float, cutoff: float) -> float:
    """The logarithm of the polynomial's growth at the value, per degree."""
    return math.acosh(value / cutoff) if cutoff else math.inf
