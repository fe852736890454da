"""Runs SLEPc's convergence test, stopping test and monitors for the search."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._bridge import library
from ..._vectors.rounding import Array
from ..._vectors.storage import address
from ..._vectors.team import Team
from .listing import Listing


@dataclass
class SlepcObserver:
    """The user's callbacks on one SLEPc object, for the length of one solve."""

    kind: str
    handle: int
    team: Team
    residual_scale: float
    users_test: bool
    shown: int  # so many values go to the monitors, unless more have converged
    open_ended: bool  # the request is for all within bounds, and not for a count
    listing: Listing
    for_tests: Callable[[Array], NDArray[Any]]  # these two take σ to what the callbacks expect
    for_monitors: Callable[[Array], NDArray[Any]]

    def errors(self, sigma: Array, residuals: Array) -> Array:
        """Return what the convergence test makes of these residual norms, alike on all ranks."""
        sigma, residuals = np.ascontiguousarray(sigma), residuals * self.residual_scale
        errors = np.zeros(len(sigma))
        arrays = (self.for_tests(sigma), residuals, errors)
        self.team.shield(
            library.call, f"{self.kind}_errors", self.handle, len(sigma), *map(address, arrays)
        )
        if not self.users_test:
            errors[residuals == 0] = 0.0  # even where σ = 0
        errors[~(errors < sys.float_info.max)] = sys.float_info.max
        return self.team.agree(errors) if self.users_test else errors

    def checkpoint(
        self, iteration: int, converged: int, final: bool, sigma: Array, errors: Array
    ) -> int:
        """Run the stopping test and the monitors, and return the reason to stop, or 0."""
        listed = self.listing.pick(sigma[:converged], final)
        others = converged + self.listing.pick(sigma[converged:], complete=False)
        order = np.concatenate([listed, others])[: max(len(listed), self.shown)]
        self.store(iteration, len(listed), 0, self.for_monitors(sigma)[order], errors[order])
        wanted = len(listed) + (not final) if self.open_ended else -1
        arguments = (f"{self.kind}_checkpoint", self.handle, len(order), wanted)
        reason = self.team.shield(library.ask, *arguments) or 0
        # A test that reads a clock may stop one rank before the others: any rank's word counts.
        votes = self.team.sum(
            np.array([reason < 0, min(reason, 0), reason > 0, max(reason, 0)], float)
        )
        return next((int(total / voters) for voters, total in votes.reshape(2, 2) if voters), 0)

    def store(
        self, iteration: int, converged: int, reason: int, values: NDArray[Any], errors: Array
    ) -> None:
        """Put the values and the state of the solve where SLEPc's getters read them."""
        values, errors = np.ascontiguousarray(values), np.ascontiguousarray(errors, float)
        arrays = (len(values), address(values), address(errors))
        library.call(f"{self.kind}_store", self.handle, iteration, converged, reason, *arrays)
