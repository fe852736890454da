"""Decides which transform a stage's Lanczos runs use, and when to give it up."""

from typing import NamedTuple

from .._lanczos.ritz import Ritz
from .._vectors.rounding import Array
from .transform import Transform


class RunState(NamedTuple):
    """How far a run has got."""

    ritz: Ritz
    sigma: Array  # the problem's values that the Ritz values stand for
    needed: int  # so many Ritz approximations have to converge
    converged: int
    deficit: float  # the logarithm of what their residuals still have to fall by
    cycle: int  # on the present transform
    random_start: bool


class Choice:
    """Keeps to one transform. A subclass may lead the runs to others that cost less."""

    may_end_stage = False  # giving a transform up ends the stage, and not only the run

    def __init__(self, transform: Transform) -> None:
        self.transform = transform

    def to_displace(self, edge: float) -> Transform:
        """Return the transform for a run or a probe that seeks only what lies beyond this σ."""
        return self.transform

    def after_cycle(self, current: Transform, now: RunState) -> tuple[Transform, Array] | None:
        """Return a transform to start over with, and its start's weights in the basis, or None."""
        return None

    def gives_up(self, current: Transform, now: RunState, cycle_ends: bool) -> bool:
        """Tell whether the run should end now, and keep what has converged."""
        return False

    def record(self, current: Transform, now: RunState) -> None:
        """Take note of how a run ended."""
