"""Restarted SSLBD, the paper's Algorithm 3, for an operator that is skew-adjoint.

A cycle expands the factorization until the basis is full, and a restart shrinks it to its best
part. factorization.py, ritz.py and restart.py have the pieces. The loop around them, which judges
convergence, is the search's.
"""

from collections.abc import Sequence

import numpy as np

from .._vectors.kernels import combine
from .._vectors.rounding import Array
from .factorization import Counts, Factorization, Operator, semiorthogonality
from .interface import KrylovProcess
from .restart import compress
from .ritz import Ritz, extract
from .schedule import NEAR_BREAKDOWN, Schedule


class SkewProcess(Factorization, KrylovProcess):
    """The paper's process. Each Ritz value stands for a plane, with the vectors v and u."""

    rows_per_vector = 1

    def __init__(
        self, operator: Operator, rows: Array, locked: int, counts: Counts, first_test: int
    ) -> None:
        super().__init__(operator, rows, locked, counts)
        self.cycles = 0
        self.schedule = Schedule(
            first_test, self.space.size, every_step=not operator.allows_partial
        )
        self._smallest = operator.smallest
        purifications = operator.purifications
        if self.space.plane_dimension == 1:
            # Each takes a vector to the other half of a bipartite matrix, so they come in pairs.
            purifications += purifications % 2
        for count in range(purifications):
            self._purify(self.basis[0], (count + 1) % 2)

    def residual_direction(self) -> Array:
        """Return the next vector, of which all residuals are multiples."""
        return self.basis[self.length]

    def allow_loss(self, accuracy: float) -> None:
        """Reorthogonalize only partly from now on, if the estimates hold for this operator.

        What that discards ends up in the true residuals, so the threshold is at most the accuracy.
        At the small end, values far below ‖A‖ cannot afford any such loss.
        """
        if self._operator.allows_partial and not self._smallest:
            self.threshold = min(semiorthogonality(len(self.basis) // 2), accuracy)
            self._counts.ran_partial = True

    def advance(self) -> None:
        """Take the planned number of steps, or fewer if the basis fills or nearly breaks down."""
        due, schedule, steps = False, self.schedule, self._steps
        while True:
            due |= schedule.step(self.expand(schedule.until_test))
            if not steps.beta or self.full:
                return
            due |= steps.length > 1 and steps.beta < NEAR_BREAKDOWN * steps.previous_beta
            # At an odd length the smallest Ritz value is a spurious zero.
            if due and self.length > 1 and not (self._smallest and self.length % 2):
                return

    def ritz(self) -> Ritz:
        return extract(self, self._smallest)

    def restart(self, ritz: Ritz, wanted: int, kind: str) -> None:
        self.shrink(*compress(self, ritz, wanted, kind, self._smallest))
        self.cycles += 1
        self._counts.ran_implicit |= kind == "implicit"

    def form_start(self, weights: Array) -> None:
        """Overwrite the first vector with a combination of the right Lanczos vectors."""
        combine(self.basis[0:-1:2], weights[:, None], self.basis[:1])

    def remove_planes(self, x: Array, ritz: Ritz, part: slice) -> None:
        """Make x[0] orthogonal to both v and u of these Ritz planes."""
        planes, space = ritz.planes(part), self.space
        basis = self.basis[: len(planes)]
        along_basis = space.gram(basis, x)[:, 0]
        space.subtract(x[0], space.team.agree(planes @ (along_basis @ planes)), basis)

    def ritz_vector(self, ritz: Ritz, index: int, out: Array) -> None:
        """Write this Ritz plane's v and u into the two rows of `out`."""
        weights = ritz.planes(slice(index, index + 1))
        combine(self.basis[: len(weights)], weights, out)

    def form_vectors(
        self, ritz: Ritz, widths: Sequence[int], weights_of_next: Array, purify: bool
    ) -> int:
        """Overwrite the basis with the leading Ritz vectors (3.9): v and u, or a null vector."""
        odd, count = self.length % 2, len(widths)
        planes = np.pad(ritz.planes(slice(count)), ((0, 1), (0, 0)))
        planes[-1, odd::2] = weights_of_next[:count] if odd else -weights_of_next[:count]
        weights = planes[:, [2 * i + k for i, width in enumerate(widths) for k in range(width)]]
        rows, out = (self.basis[:size] for size in weights.shape)
        # Where v and u alternate as the right and left vectors do, each needs only its half.
        period = min(widths)
        for first in range(period):
            part = slice(first, None, period)
            combine(rows[part], weights[part, part], out[part])
        if purify:  # a plane's two vectors trade places
            for index, row in enumerate(out):
                self._purify(row, (index + 1) % 2)
            if period == 2:
                out[0::2], out[1::2] = out[1::2].copy(), out[0::2].copy()
        return len(out)

    def _purify(self, x: Array, colour: int) -> None:
        """Replace x by the unit vector along Op·x, which is made orthogonal to the locked rows."""
        spare = self.basis[-1]
        self._operator.apply(x, spare, colour)
        if norm := self.space.orthogonalize(spare, self._rows[: self._locked], colour):
            x[:] = spare / norm

    @staticmethod
    def three_term_step(
        operator: Operator, previous: Array, x: Array, y: Array, colour: int, beta: float
    ) -> tuple[float, float]:
        """Set y = Op·x + β·previous. T's diagonal is zero, as the operator is skew-adjoint."""
        square = operator.apply_and_add(x[0], y[0], colour, beta, previous[0] if beta else x[0])
        return 0.0, operator.space.norm(y[0], square)
