"""When a sweep next tests for convergence: a small SVD costs as much as many cheap steps."""

# Convergence speeds up, the more so the younger the run is.
_HEAD_START = 20
# Up to about so many rows a test costs dozens of steps, so it pays to risk a few steps too many.
_SHORT_VECTORS = 2000


class Schedule:
    def __init__(self, first_test: int, rows: int, every_step: bool) -> None:
        self._daring = min(_SHORT_VECTORS / rows, 1.0) ** 2
        self._every_step = every_step
        self._steps = 0
        self._next_test = first_test
        self._last_test: tuple[int, float] | None = None

    @property
    def until_test(self) -> int:
        return self._next_test - self._steps

    def step(self, count: int = 1) -> bool:
        """Count steps; returns whether a test is due."""
        self._steps += count
        return self._steps >= self._next_test

    def plan(self, deficit: float) -> None:
        """Test again about halfway to where the residuals' logarithm has fallen by deficit."""
        daring = self._daring
        rate = 1 - daring
        if self._last_test is not None:
            steps, earlier = self._last_test
            rate = max(earlier - deficit, 0.0) / (self._steps - steps)
        fastest = (2 - 2 / 3 * daring) * rate + _HEAD_START / self._steps
        wait = 1 if self._every_step else int(deficit / fastest + 2 * daring)
        self._next_test, self._last_test = self._steps + wait, (self._steps, deficit)
