"""The vectors of a bipartite matrix, whose rows have two colours with no entry within either.

From a start on colour 0, the right Lanczos vectors stay on it and the left ones lie on colour 1.
So each needs half its entries, and vectors of different colours are orthogonal for free.
"""

import numpy as np
from numpy.typing import NDArray

from .rounding import Array
from .space import Space
from .storage import Block


class HalvedSpace(Space):
    """The rows of any block alternate in colour, from 0. The shorter half is padded with zeros."""

    plane_dimension = 1

    def __init__(self, whole: Space, colours: NDArray[np.int8]) -> None:
        self.members = [np.flatnonzero(colours == colour) for colour in (0, 1)]
        super().__init__(whole.team, whole.size, range(max(map(len, self.members))))
        self._whole = whole

    def expand(self, x: Array, colour: int, whole: Array) -> None:
        """Write x into a whole vector, which is zero on the other colour."""
        members = self.members[colour]
        whole.fill(0.0)
        whole[members] = x[: len(members)]

    def compress(self, whole: Array, colour: int, x: Array) -> None:
        """Write a whole vector's entries of this colour into x."""
        members = self.members[colour]
        np.take(whole, members, out=x[: len(members)], mode="clip")
        x[len(members) :] = 0.0

    def randomize(self, x: Array) -> None:
        whole = Block(1, self._whole.local_size).rows[0]
        self._whole.randomize(whole)
        self.compress(whole, 0, x)

    def overlap(self, rows: int, columns: range) -> Array:
        return 1.0 - np.add.outer(np.arange(rows), columns) % 2

    def project(self, x: Array, rows: Array, first_alike: int = 0) -> Array:
        coefficients, alike = np.zeros(len(rows)), slice(first_alike, None, 2)
        coefficients[alike] = super().project(x, rows[alike])
        return coefficients

    def gram(self, rows: Array, columns: Array) -> Array:
        products = np.zeros((len(rows), len(columns)))
        for colour in (0, 1):
            products[colour::2, colour::2] = rows[colour::2] @ columns[colour::2].T
        return self.team.sum(products)
