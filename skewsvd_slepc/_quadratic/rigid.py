"""The null space of K: the rigid motions of a free body, and the unknowns that have no stiffness.

A displacement enters the pencil only through K·q, so it is defined only up to this null space. We
choose the one that vanishes on a few *pins*, at which the rigid motions N are well conditioned, and
on the loose unknowns. Without those entries of q, the pencil's B is as definite as M is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._vectors.rounding import Array
from .._vectors.team import Team


@dataclass(frozen=True)
class RigidMotions:
    """N, scaled to be the identity on the pins. Those are numbered rank by rank."""

    basis: Array  # this rank's part of each motion, by rows
    pins: NDArray[np.intp]  # this rank's, as local indices
    first: int = 0  # the number of this rank's first pin
    row_size: float = 0.0  # about the largest frequency of an element that the motions move
    unknown: bool = False  # K is singular, but its null space is too large or out of reach

    @classmethod
    def none(cls, local_size: int, unknown: bool = False) -> "RigidMotions":
        return cls(np.zeros((0, local_size)), np.zeros(0, np.intp), unknown=unknown)

    @property
    def count(self) -> int:
        return len(self.basis)

    @property
    def own(self) -> slice:
        """The numbers of this rank's pins."""
        return slice(self.first, self.first + len(self.pins))

    def through(self, team: Team, x: Array) -> Array | float:
        """Return the rigid motion that agrees with x on the pins."""
        if not self.count:
            return 0.0
        coordinates = np.zeros(self.count)
        coordinates[self.own] = x[self.pins]
        return np.asarray(team.sum(coordinates) @ self.basis)

    def resultants(self, team: Team, force: Array) -> None:
        """Replace the force on each pin by the work that all of it does in that pin's motion."""
        if self.count:
            force[self.pins] = team.sum(self.basis @ force)[self.own]
