"""What the Lanczos polynomials say of the values that a start vector hides.

The process's vectors are πⱼ(Op)·z₀ and have unit length. So a value t has at most the weight
1/Σπⱼ(t)² in z₀. The zeros of πⱼ are Ritz values, and between any two lies a true value.
"""

import math
from typing import Protocol


class Watcher(Protocol):
    def step(self, diagonal: float, coupling: float, previous_coupling: float) -> bool | None:
        """True once nothing can hide in its range, False once something does, else None."""


class Beyond:
    """The range above t, or below it at the small end, of a skew operator."""

    def __init__(self, edge: float, smallest: bool, enough: float) -> None:
        self._edge, self._smallest, self._enough = edge, smallest, enough
        self._previous, self._value, self._total, self._steps = 0.0, 1.0, 1.0, 0

    def step(self, diagonal: float, coupling: float, previous_coupling: float) -> bool | None:
        following = (self._edge - diagonal) / coupling * self._value
        following -= previous_coupling / coupling * self._previous
        self._previous, self._value = self._value, following
        self._steps += 1
        if not self._counts():
            return None
        # Below all Ritz values the even polynomials alternate in sign.
        if not (-following if self._smallest and self._steps % 4 else following) > 0:
            return False
        self._total += following * following
        return self._total > self._enough or None

    def _counts(self) -> bool:
        return self._steps % 2 == 0


class _Above(Beyond):
    def _counts(self) -> bool:
        return True


class Outside:
    """The ranges above t and below -t, of a Hermitian operator."""

    def __init__(self, edge: float, enough: float) -> None:
        self._open = {sign: _Above(edge, False, enough) for sign in (1, -1)}

    def step(self, diagonal: float, coupling: float, previous_coupling: float) -> bool | None:
        for sign, side in list(self._open.items()):
            verdict = side.step(sign * diagonal, coupling, previous_coupling)
            if verdict is False:
                return False
            if verdict:
                del self._open[sign]
        return not self._open or None


class Between:
    """The range between two points, of a skew operator that may have values below it.

    Where πⱼ has no zero in the range, |πⱼ| is least at an end. Ritz values on their way to zero
    pass through it, so only one that stays shows a true value.
    """

    _PASSING = 4  # at most so many are on their way
    _STAY = math.log(1e20)  # πⱼ grows by more than this only while none is

    def __init__(self, low: float, high: float, enough: float) -> None:
        self._ends = (low, high)
        self._ratios, self._logs = [math.inf] * 2, [0.0] * 2  # πⱼ/πⱼ₋₁ and log|πⱼ| at the ends
        self._inside, self._last_empty, self._enough = 0, 0.0, math.log(enough) / 2

    def step(self, diagonal: float, coupling: float, previous_coupling: float) -> bool | None:
        for end, point in enumerate(self._ends):
            ratio = (point - previous_coupling / self._ratios[end]) / coupling or 1e-300
            self._ratios[end] = ratio
            self._logs[end] += math.log(abs(ratio))
            self._inside += (ratio < 0) * (1 - 2 * end)  # Sturm's count
        if not self._inside:
            self._last_empty = self._logs[0]
            return min(self._logs) > self._enough or None
        stays = self._inside > self._PASSING or self._logs[0] > self._last_empty + self._STAY
        return False if stays else None
