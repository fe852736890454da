"""An inner product in which a product is dear, such as a structure's energy qᵀKq + pᵀMp."""

import math

import numpy as np

from .rounding import Array
from .space import Space

# If a projection removes less than this share of a vector, Pythagoras gives the norm of the rest to
# rounding level, even from a basis that is orthonormal only to √ε.
_SLIGHT = 1e-4


class EnergySpace(Space):
    """Takes one product with B to orthogonalize a Lanczos vector, where its parent takes two."""

    def spare(self) -> Array:
        """Return the vector that `weighted` writes to, for other results as short-lived."""
        return self._weighted

    def spare_pair(self) -> Array:
        """Return that vector and a second one, on the same terms."""
        return self._pair

    def scratch(self, count: int) -> Array:
        # The factorization has left room on the heap, which spares the faults of fresh pages.
        return np.empty((count, self.local_size))

    def orthogonalize(self, x: Array, rows: Array, first_alike: int = 0) -> float:
        if self.semidefinite or not len(rows):
            return super().orthogonalize(x, rows, first_alike)
        image = self.weighted(x)
        given = self._root_of_dot(x, image, 0.0)[0]
        coefficients = self.team.sum(rows @ image)
        self.subtract(x, coefficients, rows)
        removed = float(np.hypot.reduce(coefficients, initial=0.0))
        if removed < _SLIGHT * given:
            return given * math.sqrt(1 - (removed / given) ** 2)
        left = self.norm(x)
        return left if left >= removed else super().orthogonalize(x, rows, first_alike)
