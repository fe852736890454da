"""Estimates of the Lanczos vectors' loss of orthogonality and biorthogonality.

With the vectors interleaved, the paper's Φ, Ψ and Ω are blocks of one matrix W ≈ ZᵀZ - I,
and its four recurrences are one: t·W[:, j+1] = (T·W - W·T)[:, j] + rounding errors.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .rounding import EPSILON, Array


class OrthogonalityEstimates:
    def __init__(self, capacity: int) -> None:
        self.loss = np.zeros((capacity, capacity))
        # Reorthogonalizing takes from A·z what T does not record. While that lies within the
        # basis it does no harm; what a restart strands outside feeds the loss at every step.
        self._unrecorded = np.zeros((capacity, capacity))
        self._stranded = np.zeros(capacity)

    def predict(self, projected: Array, j: int, rounding: float) -> Array:
        """The inner products of vectors 0..j with the next one, before it is normalized."""
        size = j + 1
        loss = self.loss[:size, :size]
        drift = projected[:size, :size] @ loss[j]
        drift -= loss @ projected[:size, j]
        drift[j] /= 2  # its two terms are the same one, as zᵀAz = 0
        drift += np.copysign(self._stranded[:size] + rounding, drift)
        return drift

    def correct(
        self, drift: Array, indices: NDArray[np.intp], coefficients: Array, rounding: float
    ) -> None:
        """Account for subtracting multiples of the indexed vectors from the next one."""
        j = len(drift) - 1
        spill = np.abs(self.loss[: j + 1, indices]) @ np.abs(coefficients)
        drift[indices] = rounding
        drift += np.copysign(spill, drift)
        self._unrecorded[indices, j] += coefficients

    def append(self, drift: Array, norm: float) -> None:
        size = len(drift)
        self.loss[size, :size] = self.loss[:size, size] = drift / norm

    def restart(self, rotation: Array) -> None:
        """Follow the basis Z to Z·rotation."""
        old, new = rotation.shape
        loss = rotation.T @ self.loss[:old, :old] @ rotation
        np.fill_diagonal(loss, 0.0)
        kept = rotation[:, :-1]
        unrecorded = self._unrecorded[:old, :old] @ kept
        inside = kept.T @ unrecorded
        outside = np.vstack([unrecorded - kept @ inside, self._stranded[:old, None] * kept])
        for array in (self.loss, self._unrecorded, self._stranded):
            array.fill(0.0)
        self.loss[:new, :new] = loss + np.copysign(EPSILON, loss) * (1 - np.eye(new))
        self._unrecorded[: new - 1, : new - 1] = inside
        self._stranded[: new - 1] = np.hypot.reduce(outside, axis=0)


def index_sets(drift: Array, level: float) -> Array:
    """[start, stop) of the right vectors, then of the left ones, whose estimate reaches level.

    Closing the gaps lets each set be treated as one block.
    """
    bounds = np.zeros((2, 2))
    for parity in (0, 1):
        lost = np.flatnonzero(np.abs(drift[parity::2]) >= level)
        if lost.size:
            bounds[parity] = 2 * lost[0] + parity, 2 * lost[-1] + parity + 1
    return bounds
