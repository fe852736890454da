"""Decides when a process next tests for convergence. A small SVD costs as much as many cheap steps.

Let the deficit be the logarithm of the factor by which the residuals have yet to fall. Its rate of
fall is known from the last two tests, but Lanczos converges ever faster. So the next test is set
where the deficit would be gone at the fastest plausible rate,

    fastest = speed-up·rate + head start/steps so far.

The schedule affects only the cost. On `paper`, a test at every step takes eight times the tests,
and saves 0.2% of the products.
"""

# The rate may grow by this factor, which sets the next test about halfway to convergence. On
# `paper`, half the factor takes 1.2% more products, and twice the factor 26% more tests.
_SPEED_UP = 2
# A young run speeds up most. On `paper`, 10 takes 1.4% more products, and 40 takes 38% more tests.
_HEAD_START = 20

# Up to about so many rows a test costs dozens of steps, so it pays to risk a few steps too many.
# There the speed-up is taken to be smaller, and each wait is longer. On `paper`, that saves 6% of
# the tests, for under 0.1% more products.
_SHORT_VECTORS = 2000
_SPEED_UP_LESS_IF_SHORT = 2 / 3
_STEPS_MORE_IF_SHORT = 2

# All residuals are multiples of β. If it falls by this factor in one step, the space is nearly
# invariant, and a test is due at once. On `paper` neither 0 nor 0.01 changes a count.
NEAR_BREAKDOWN = 1e-4


class Schedule:
    """Counts the steps of one process, and knows after which one the next test is due."""

    def __init__(self, first_test: int, rows: int, every_step: bool) -> None:
        """Plan the first test, for vectors of so many rows. Costly steps want `every_step`."""
        self._shortness = min(_SHORT_VECTORS / rows, 1.0) ** 2  # 1 if short, and towards 0 if long
        self._every_step = every_step
        self._steps = 0
        self._next_test = first_test
        self._last_test: tuple[int, float] | None = None  # its steps and its deficit

    @property
    def until_test(self) -> int:
        """The number of steps that are left before the next test."""
        return self._next_test - self._steps

    def step(self, count: int = 1) -> bool:
        """Count so many steps, and tell whether a test is due."""
        self._steps += count
        return self._steps >= self._next_test

    def plan(self, deficit: float) -> None:
        """Plan the next test, after one that has found this deficit."""
        shortness = self._shortness
        rate = 1 - shortness  # until it is known: a factor of e in each step, if steps are costly
        if self._last_test is not None:
            steps, earlier = self._last_test
            rate = max(earlier - deficit, 0.0) / (self._steps - steps)
        speed_up = _SPEED_UP - _SPEED_UP_LESS_IF_SHORT * shortness
        fastest = speed_up * rate + _HEAD_START / self._steps
        wait = 1 if self._every_step else int(deficit / fastest + _STEPS_MORE_IF_SHORT * shortness)
        self._next_test, self._last_test = self._steps + wait, (self._steps, deficit)
