"""Bounds the weight that a hidden eigenvalue can have in a start vector, for the probe.

The Lanczos vectors are zⱼ = πⱼ(Op)·z₀, with the polynomials

    βⱼ₊₁·πⱼ₊₁(t) = (t - αⱼ)·πⱼ(t) - βⱼ·πⱼ₋₁(t),    π₀ = 1,

where α = 0 for a skew operator. They are orthonormal under the weights that z₀ has on the
eigenvalues. So an eigenvalue t has at most the weight 1/Σπⱼ(t)², the Christoffel function. Van
Dorsselaer, Hochstenbach and van der Vorst (SIAM J. Matrix Anal. Appl. 22, 2001) bound extreme
eigenvalues by the growth of πⱼ in the same way.

The zeros of πⱼ are Ritz values. While all lie short of t, |πⱼ| only grows beyond t, so the bound at
t holds for all that range. Once one has passed t, so has a true value.

Throughout, `inverse_weight` is one over the least weight that a hidden value plausibly has.
"""

import math
from typing import Protocol

# These two tell a Ritz value that stays in a range from one that passes on its way to zero. Taking
# a passing one for a true value costs a run, and the reverse only steps of the probe.
# So many may be passing at once. On `nonzero`, 1 takes 12% fewer products and 16 as many.
_MOST_PASSING = 4
# A passing value is gone before πⱼ has grown this much at the low end. On `nonzero`, a growth of
# 1e5 takes 30 times the products, and 1e40 takes 13% more.
_LOG_GROWTH_TO_STAY = math.log(1e20)
_TINY = 1e-300  # stands in for a ratio of exactly zero, as is usual in a Sturm count


class RangeTest(Protocol):
    """Follows the polynomials for one range of values, as the probe takes its steps."""

    def step(self, diagonal: float, beta: float, previous_beta: float) -> bool | None:
        """Take a step's α and β, and the β before, and return the verdict so far.

        It is True once nothing can hide in the range, False once something does, and else None.
        """


class Beyond:
    """Tests the range above an edge, or below it at the small end, for a skew operator."""

    def __init__(self, edge: float, smallest: bool, inverse_weight: float) -> None:
        self._edge, self._smallest, self._inverse_weight = edge, smallest, inverse_weight
        self._previous, self._value, self._total, self._steps = 0.0, 1.0, 1.0, 0

    def step(self, diagonal: float, beta: float, previous_beta: float) -> bool | None:
        following = (self._edge - diagonal) / beta * self._value
        following -= previous_beta / beta * self._previous
        self._previous, self._value = self._value, following
        self._steps += 1
        if not self._counts():
            return None
        # Below all Ritz values the even polynomials alternate in sign.
        if not (-following if self._smallest and self._steps % 4 else following) > 0:
            return False
        self._total += following * following
        return self._total > self._inverse_weight or None

    def _counts(self) -> bool:
        """Tell whether this step is judged. Only even ones are, whose πⱼ is a polynomial in t²."""
        return self._steps % 2 == 0


class _Above(Beyond):
    """Tests the range above an edge, for a Hermitian operator."""

    def _counts(self) -> bool:
        return True


class Outside:
    """Tests the ranges above an edge and below its negative, for a Hermitian operator."""

    def __init__(self, edge: float, inverse_weight: float) -> None:
        self._open = {sign: _Above(edge, False, inverse_weight) for sign in (1, -1)}

    def step(self, diagonal: float, beta: float, previous_beta: float) -> bool | None:
        for sign, side in list(self._open.items()):
            verdict = side.step(sign * diagonal, beta, previous_beta)
            if verdict is False:
                return False
            if verdict:
                del self._open[sign]
        return not self._open or None


class Between:
    """Tests the range between two points, for a skew operator that may have values below it.

    Where πⱼ has no zero in the range, |πⱼ| is least at an end. Ritz values on their way to zero
    pass through it, so only one that stays shows a true value.
    """

    def __init__(self, low: float, high: float, inverse_weight: float) -> None:
        self._ends = (low, high)
        self._ratios, self._logs = [math.inf] * 2, [0.0] * 2  # πⱼ/πⱼ₋₁ and log|πⱼ| at the ends
        self._inside, self._last_empty, self._log_threshold = 0, 0.0, math.log(inverse_weight) / 2

    def step(self, diagonal: float, beta: float, previous_beta: float) -> bool | None:
        for end, point in enumerate(self._ends):
            ratio = (point - previous_beta / self._ratios[end]) / beta or _TINY
            self._ratios[end] = ratio
            self._logs[end] += math.log(abs(ratio))
            self._inside += (ratio < 0) * (1 - 2 * end)  # Sturm's count
        if not self._inside:
            self._last_empty = self._logs[0]
            return min(self._logs) > self._log_threshold or None
        stays = (
            self._inside > _MOST_PASSING or self._logs[0] > self._last_empty + _LOG_GROWTH_TO_STAY
        )
        return False if stays else None
