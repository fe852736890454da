"""Estimates of the Lanczos vectors' loss of orthogonality and biorthogonality.

With the vectors interleaved, the paper's Φ, Ψ and Ω are blocks of one matrix W ≈ ZᵀZ - I,
and its recurrences (5.3) to (5.6) are one:
t·W[:, j+1] = (T·W - W·T)[:, j] + rounding errors.
Each step runs it, in steps.c. What reorthogonalizing and restarting do to W is here.
"""

import numpy as np

from .._vectors.rounding import EPSILON, Array


class OrthogonalityEstimates:
    def __init__(self, capacity: int) -> None:
        self.loss = np.zeros((capacity, capacity))
        self.drift = np.zeros(capacity)  # W's next column, times the next vector's norm
        # Reorthogonalizing takes from A·z what T does not record. While that lies within the
        # basis it does no harm; what a restart strands outside feeds the loss at every step.
        self._unrecorded = np.zeros((capacity, capacity))
        self.stranded = np.zeros(capacity)

    def discard(self, part: slice, j: int, coefficients: Array) -> None:
        """Account for subtracting multiples of these vectors from the one after j."""
        self._unrecorded[part, j] += coefficients

    def correct(
        self,
        projected: Array,
        drift: Array,
        norm: float,
        sets: list[slice],
        measured: Array,
        removed: Array,
    ) -> None:
        """Vector j and the next had these components in the sets, and were rid of some."""
        j, left = len(drift) - 1, measured - removed
        loss = self.loss[j, :j]
        spill = np.abs(self.loss[: j + 1, :j]) @ np.abs(removed) + [EPSILON, EPSILON * norm]
        for part in sets:
            loss[part], drift[part] = left[part].T
        loss += np.copysign(spill[:j, 0], loss)
        drift += np.copysign(spill[:, 1], drift)
        self.loss[:j, j] = loss
        self._unrecorded[:j, :j] += np.outer(removed[:, 0], projected[j, :j])
        self._unrecorded[:j, j] += removed[:, 1]
        self._unrecorded[: j + 1, j] -= projected[: j + 1, :j] @ removed[:, 0]

    def restart(self, rotation: Array) -> None:
        """Follow the basis Z to Z·rotation."""
        old, new = rotation.shape
        loss = rotation.T @ self.loss[:old, :old] @ rotation
        np.fill_diagonal(loss, 0.0)
        kept = rotation[:, :-1]
        unrecorded = self._unrecorded[:old, :old] @ kept
        inside = kept.T @ unrecorded
        outside = np.vstack([unrecorded - kept @ inside, self.stranded[:old, None] * kept])
        for array in (self.loss, self._unrecorded, self.stranded):
            array.fill(0.0)
        self.loss[:new, :new] = loss + np.copysign(EPSILON, loss) * (1 - np.eye(new))
        self._unrecorded[: new - 1, : new - 1] = inside
        self.stranded[: new - 1] = np.hypot.reduce(outside, axis=0)


def index_sets(losses: Array, level: float) -> list[slice]:
    """The right vectors, then the left ones, whose loss reaches the level: (5.7), (5.8).

    Closing the gaps lets each set be treated as one block.
    """
    lost = np.flatnonzero(losses >= level)
    by_parity = (lost[lost % 2 == parity] for parity in (0, 1))
    return [slice(some[0], some[-1] + 1, 2) for some in by_parity if some.size]
