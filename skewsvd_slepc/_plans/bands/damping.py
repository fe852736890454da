"""Searches the range next to zero, where an odd filter takes a faint value for a null vector.

An even polynomial q with q(0) = 1 damps all values above a cutoff, and the ones found are projected
out. What is left of a random x is its part in the null space and on the values below the cutoff.

Suppose that a value σ hides there, and has the part w of the unit vector x. A sweep multiplies w by
q(σ), and ‖A·x‖ ≥ σ·w. So once ‖A·x‖ is less than that, nothing hides. Where rounding errors keep it
larger, the search goes on from A·x, in which σ has gained on the null space by σ/‖A·x‖.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._search.found import Found
from ..._search.probe import least_plausible_weight
from ..._transforms.low_pass import Sweep
from ..._transforms.plain import Plain
from ..._vectors.kernels import divide
from ..._vectors.rounding import NULL_AT_REST, Array
from ..._vectors.storage import Block

# The range that a damping clears, as a share of its cutoff. A value there keeps a quarter of its
# part in each sweep, and so stands out from the rest at once.
CLEARED = 0.5
# A sweep that gains less than this has met a low value, or rounding errors.
_LEAST_GAIN = 1e3


class Remains(NamedTuple):
    """What a damping has left. If both are None, nothing lies in its range."""

    null_vector: Array | None = None
    low_value: float | None = None  # an estimate of a σ that is not zero


class Damping:
    """The search below one cutoff, up to which all values above its range must be locked."""

    def __init__(self, found: Found, plain: Plain, cutoff: float, bound: float) -> None:
        self._found, self._plain, self._cutoff = found, plain, cutoff
        self.sweep = Sweep(plain, cutoff, bound)
        self._x, self._residual = Block(2, plain.space.local_size).rows

    def run(self, lowest: float) -> Remains:
        """Search from this σ, which may be 0, up to the cleared share of the cutoff."""
        space, levels = self._plain.space, self._found.problem.levels
        ends = np.array([lowest, CLEARED * self._cutoff])
        # Between the ends a hidden value's part is no less, as its logarithm is concave in σ.
        parts = np.full(2, math.sqrt(least_plausible_weight(self._plain)))
        kept = self.sweep.values(ends)
        space.randomize(self._x)
        parts *= space.norm(self._x)
        x, residual, colour, previous = self._x, self._residual, 0, math.inf
        while (size := self._normalize(x, colour)) >= parts.min():
            parts /= size
            self._plain.apply(x, residual, 1 - colour)
            image = self._normalize(residual, 1 - colour)
            if image < (parts * ends).min():
                break
            if image > NULL_AT_REST * levels.base and image * size * _LEAST_GAIN < previous:
                self.sweep(x, residual, image, colour)
                parts, previous = parts * kept, image
            elif not lowest and image <= levels.noise * levels.base:
                return Remains(null_vector=x)
            elif image > lowest / 2:
                self._plain.apply(residual, x, colour)
                return Remains(low_value=self._normalize(x, colour))
            else:
                x, residual, colour = residual, x, 1 - colour
                parts, previous = parts * ends / image, math.inf
        return Remains()

    def _normalize(self, x: Array, colour: int) -> float:
        """Rid x of the vectors found, scale it to one, and return the norm that it had then."""
        found = self._found
        size = self._plain.space.orthogonalize(x, found.rows[: found.end], colour)
        divide(x, size or 1.0)
        return size
