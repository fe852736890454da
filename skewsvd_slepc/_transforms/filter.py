"""An odd Chebyshev polynomial of A: skew-symmetric too, with the wanted values drawn apart."""

import math
from typing import NamedTuple

import numpy as np

from .._lanczos.ritz import Ritz
from .._products.compiled import Coefficients, Compiled
from .._vectors.kernels import divide
from .._vectors.rounding import Array, as_list, leja_order
from .plain import Plain
from .transform import Estimates, Transform

_SAFE_TO_SQUARE = (1e-100, 1e100)


def growth(value: float, cutoff: float) -> float:
    """The logarithm of the polynomial's growth at the value, per degree."""
    return math.acosh(value / cutoff) if cutoff else math.inf


class Outliers(NamedTuple):
    """Locked vectors that the polynomial would let drown the rest."""

    rows: Array
    least: float  # the σ from which on they count as such
    sigma: float  # the largest among them
    residual: float  # how much of them a product brings back into a vector that was rid of them

    def greatest_degree(self, cutoff: float) -> float:
        """Beyond it, a single factor would raise them too far."""
        return 0.3 * cutoff / self.sigma / math.sqrt(self.residual)


class ChebyshevFilter(Transform):
    """(d/c)·A·∏(I + A²/rᵢ²), with the positive roots rᵢ of T_d(σ/c): at most 1 on σ ≤ c.

    This form passes over the vectors half as often as the three-term recurrence.
    """

    allows_partial = True

    def __init__(
        self, base: Plain, cutoff: float, degree: int, outliers: Outliers | None = None
    ) -> None:
        super().__init__(base.problem)
        self.skew_defect = base.skew_defect * degree
        self.cutoff = cutoff
        self.degree = degree
        self._base, self._outliers = base, outliers
        # A power of two, so that the matrix's scale does not change the rounding errors.
        safe = _SAFE_TO_SQUARE[0] < cutoff < _SAFE_TO_SQUARE[1]
        self._unit = 1.0 if safe else math.ldexp(0.5, math.frexp(cutoff)[1])
        roots = np.sin(np.pi / degree * np.arange(1, degree // 2 + 1))
        roots = roots[leja_order(roots * roots, roots)]
        factors = self.space.team.agree(1 / np.square(cutoff / self._unit * roots) / self._unit)
        self._stretches = [factors]
        if outliers is not None:
            rises = self.space.team.agree(1 + np.square(outliers.sigma / cutoff / roots))
            limit = min(1e-2 / outliers.residual, 1e-14 / outliers.residual**2)
            self._stretches = np.split(factors, _cuts(rises, limit))
            self.skew_defect = max(
                self.skew_defect * outliers.sigma / cutoff, outliers.residual**2 * rises.max()
            )

    @property
    def norm(self) -> float:
        return 1.0

    def apply(self, x: Array, y: Array, colour: int) -> None:
        self._base.apply(x, y, colour)
        divide(y, self.cutoff / self.degree)
        for factors in self._stretches:
            if self._outliers is not None:
                self.space.project(y, self._outliers.rows, colour)
            self._base.polynomial(y, colour, 1 / self._unit, factors)

    def compiled(self) -> Compiled | None:
        if self._outliers is not None or self._unit != 1:
            return None
        return self._base.compiled_polynomial(
            Coefficients(self.degree / self.cutoff, *self._stretches)
        )

    def theta(self, sigma: float) -> float:
        """0 stands for all that lies below the cutoff."""
        return math.cosh(self.degree * growth(sigma, self.cutoff)) if sigma > self.cutoff else 0.0

    def locked_terms(self, sigma: Array, residuals: Array) -> tuple[Array, Array]:
        kept = sigma < (math.inf if self._outliers is None else self._outliers.least)
        theta = np.array([self.theta(value) for value in as_list(np.where(kept, sigma, 0.0))])
        slope = self.degree**2 * np.maximum(theta, 1.0) / self.cutoff  # Markov's bound
        return self.space.team.agree(theta), self.space.team.agree(slope * residuals)

    def start_weights(self, ritz: Ritz) -> Array:
        """A start for the filter, from the right Lanczos vectors of a run on A.

        It sums the Ritz vectors down to the cutoff. With the signs that they have in that run's
        own start, the sum does not vanish between the Ritz values.
        """
        count = int(np.count_nonzero(ritz.theta >= self.cutoff))
        signs = np.copysign((-1.0) ** np.arange(count), ritz.estimates[:count])
        return ritz.right[:, :count] @ signs

    def amplified(self, ritz: Ritz) -> int:
        """How many Ritz values of the filter stand for a σ above the cutoff."""
        return int(np.count_nonzero(ritz.theta > 1 + 1e-6))

    def estimate(self, ritz: Ritz) -> Estimates:
        """Only the values above c can converge."""
        amplified = np.arange(len(ritz.theta)) < self.amplified(ritz)
        mu = np.where(amplified, ritz.theta, 2.0)
        sigma = self.cutoff * np.where(amplified, np.cosh(np.arccosh(mu) / self.degree), 0.5)
        # The error lies among the damped values x, where A sees σ - x and the filter μ - T(x).
        # This is the root mean square of their ratio.
        ratio = 1.25 * np.sqrt(mu) / (mu**2 - 1) ** 0.75
        residuals = sigma * np.where(amplified, np.minimum(ratio * ritz.residuals, 1.0), 1.0)
        sigma, residuals = self.space.team.agree(np.array([sigma, residuals]))
        norm = max(self.problem.norm, float(sigma[0]))
        return Estimates(sigma, residuals, np.full(len(sigma), norm), len(sigma), norm)


def _cuts(rises: Array, limit: float) -> list[int]:
    """Where to start new stretches, so that each rises by no more than the limit if it can."""
    cuts: list[int] = []
    total = 1.0
    for index, rise in enumerate(as_list(rises)):
        if index and total * rise > limit:
            cuts, total = [*cuts, index], 1.0
        total *= rise
    return cuts
