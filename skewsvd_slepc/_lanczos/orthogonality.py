"""Estimates of the Lanczos vectors' loss of orthogonality and biorthogonality.

With the vectors interleaved, the paper's Φ, Ψ and Ω are blocks of one matrix W ≈ ZᵀZ - I,
and its recurrences (5.3) to (5.6) are one:
t·W[:, j+1] = (T·W - W·T)[:, j] + rounding errors.
steps.c runs it, and corrects W after a reorthogonalization.
"""

import numpy as np

from .._vectors.rounding import EPSILON, Array, as_list


class OrthogonalityEstimates:
    def __init__(self, capacity: int) -> None:
        self.loss = np.zeros((capacity, capacity))
        self.drift = np.zeros(capacity)  # W's next column, times the next vector's norm
        # Reorthogonalizing takes from A·z what T does not record. While that lies within the
        # basis it does no harm; what a restart strands outside feeds the loss at every step.
        self.unrecorded = np.zeros((capacity, capacity))
        self.stranded = np.zeros(capacity)

    def discard(self, part: slice, j: int, coefficients: Array) -> None:
        """Account for subtracting multiples of these vectors from the one after j."""
        self.unrecorded[part, j] += coefficients

    def restart(self, rotation: Array) -> None:
        """Follow the basis Z to Z·rotation."""
        old, new = rotation.shape
        loss = rotation.T @ self.loss[:old, :old] @ rotation
        loss += np.copysign(EPSILON, loss)
        loss.flat[:: new + 1] = 0.0
        kept = rotation[:, :-1]
        unrecorded = self.unrecorded[:old, :old] @ kept
        inside = kept.T @ unrecorded
        outside = np.concatenate([unrecorded - kept @ inside, self.stranded[:old, None] * kept])
        scale = np.abs(outside).max() or 1.0
        for array in (self.loss, self.unrecorded, self.stranded):
            array.fill(0.0)
        self.loss[:new, :new] = loss
        self.unrecorded[: new - 1, : new - 1] = inside
        self.stranded[: new - 1] = scale * np.sqrt(np.square(outside / scale).sum(axis=0))


def index_sets(losses: Array, level: float) -> list[slice]:
    """The right vectors, then the left ones, whose loss reaches the level: (5.7), (5.8).

    Closing the gaps lets each set be treated as one block.
    """
    lost = as_list((losses >= level).nonzero()[0])
    by_parity = [i for i in lost if i % 2 == 0], [i for i in lost if i % 2]
    return [slice(some[0], some[-1] + 1, 2) for some in by_parity if some]
