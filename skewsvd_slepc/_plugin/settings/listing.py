"""Decides which values SLEPc lists for the modes found, and in what order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._vectors.rounding import Array


@dataclass(frozen=True)
class Listing:
    """Each plane gives +σ and then -σ, times `unit`.

    A request that tells the two apart has a `key` to sort these signed values by, and either
    a `count` to list or `bounds` to keep to.
    """

    unit: complex = 1j  # 1 for a Hermitian matrix
    key: Callable[[Array], Array] | None = None
    count: int = 0
    bounds: tuple[float, float] = (-math.inf, math.inf)

    @staticmethod
    def signed(sigma: Array) -> Array:
        """Negate the second of each pair, among σ that come with multiplicity."""
        second_of_pair = (np.cumsum(sigma > 0) % 2 == 0) & (sigma > 0)
        return np.where(second_of_pair, -sigma, sigma)

    def values(self, sigma: Array) -> NDArray[Any]:
        """Return the eigenvalues for σ that come with multiplicity."""
        return self.signed(sigma) * complex(self.unit) + 0.0  # no negative zeros

    def pick(self, sigma: Array, complete: bool) -> NDArray[np.intp]:
        """Return the indices of those to list, among these values with multiplicity."""
        if self.key is None:
            return np.arange(len(sigma))
        signed = self.signed(sigma)
        order = np.argsort(self.key(signed), kind="stable")
        order = order[(self.bounds[0] <= signed[order]) & (signed[order] <= self.bounds[1])]
        return order[: max(self.count * complete, len(sigma) // 2)] if self.count else order
