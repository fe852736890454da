"""Estimates of the Lanczos vectors' loss of orthogonality and biorthogonality.

This is the bookkeeping for partial reorthogonalization, in Section 5.1 of Huang and Jia,
arXiv:2212.07574, who follow Simon (1984) and Larsen (1998). With the vectors interleaved in Z, the
paper's Φ, Ψ and Ω are blocks of one matrix W ≈ ZᵀZ - I, and its (5.3) to (5.6) are one recurrence:

    β·W[:, j+1] = (T·W - W·T)[:, j] + errors.

steps.c derives and runs it. The errors are those of rounding, and those of the Lanczos relation.
For reorthogonalization subtracts multiples of the basis that T does not record, so that in truth

    A·Z = Z·(T + C) + r·e[j]ᵀ + F.

Z·C lies within the basis, where it does no harm. But a restart discards part of the basis, and
what Z·C had there moves into F. From then on it adds to the loss at every step.
"""

import numpy as np

from .._vectors.rounding import EPSILON, Array, as_list


class OrthogonalityEstimates:
    """The arrays of the estimates. steps.c holds their addresses, so they change only in place."""

    def __init__(self, capacity: int) -> None:
        self.loss = np.zeros((capacity, capacity))  # W
        self.drift = np.zeros(capacity)  # W's next column times β, which estimates Zᵀ·r
        self.gram_schmidt = np.zeros((capacity, capacity))  # C
        self.relation_errors = np.zeros(capacity)  # the norms of F's columns

    def discard(self, part: slice, j: int, coefficients: Array) -> None:
        """Record in C that these multiples of the vectors in `part` were taken from step j's r."""
        self.gram_schmidt[part, j] += coefficients

    def restart(self, rotation: Array) -> None:
        """Follow the basis from Z to Z·rotation, whose last column is the next vector.

        W becomes rotationᵀ·W·rotation. With K for the other columns of the rotation, C becomes
        Kᵀ·C·K, and F becomes F·K + Z·(I - K·Kᵀ)·C·K. Of F only the columns' norms are known, so all
        these parts are taken to be orthogonal to each other.
        """
        old, new = rotation.shape
        loss = rotation.T @ self.loss[:old, :old] @ rotation
        loss += np.copysign(EPSILON, loss)  # for the rounding errors of the rotation itself
        loss.flat[:: new + 1] = 0.0
        kept = rotation[:, :-1]
        coefficients = self.gram_schmidt[:old, :old] @ kept
        inside = kept.T @ coefficients
        outside = np.concatenate(
            [coefficients - kept @ inside, self.relation_errors[:old, None] * kept]
        )
        scale = np.abs(outside).max() or 1.0  # so that the squares stay in range
        for array in (self.loss, self.gram_schmidt, self.relation_errors):
            array.fill(0.0)
        self.loss[:new, :new] = loss
        self.gram_schmidt[: new - 1, : new - 1] = inside
        self.relation_errors[: new - 1] = scale * np.sqrt(np.square(outside / scale).sum(axis=0))


def index_sets(losses: Array, level: float) -> list[slice]:
    """Return the right vectors, then the left ones, whose loss reaches the level: (5.7), (5.8).

    Each set takes in the vectors between its first and its last, so that it is one block of rows.
    """
    lost = as_list((losses >= level).nonzero()[0])
    by_parity = [i for i in lost if i % 2 == 0], [i for i in lost if i % 2]
    return [slice(some[0], some[-1] + 1, 2) for some in by_parity if some]
