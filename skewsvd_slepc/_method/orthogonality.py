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

    def discard(self, part: slice, j: int, coefficients: Array) -> None:
        """Account for subtracting multiples of these vectors from the one after j."""
        self._unrecorded[part, j] += coefficients

    def correct(
        self,
        projected: Array,
        drift: Array,
        norm: float,
        indices: NDArray[np.intp],
        coefficients: Array,
    ) -> None:
        """Account for subtracting multiples of the indexed vectors from vector j and the next."""
        size = len(drift)
        j, (last, following) = size - 1, coefficients.T
        spill = np.abs(self.loss[:size, indices]) @ np.abs(coefficients)
        loss = self.loss[j, :j]
        loss[indices], drift[indices] = EPSILON, EPSILON * norm
        loss += np.copysign(spill[:j, 0], loss)
        drift += np.copysign(spill[:, 1], drift)
        self.loss[:j, j] = loss
        self._unrecorded[indices, :j] += np.outer(last, projected[j, :j])
        self._unrecorded[indices, j] += following
        self._unrecorded[:size, j] -= projected[:size, indices] @ last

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
