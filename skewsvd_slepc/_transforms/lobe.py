"""The shape of the band-pass filter: an odd Chebyshev polynomial with one pair of roots taken out.

For a bound N on all σ, and an odd order d, T_d(σ/N) has its positive roots at rᵢ = N·sin(iπ/d).
Without the j-th it is

    p(σ) = (d/N)·σ·∏(1 - σ²/rᵢ²),  over all i ≠ j.

That is a sinc function of u = (d/π)·asin(σ/N) - j. Its main lobe spans -1 < u < 1, and its side
lobes fall off with the distance. It is odd, so the null space is taken to zero. For j = 1 the lobe
begins at σ = 0.

Windows with lower side lobes, such as those of Li, Xi, Vecharynski, Yang and Saad
(arXiv:1512.08135), take out more roots and so need a higher degree for the same width. Lanczos
removes the side lobes more cheaply: simulated on the spectra of 2-D and 3-D grids, taking out two
roots cost a third more products, and three cost two thirds more.
"""

import math

import numpy as np

from .._vectors.rounding import Array, leja_order
from .._vectors.team import Team

# The lobe is trusted down to this multiple of the highest side lobe. A value at that level then
# converges by a factor of two in each step, and the probe is as quick.
_ABOVE_SIDE_LOBES = 1.25
# A flank is inverted from a table of this length. Each of the steps then gains two digits or more.
_TABLE_LENGTH, _NEWTON_STEPS = 257, 4
# The mirror image at -σ draws the peak down from the j-th root, by about this much over j in u.
_PEAK_OFFSET = 1.6 / math.pi**2
# So many roots lie beyond the j-th at least: one ends the main lobe, and one the first side lobe.
_ROOTS_BEYOND = 2


class Lobe:
    """The polynomial of one centre and width. Its methods agree on all ranks, and are collective.

    The lobe is parametrized by its *slant* s = ±√(1 - p/p_max), which rises smoothly from -1 at its
    lower end, through 0 at its peak, to 1 at its upper end.
    """

    def __init__(self, team: Team, bound: float, centre: float, half_width: float) -> None:
        """Put the peak at the centre. The lobe is as near to this width as a whole j allows."""
        self._team = team
        bound, self._index, self.order = proportions(bound, centre, half_width)
        self._top = self._find_top()
        # Stretching the range is free, and moves the peak to the centre.
        angle = math.pi * (self._index + self._top) / self.order
        self.bound = max(bound, centre / math.sin(angle))
        self.peak = self.bound * math.sin(angle)
        self.height = float(team.agree(self._height(np.array([self._top])))[0])
        self._places = np.linspace(-1.0, 1.0, _TABLE_LENGTH)
        self._slants = self._slant(self._places)
        self._slopes = np.gradient(self._slants, self._places)
        # The envelope falls with the distance, so the highest side lobe is next to the main one.
        beside = np.clip(self._places / 2 + [[-1.5], [1.5]], -self._index, self._last_place)
        least = team.agree(self._height(beside).max(keepdims=True)).item() * _ABOVE_SIDE_LOBES
        self.greatest_slant = math.sqrt(1 - least / self.height)

    def roots(self) -> Array:
        """Return the positive roots over the bound, in an order that limits rounding errors."""
        indices = np.delete(np.arange(1, self.order // 2 + 1), self._index - 1)
        roots = np.sin(np.pi / self.order * indices)
        return self._team.agree(roots[leja_order(roots * roots, roots)])

    def slant(self, sigma: float) -> float:
        """Return the slant at this σ, which is ±1 outside the lobe."""
        angle = math.asin(min(max(sigma / self.bound, 0.0), 1.0))
        place = self.order / math.pi * angle - self._index
        return float(self._team.agree(self._slant(np.clip([place], -1.0, 1.0)))[0])

    def sigma(self, slants: Array) -> Array:
        """Return the σ that have these slants."""
        places = np.interp(slants, self._slants, self._places)
        slopes = np.interp(places, self._places, self._slopes)
        for _ in range(_NEWTON_STEPS):
            places = np.clip(places - (self._slant(places) - slants) / slopes, -1.0, 1.0)
        return self._team.agree(self.bound * np.sin(np.pi / self.order * (places + self._index)))

    def band(self, slant: float) -> tuple[float, float]:
        """Return the range of σ in which the slant is at most this in magnitude."""
        low, high = self.sigma(np.array([-slant, slant]))
        return float(low), float(high)

    def mirror(self, sigma: float) -> float:
        """Return the σ on the other flank that has the same height."""
        return float(self.sigma(np.array([-self.slant(sigma)]))[0])

    @property
    def _last_place(self) -> float:
        return self.order / 2 - self._index

    def _height(self, places: Array) -> Array:
        """Return |p| at these u, in a form that does not cancel at the root taken out."""
        order, angle = self.order, math.pi * self._index / self.order
        far = math.sin(angle) ** 2 / np.sin(2 * angle + np.pi / order * places)
        return np.abs(order * np.sinc(places) / np.sinc(places / order) * far)

    def _slant(self, places: Array) -> Array:
        drop = np.maximum(1 - self._height(places) / self.height, 0.0)
        return np.copysign(np.sqrt(drop), places - self._top)

    def _find_top(self) -> float:
        # scipy.optimize is slow to import, and most solves build no lobe.
        from scipy.optimize import minimize_scalar

        found = minimize_scalar(lambda place: -self._height(place), (-0.75, 0.0, 0.75), tol=1e-10)
        return float(self._team.agree(np.array([found.x]))[0])


def proportions(bound: float, centre: float, half_width: float) -> tuple[float, int, int]:
    """Return N, j and d for a lobe of about this centre and width."""
    bound = max(bound, centre + 2 * min(half_width, centre))  # a lobe at the top needs room
    angle = math.asin(centre / bound)
    index = max(1, round(angle * math.cos(angle) * bound / half_width))
    top = -_PEAK_OFFSET / index
    least = 2 * (index + _ROOTS_BEYOND) + 1
    return bound, index, max(math.ceil(math.pi * (index + top) / angle), least) | 1
