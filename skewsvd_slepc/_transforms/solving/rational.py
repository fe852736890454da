"""An inverse that takes the null space to zero, however large it is.

With a real shift s and C = B⁻¹A, the operator

    (A - sB)⁻ᵀ·A·(A - sB)⁻¹·B = C·(s² - C²)⁻¹

is odd in C, and so skew-adjoint. It has θ = σ/(σ² + s²). Well above s that is 1/σ, as for the
inverse, but at σ = 0 it is zero. A - sB is regular whatever A is, since its symmetric part is
definite, or is made so by a pad. One real factorization serves both solves.

θ peaks at σ = s, and σ and s²/σ give the same θ. The larger is taken, so all values below about
2s must be zero or locked.
"""

import numpy as np

from ..._lanczos.ritz import Ritz
from ..._linear.solves import Solves
from ..._problem.problem import Problem
from ..._vectors.rounding import Array
from ..transform import Estimates
from .by_solves import BySolves


class Rational(BySolves):
    """Two solves with A - sB, and a product with A between them."""

    sees_null_space = False

    def __init__(self, problem: Problem, shift: float, solves: tuple[Solves, Solves]) -> None:
        super().__init__(problem, *solves)
        self.purifications = max(self.purifications, 1)  # null vectors would leave their errors
        self._shift = shift
        self._forward, self._transposed = solves

    def apply(self, x: Array, y: Array, colour: int) -> None:
        # With A between them, the second solve does not magnify the first one's null vectors.
        self._clear_grown_multipliers(x)
        self._forward.right_side[:] = self.problem.right_side_for_mass(x)
        self._forward.solve(y)
        self.problem.right_side_for_matrix(y, self._transposed.right_side)
        self._transposed.solve(y)

    def theta(self, sigma: float) -> float:
        return 1 / (sigma + self._shift * (self._shift / sigma))

    def estimate(self, ritz: Ritz) -> Estimates:
        theta = self._sizes(ritz)
        sigma = (1 + np.sqrt(np.maximum(1 - (2 * self._shift * theta) ** 2, 0.0))) / 2 / theta
        # Near the peak |dσ/dθ| exceeds the inverse's, by less than 2 for all σ above 2s.
        return self._estimates(ritz, sigma, 2 * ritz.residuals, slope=sigma)
