"""Chooses the size of the basis from nsv or nev, ncv and mpd."""

import math

from ..._bridge.library import Dimensions
from ..._errors import InputError
from ..._plans.selection import Wanted
from ..._search.goal import ALL

# This is the basis of the paper's experiments. For many pairs it grows to twice their number, as
# SLEPc's does, and the spare steps keep a restart from discarding all that is not wanted.
_DEFAULT_STEPS, _SPARE_STEPS = 30, 10
# This is the paper's limit on restarts. SLEPc's 100 would end the search for a clustered end early.
_DEFAULT_ITERATIONS = 2000
# Where the wanted values stand well apart, restarts lose little. For the ten lowest frequencies of
# a membrane, 17 steps took 3% more solves than 30, in 57% of the memory, and no more time.
_LEAN_STEPS, _LEAN_RATIO = 17, 1.7


class DimensionPolicy:
    """Fills in what the user left open, and opens it again before the next set-up.

    Otherwise a default chosen for one problem would pass for the user's choice in the next.
    """

    def __init__(self, columns_per_step: int) -> None:
        self._columns_per_step = columns_per_step
        self._asked: tuple[int, int, int] | None = None
        self._chosen = (0, 0, 0)
        self.values = 0  # as the user asked; 0 if left open
        self.values_written = -1  # what we last put in their place

    def read_values(self, sizes: Dimensions, open_ended: bool) -> int:
        """Return the count asked for. What a solve for all has found is no request for the next."""
        if not open_ended or sizes.values != self.values_written:
            self.values = max(sizes.values, 0)
        return self.values

    def reopen(self, sizes: Dimensions) -> None:
        """Put back what the user asked for, wherever the sizes are still our choice."""
        if self._asked is not None:
            if sizes.mpd == self._chosen[1]:
                sizes.mpd = self._asked[1]
                if sizes.ncv == self._chosen[0]:
                    sizes.ncv = self._asked[0]
            if sizes.max_it == self._chosen[2]:
                sizes.max_it = self._asked[2]
        self._asked = None

    def settle(self, sizes: Dimensions, order: int, wanted: Wanted, lean: bool) -> int:
        """Complete the sizes, and return m, the number of steps in the basis.

        With `lean`, the default basis is a small one.
        """
        self.reopen(sizes)
        asked = (sizes.ncv, sizes.mpd, sizes.max_it)
        sizes.values = self.values_written = values = max(self.values, 1)
        pairs = (values + 1 if wanted.values == ALL else wanted.values + 1) // 2
        if sizes.ncv > 0:
            if sizes.ncv < min(values + self._columns_per_step - 1, order):
                least = "nsv" if self._columns_per_step == 1 else "nev + 1"
                raise InputError(f"ncv ({sizes.ncv}) must be at least {least}, for {values} values")
            if 0 < sizes.mpd < sizes.ncv - values:
                raise InputError(f"ncv ({sizes.ncv}) must not exceed the values wanted plus mpd")
        elif sizes.mpd > 0:
            sizes.ncv = values + sizes.mpd
        elif lean:
            sizes.ncv = max(_LEAN_STEPS, math.ceil(_LEAN_RATIO * pairs)) * self._columns_per_step
        else:
            sizes.ncv = max(_DEFAULT_STEPS, 2 * pairs + _SPARE_STEPS) * self._columns_per_step
        # A restart needs a step to discard, and a small problem a basis that holds all of it.
        steps = max(min(sizes.ncv // self._columns_per_step, order // 2 + 1), pairs + 1)
        sizes.ncv = min(sizes.ncv, order)
        if sizes.ncv == order and self._columns_per_step == 2:
            steps = max(steps, order // 2 + 1)
        if sizes.mpd <= 0:
            sizes.mpd = sizes.ncv
        if sizes.max_it <= 0:
            sizes.max_it = max(_DEFAULT_ITERATIONS, order // steps)
        self._asked, self._chosen = asked, (sizes.ncv, sizes.mpd, sizes.max_it)
        return steps
