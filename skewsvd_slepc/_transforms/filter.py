"""An odd Chebyshev polynomial of A: skew-symmetric too, it draws the largest values apart.

For an odd degree d and a cutoff c, the filter takes σ to θ = |T_d(σ/c)|. That is at most 1 up to
c, and cosh(d·acosh(σ/c)) above it. It is applied as a product over its positive roots rᵢ:

    (d/c)·A·∏(I + A²/rᵢ²),    rᵢ = c·sin(iπ/d).

This form passes over the vectors half as often as the three-term recurrence, and Leja's order of
the roots keeps its rounding errors small (Reichel, BIT 30, 1990). filter_choice.py picks c and d.
"""

import math
from typing import NamedTuple

import numpy as np

from .._lanczos.ritz import Ritz
from .._products.compiled import Coefficients, Compiled
from .._vectors.kernels import divide
from .._vectors.rounding import SAFE_TO_SQUARE, Array, as_list, leja_order
from .plain import Plain
from .transform import Estimates, Invertible

# A Ritz value must exceed 1 by this to stand for a σ above the cutoff. It is far above the filter's
# rounding errors of about ε·d²·cosh(gain), and far below the lift of any wanted value.
_LEAST_LIFT = 1e-6
# A Ritz vector's error lies among the damped values x, where A sees σ - x and the filter θ - T(x).
# For errors spread as Chebyshev's points, the mean square of 1/(θ - T) is θ/(θ² - 1)^(3/2), and
# that of σ - x is 3σ²/2. This is √(3/2), rounded up.
_RESIDUAL_RATIO = 1.25

# A locked outlier with the relative residual e comes back with the weight e at each product, and
# the factors then multiply it by their rise. It is projected out again before it reaches the first
# of these, and before what that leaves behind, e times as much, reaches the second: rounding level.
_GREATEST_OUTLIER_PART, _GREATEST_OUTLIER_REST = 1e-2, 1e-14
# One factor rises by up to (σ·d/πc)². This is π·√_GREATEST_OUTLIER_PART, rounded down.
_ONE_FACTOR_LIMIT = 0.3


def growth(value: float, cutoff: float) -> float:
    """Return the logarithm of the polynomial's growth at the value, per degree."""
    return math.acosh(value / cutoff) if cutoff else math.inf


def safe_unit(size: float) -> float:
    """Return what a matrix of this size is divided by between two products, lest they overflow.

    It is a power of two, so that the matrix's scale does not change the rounding errors.
    """
    safe = SAFE_TO_SQUARE[0] < size < SAFE_TO_SQUARE[1]
    return 1.0 if safe else math.ldexp(0.5, math.frexp(size)[1])


class Outliers(NamedTuple):
    """Locked vectors that the polynomial would let drown the rest."""

    rows: Array
    least: float  # the σ from which on they count as such
    sigma: float  # the largest among them
    residual: float  # how much of them a product brings back into a vector that was rid of them

    def greatest_degree(self, cutoff: float) -> float:
        """Return the degree beyond which a single factor would raise them too far."""
        return _ONE_FACTOR_LIMIT * cutoff / self.sigma / math.sqrt(self.residual)


class ChebyshevFilter(Invertible):
    """The filter of one cutoff and degree, kept away from any locked outliers."""

    allows_partial = True

    def __init__(
        self, plain: Plain, cutoff: float, degree: int, outliers: Outliers | None = None
    ) -> None:
        super().__init__(plain.problem)
        self.skew_defect = plain.skew_defect * degree
        self.cutoff = cutoff
        self.degree = degree
        self._plain, self._outliers, self._unit = plain, outliers, safe_unit(cutoff)
        roots = np.sin(np.pi / degree * np.arange(1, degree // 2 + 1))
        roots = roots[leja_order(roots * roots, roots)]
        factors = self.space.team.agree(1 / np.square(cutoff / self._unit * roots) / self._unit)
        self._groups = [factors]
        if outliers is not None:
            rises = self.space.team.agree(1 + np.square(outliers.sigma / cutoff / roots))
            limit = min(
                _GREATEST_OUTLIER_PART / outliers.residual,
                _GREATEST_OUTLIER_REST / outliers.residual**2,
            )
            self._groups = np.split(factors, _cuts(rises, limit))
            self.skew_defect = max(
                self.skew_defect * outliers.sigma / cutoff, outliers.residual**2 * rises.max()
            )

    @property
    def norm(self) -> float:
        return 1.0

    def apply(self, x: Array, y: Array, colour: int) -> None:
        self._plain.apply(x, y, colour)
        divide(y, self.cutoff / self.degree)
        for factors in self._groups:
            if self._outliers is not None:
                self.space.project(y, self._outliers.rows, colour)
            self._plain.polynomial(y, colour, 1 / self._unit, factors)

    def compiled(self) -> Compiled | None:
        if self._outliers is not None or self._unit != 1:
            return None
        return self._plain.compiled_polynomial(
            Coefficients(self.degree / self.cutoff, *self._groups)
        )

    def theta(self, sigma: float) -> float:
        """Return the filter's value above the cutoff, and 0 for all that lies below it."""
        return math.cosh(self.degree * growth(sigma, self.cutoff)) if sigma > self.cutoff else 0.0

    def locked_terms(self, sigma: Array, residuals: Array) -> tuple[Array, Array]:
        kept = sigma < (math.inf if self._outliers is None else self._outliers.least)
        theta = np.array([self.theta(value) for value in as_list(np.where(kept, sigma, 0.0))])
        slope = self.degree**2 * np.maximum(theta, 1.0) / self.cutoff  # Markov's bound
        return self.space.team.agree(theta), self.space.team.agree(slope * residuals)

    def start_weights(self, ritz: Ritz) -> Array:
        """Return a start for the filter, from the right Lanczos vectors of a run on A.

        It sums the Ritz vectors down to the cutoff. With the signs that they have in that run's
        own start, the sum does not vanish between the Ritz values.
        """
        count = int(np.count_nonzero(ritz.theta >= self.cutoff))
        signs = np.copysign((-1.0) ** np.arange(count), ritz.estimates[:count])
        return ritz.right[:, :count] @ signs

    def amplified(self, ritz: Ritz) -> int:
        """Count the Ritz values of the filter that stand for a σ above the cutoff."""
        return int(np.count_nonzero(ritz.theta > 1 + _LEAST_LIFT))

    def estimate(self, ritz: Ritz) -> Estimates:
        """Invert the polynomial above the cutoff. The rest get a σ of c/2, and never converge."""
        amplified = np.arange(len(ritz.theta)) < self.amplified(ritz)
        mu = np.where(amplified, ritz.theta, 2.0)
        sigma = self.cutoff * np.where(amplified, np.cosh(np.arccosh(mu) / self.degree), 0.5)
        ratio = _RESIDUAL_RATIO * np.sqrt(mu) / (mu**2 - 1) ** 0.75
        residuals = sigma * np.where(amplified, np.minimum(ratio * ritz.residuals, 1.0), 1.0)
        sigma, residuals = self.space.team.agree(np.array([sigma, residuals]))
        norm = max(self.problem.norm, float(sigma[0]))
        return Estimates(sigma, residuals, np.full(len(sigma), norm), len(sigma), norm)


def _cuts(rises: Array, limit: float) -> list[int]:
    """Return where to project, so that the factors in between rise by no more than the limit."""
    cuts: list[int] = []
    total = 1.0
    for index, rise in enumerate(as_list(rises)):
        if index and total * rise > limit:
            cuts, total = [*cuts, index], 1.0
        total *= rise
    return cuts
