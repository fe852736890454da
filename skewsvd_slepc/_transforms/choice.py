"""Which transform each sweep runs on."""

from typing import NamedTuple

from .._lanczos.ritz import Ritz
from .._vectors.rounding import Array
from .transform import Transform


class Standing(NamedTuple):
    """How far a sweep has got."""

    ritz: Ritz
    sigma: Array  # what its values stand for
    needed: int  # so many Ritz approximations have to converge
    converged: int
    deficit: float  # the logarithm of what their residuals still have to fall by
    cycle: int  # on the present transform
    random_start: bool


class Choice:
    """Keeps to one transform. A subclass may lead the sweeps to others that cost less."""

    is_final = False  # giving a transform up ends the stage, and not only the sweep

    def __init__(self, base: Transform) -> None:
        self.base = base

    def to_displace(self, edge: float) -> Transform:
        """For a sweep or a probe that seeks only what lies beyond this σ."""
        return self.base

    def after_cycle(self, current: Transform, now: Standing) -> tuple[Transform, Array] | None:
        """A transform to start over with, and its start in terms of the right Lanczos vectors."""
        return None

    def gives_up(self, current: Transform, now: Standing, cycle_ends: bool) -> bool:
        return False

    def record(self, current: Transform, now: Standing) -> None:
        """Take note of how a sweep ended."""
