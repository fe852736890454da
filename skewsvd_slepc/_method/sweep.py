"""One restarted Lanczos run from one start vector, on what the locked vectors leave."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .assessment import Assessment
from .context import Context
from .events import logged
from .factorization import Factorization, semiorthogonality
from .found import Mode
from .kernels import combine, divide
from .probe_start import ProbeStart, without_runners_up
from .restart import compress
from .rounding import Array
from .schedule import Schedule
from .space import DependentVectorsError

# However much is locked, a sweep gets this many steps, unless ncv itself allows fewer.
LEAST_STEPS = 8

_ESTIMATE_MARGIN = 1.05  # lets an estimate that just passes survive verification
_FULL_BELOW_TOLERANCE = 1e-12  # from here on the estimates would ask for it at every step


class Harvest(NamedTuple):
    """What a sweep left in the rows after the locked ones."""

    modes: list[Mode]
    runners_up: list[Mode]
    reason: int  # nonzero if the stopping test ended the sweep
    exhausted: bool  # its Krylov space was invariant
    nothing_better: bool  # its best value converged, and displaces none of those found
    probe_start: ProbeStart | None


class Sweep:
    def __init__(self, context: Context, given_start: bool, polish: float | None = None) -> None:
        """Start from the row after the locked ones, or from a random vector.

        With `polish`, seek one mode only, and that many times more accurately than asked.
        """
        self._context = context
        problem, request, found = context.problem, context.request, context.found
        self._polishing = polish is not None
        self._strictness = polish or _ESTIMATE_MARGIN
        steps = max(request.basis_steps - found.values // 2, min(request.basis_steps, LEAST_STEPS))
        self._rows = found.rows[: found.end + 2 * steps + 1]
        self._most = 1 if polish else max(1, steps // 2 if found.values else steps - 1)
        only_displacing = found.values >= context.progress.values and not self._polishing
        self._filter = context.filters.proven_for(found.edge) if only_displacing else None
        self._partial = (
            request.options.reorthogonalization == "partial"
            and request.tolerance >= _FULL_BELOW_TOLERANCE
            and not (problem.smallest or problem.solves or self._polishing)
        )
        self._random_start = self._prepare_start(given_start)
        self._begin()

    def run(self) -> Harvest:
        while True:
            with logged("Expand"):
                self._expand()
            with logged("Ritz"):
                state = Assessment(
                    self._context, self._factorization, self._filter, self._strictness, self._most
                )
            if state.finished or self._filter_failed(state):
                return self._harvest(state, reason=0)
            self._schedule.plan(state.deficit)
            self._set_threshold(state.accuracy)
            if self._factorization.full:
                reason = self._context.progress.unfinished(state.modes())
                if reason:
                    return self._harvest(state, reason)
                with logged("Restart"):
                    if not self._switch_to_filter(state):
                        self._restart(state)

    def _prepare_start(self, given: bool) -> bool:
        """Normalize the start; returns whether it is random."""
        space, locked = self._context.problem.space, self._context.found.end
        start = self._rows[locked]
        for random in [False] * given + [True] * 3:
            if random:
                space.randomize(start)
            norm = space.orthogonalize(start, self._rows[:locked])
            if norm:
                divide(start, norm)
                return random
        raise DependentVectorsError

    def _begin(self) -> None:
        context, polynomial = self._context, self._filter
        problem = context.problem
        apply = problem.apply if polynomial is None else polynomial.apply
        self._factorization = factorization = Factorization(
            problem.space, apply, self._rows, context.found.end, context.report
        )
        if polynomial is None:
            factorization.norm = 0.0 if problem.inverted else problem.norm
            factorization.noise = problem.noise
        else:
            factorization.norm, factorization.noise = 1.0, problem.noise * polynomial.degree
        self._set_threshold(context.request.tolerance)
        self._cycles = 0
        missing = min(context.progress.values - context.found.values, 2 * self._most)
        self._schedule = Schedule(first_test=missing + 2, every_step=problem.solves)

    def _set_threshold(self, accuracy: float) -> None:
        # What reorthogonalization discards ends up in the true residuals.
        if self._partial:
            limit = semiorthogonality(len(self._factorization.basis) // 2)
            self._factorization.threshold = min(limit, accuracy)

    def _expand(self) -> None:
        """Take the planned number of steps; fewer if the basis fills or nearly breaks down."""
        factorization, smallest = self._factorization, self._context.problem.smallest
        due = False
        while True:
            before = factorization.coupling
            factorization.expand()
            due |= self._schedule.step()
            if not factorization.coupling or factorization.full:
                return
            due |= factorization.length > 1 and factorization.coupling < 1e-4 * before
            # At an odd length the smallest Ritz value is a spurious zero.
            if due and factorization.length > 1 and not (smallest and factorization.length % 2):
                return

    def _restart(self, state: Assessment) -> None:
        context, factorization = self._context, self._factorization
        kind, smallest = context.request.options.restart, context.problem.smallest
        factorization.shrink(*compress(factorization, state.ritz, state.needed, kind, smallest))
        self._cycles += 1

    def _switch_to_filter(self, state: Assessment) -> bool:
        context, ritz = self._context, state.ritz
        if self._filter or self._polishing:
            return False
        self._filter = context.filters.after_cycle(self._cycles, state, self._random_start)
        if self._filter is None:
            return False
        basis = self._factorization.basis
        combine(basis[0:-1:2], self._filter.start_weights(ritz)[:, None], basis[:1])
        self._prepare_start(given=True)
        context.report.filter_degree = self._filter.degree
        self._begin()
        return True

    def _filter_failed(self, state: Assessment) -> bool:
        choice, polynomial = self._context.filters, self._filter
        return polynomial is not None and choice.too_high(polynomial, self._cycles, state)

    def _harvest(self, state: Assessment, reason: int) -> Harvest:
        context, factorization = self._context, self._factorization
        count = min(state.converged, state.wanted)
        if self._filter is not None:
            context.filters.record(self._filter, state, self._random_start)
        modes = state.modes(slice(count))
        probe_start = None
        if modes:
            if context.request.options.check_multiplicity and not (reason or self._polishing):
                probe_start = without_runners_up(
                    context, factorization, self._filter, state.ritz, modes
                )
            self._form_vectors(self._weights(state, modes), all(mode.width == 2 for mode in modes))
        nothing_better = self._random_start and not state.wanted and state.converged > 0
        runners_up = state.modes(slice(count, None))
        return Harvest(modes, runners_up, reason, state.exhausted, nothing_better, probe_start)

    def _form_vectors(self, weights: Array, only_planes: bool) -> None:
        """Where v and u alternate as the right and left vectors do, each needs only its half."""
        basis, stride = self._factorization.basis, 2 if only_planes else 1
        rows, out = (basis[:count] for count in weights.shape)
        for first in range(stride):
            part = slice(first, None, stride)
            combine(rows[part], weights[part, part], out[part])

    def _weights(self, state: Assessment, modes: list[Mode]) -> Array:
        """The modes' vectors in terms of the basis."""
        length, ritz = self._factorization.length, state.ritz
        planes, columns = np.pad(ritz.planes(slice(len(modes))), ((0, 1), (0, 0))), []
        for index, mode in enumerate(modes):
            v, u = planes.T[2 * index : 2 * index + 2]
            if self._context.problem.inverted:
                # One more application of the inverse, for free. It removes the error that A
                # would magnify.
                correction = ritz.tails[index] / mode.theta
                (u if length % 2 else v)[length] = correction if length % 2 else -correction
            columns += [v, u][: mode.width]
        return np.column_stack(columns)
