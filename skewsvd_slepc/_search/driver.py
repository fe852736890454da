"""The one driver behind SVD and EPS: sweep, verify, probe, and again until nothing is missing."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._bridge.events import logged
from .._transforms.choice import Choice
from .._vectors.rounding import Array
from .._vectors.space import DependentVectorsError
from . import probe
from .criterion import Criterion
from .found import Found
from .goal import Mode
from .probe_start import ProbeStart
from .progress import Progress, leading_converged
from .refine import refine
from .settings import Reason, Request
from .sweep import LEAST_STEPS, Harvest, Sweep


@dataclass
class Outcome:
    reason: int
    modes: list[Mode]  # the converged ones, the wanted end first
    vectors: Array  # their rows: [v, u] for a pair, [z] for a null vector


class Driver:
    def __init__(
        self, choice: Choice, criterion: Criterion, progress: Progress, request: Request
    ) -> None:
        steps = request.basis_steps
        # The rows beyond 2m + 1 are touched only by a sweep that finds most of them locked.
        rows = len(request.deflation) + 2 * (steps + min(steps, LEAST_STEPS)) + 3
        self._found = Found(choice.base.problem, criterion, rows)
        self._sweep = Sweep(self._found, progress.goal, choice, progress, request.options, steps)
        self._transform, self._progress, self._request = choice.base, progress, request
        self._goal, self._report = progress.goal, progress.report
        self._trusts_estimates, self._complete = True, False

    def solve(self) -> Outcome:
        found, goal = self._found, self._goal
        self._deflate(self._request.deflation)
        try:
            reason = self._search()
        except DependentVectorsError:
            reason = Reason.BREAKDOWN
        found.arrange(goal.best(found.modes))
        if not self._complete:
            # Applications often test only nconv >= nsv, which an unchecked result must not pass.
            found.modes = leading_converged(found.modes, goal.values)
        return Outcome(int(reason), found.modes, found.hand_over())

    def _deflate(self, vectors: Sequence[Array]) -> None:
        found = self._found
        for vector in vectors:
            if found.constrain(vector):
                self._transform.gauge(*found.rows[found.end - 1 : found.end + 1])
        self._report.deflated = found.constraints

    def _search(self) -> int:
        found, goal, progress, request = self._found, self._goal, self._progress, self._request
        if given := request.start is not None:
            found.rows[found.end] = request.start
        runners_up: list[Mode] = []
        sweeps = 0
        while True:
            while not (found.everything or self._complete):
                harvest = self._sweep.run(given)
                given, runners_up = False, harvest.runners_up
                if reason := self._verify(harvest):
                    return reason
                self._complete = self._nothing_missing(harvest)
                # Each sweep should lock a value for good. Should they go round in circles on an
                # inexact operator, without ever restarting, max_it has to end it.
                sweeps += 1
                circling = sweeps > 2 * goal.values + 4 and not self._complete
                if circling and (reason := progress.unfinished(found.modes)):
                    return reason
            self._complete = True
            reason = progress.end_iteration(found.modes, found.modes + runners_up)
            if reason > 0 or found.everything:
                return max(reason, Reason.CONVERGED)
            if reason or self._report.iterations >= request.max_iterations:
                return reason or Reason.OUT_OF_ITERATIONS
            # The user's stopping test asks for more, which there may be room for.
            if found.values < request.most_values:
                goal.values, self._complete = found.values + 1, False

    def _verify(self, harvest: Harvest) -> int:
        """Lock what a sweep found, and refine it if need be; returns a reason to stop, or 0."""
        found, goal, reason = self._found, self._goal, harvest.reason
        with logged("Verify"):
            found.add(harvest.modes)
            found.arrange(goal.best(found.modes))
            all_there = found.values >= goal.values or found.everything
            if not reason and all_there and not all(mode.converged for mode in found.modes):
                self._trusts_estimates = self._transform.exact
                reason = refine(found, self._transform, self._sweep)
                found.arrange(goal.best(found.modes))
        return reason

    def _nothing_missing(self, harvest: Harvest) -> bool:
        found, goal = self._found, self._goal
        if found.values < goal.values and not found.everything:
            return False
        settled = found.everything or goal.edge(found.modes) < 0
        settled |= harvest.nothing_better
        if not self._request.options.check_multiplicity:
            self._report.probe = "off"
            return settled or not harvest.exhausted  # a breakdown says nothing of the rest
        passed = settled or self._probe(harvest.probe_start if self._trusts_estimates else None)
        self._report.probe = "passed" if passed else "unfinished"
        return passed

    def _probe(self, start: ProbeStart | None) -> bool:
        transform, report = self._transform, self._report
        before, edge = transform.applications, self._goal.edge(self._found.modes)
        # A probe that drags on gives way to a sweep, which max_it bounds.
        most_steps = 200 + 3 * (before - report.probe_applications)
        if start is not None and self._goal.rank(edge) > self._goal.rank(start.edge):
            start = None
        with logged("Probe"):
            passed = probe.nothing_hidden(transform, self._found, edge, most_steps, start)
        report.probe_applications += transform.applications - before
        return passed
