"""The diagonal P that keeps A - s·B - P regular where A and B share null vectors.

Such vectors arise from redundant constraints, on rows that B leaves empty, and from the rigid
motions of a floating body. The first get a pad just above the factorization's rounding errors.
For the second, P is large on the pinned unknowns, which changes no solution. Where there are no
pins, every row is padded, and that perturbs the softest modes.
"""

import numpy as np

from .._vectors.rounding import EPSILON, Array
from .._vectors.space import Space

# Multiples of a row's size in A. The first is above the errors of a factorization with threshold
# pivoting. The second leaves the sign of such a pivot certain even after a growth of a hundred.
FOR_SOLVES, FOR_SIGNS = 16 * EPSILON, 4096 * EPSILON


class Padding:
    """P for one pencil. It is zero if B is definite, or until the rows' sizes are known."""

    def __init__(self, space: Space, row_sizes: Array | None = None) -> None:
        self._mass_diagonal = space.mass_diagonal
        self._padded: Array = np.broadcast_to(0.0, space.local_size)
        self._pins = self._padded
        self.on_all_rows = space.floating and space.pinned is None
        if row_sizes is None or not space.semidefinite:
            return
        sizes = row_sizes / np.square(space.scaling)
        self._padded = sizes * (self.on_all_rows | (space.mass_diagonal == 0))
        if space.pinned is not None:
            self._pins = np.zeros(space.local_size)
            self._pins[space.pinned] = sizes[space.pinned]

    def diagonal(self, shift: float, multiple: float = FOR_SOLVES) -> Array:
        """Return this rank's part of P, for that shift."""
        # A shift above a row's size brings rounding errors of its own.
        padded = self._padded + shift * self._mass_diagonal * self.on_all_rows
        pins = self._pins + shift * self._mass_diagonal * (self._pins > 0)
        return np.asarray(multiple * padded + pins)
