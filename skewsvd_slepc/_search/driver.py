"""The one driver behind SVD and EPS: run, verify, probe, and again until nothing is missing."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from .._bridge.events import logged
from .._problem.problem import Problem
from .._transforms.choice import Choice
from .._vectors.rounding import Array
from .._vectors.space import DependentVectorsError
from . import diagnosis, doubts, probe
from .criterion import Criterion
from .found import Found
from .goal import Goal, Mode, count_values
from .probe_start import ProbeStart
from .progress import Progress, leading_converged
from .refine import failing, refine
from .run import LEAST_STEPS, LanczosRun, NoStartError, RunResult
from .settings import Reason, Request, Stop


@dataclass
class Outcome:
    reason: int
    complete: bool  # nothing that was wanted is missing
    modes: list[Mode]  # the converged ones, the wanted end first
    vectors: Array  # their rows: [v, u] for a pair, [z] for a null vector


class Driver:
    """A plan leads it through one stage or several, each with a transform and a goal of its own."""

    def __init__(
        self, problem: Problem, criterion: Criterion, progress: Progress, request: Request
    ) -> None:
        steps = request.basis_steps
        # The rows beyond 2m + 1 are touched only by a run that finds most of them locked.
        rows, spare = len(request.deflation) + 2 * steps + 1, 2 * min(steps, LEAST_STEPS) + 2
        self.found = Found(problem, criterion, rows, spare)
        self.goal, self.report, self.request = progress.goal, progress.report, request
        self.runners_up: list[Mode] = []  # of the latest run
        self.keeps_above = math.inf  # outliers from this σ on stay locked, though not wanted
        self._progress, self._start = progress, request.start
        self._trusts_estimates = True
        for vector in request.deflation:
            self.report.deflated += self.found.constrain(vector)

    def on(self, problem: Problem) -> Self:
        """A driver for the same request, on other vectors."""
        return type(self)(problem, self.found.criterion, self._progress, self.request)

    def solve(self, plan: Callable[[Self], None], ascending: bool) -> Outcome:
        found, goal, reason, complete = self.found, self.goal, 0, True
        try:
            while not reason:
                plan(self)
                found.arrange(goal.best(found.modes))
                reason = self._finish()
        except (Stop, DependentVectorsError) as stop:
            reason = stop.args[0] if isinstance(stop, Stop) else Reason.BREAKDOWN
            found.arrange(goal.best(found.modes))
            complete = False
            # Applications often test only nconv >= nsv, which an unchecked result must not pass.
            found.modes = leading_converged(found.modes, goal.values)
        if ascending:
            found.arrange(sorted(found.modes, key=lambda mode: mode.sigma))
        self.report.notes = doubts.mark(found.modes, found.problem.levels, goal.lower)
        return Outcome(int(reason), complete, found.modes, found.hand_over())

    def stage(self, choice: Choice, goal: Goal, probe_first: bool = False) -> bool:
        """Find all that this goal wants. False if the choice gave its transform up instead."""
        found, request = self.found, self.request
        run = LanczosRun(found, goal, choice, self._progress, request.options, request.basis_steps)
        for row in found.rows[: found.constraints]:
            choice.transform.note_deflated(row, found.problem.work[0])
        if self.has_all or (probe_first and self._probe(run, None)):
            return True
        runs = fruitless = 0
        while True:
            if given := self._start is not None:
                found.rows[found.end], self._start = self._start, None
            try:
                harvest = run.run(given)
            except NoStartError:
                if not found.problem.space.semidefinite:
                    raise
                found.capacity = found.end
                self._refine(run)
                return self.has_all
            self.runners_up = harvest.runners_up
            self._lock(run, harvest)
            if goal.last_of(found.modes):
                self._refine(run)
            # The probe and the runs may disagree for good on values that tie with the last,
            # where the solves' errors exceed its slack. Another shift tells them apart.
            fruitless = 0 if harvest.widths else fruitless + 1
            if stuck := choice.is_final and fruitless > 2:
                self.end_iteration()
            abandoned = stuck or (harvest.abandoned and choice.is_final)
            if abandoned or self._nothing_missing(run, harvest):
                self._refine(run)
                return not abandoned
            # Each run should lock a value for good. Should they go round in circles on an
            # inexact operator, without ever restarting, max_it has to end it.
            runs += 1
            if runs > 2 * min(goal.values, count_values(goal.admitted(found.modes))) + 4:
                self.end_iteration()

    def lock_null_vector(self, vector: Array) -> None:
        """Verify and lock a null vector that a plan has found without a run."""
        found = self.found
        found.reserve(1)
        found.rows[found.end] = vector
        found.add([1], [Mode(1, 0.0, 0.0, True, 0.0)])
        mode = found.modes[-1]
        found.criterion.accept_stalled(mode, found.problem)
        if not mode.converged:
            self.report.causes = diagnosis.causes(found, mode, None, self.report.solver_advice)
            raise Stop(Reason.BREAKDOWN)
        self._drop_surplus(self.goal)
        self.report.probe = "not needed"

    @property
    def has_all(self) -> bool:
        """Whether the count of the values found shows that none is missing."""
        found, goal = self.found, self.goal
        counted = goal.is_reached_by_count(found.modes)
        if found.everything or counted:
            self.report.probe = "passed" if found.everything else "not needed"
        return found.everything or counted

    def end_iteration(self) -> None:
        if reason := self._progress.unfinished(self.found.modes):
            raise Stop(reason)

    def _finish(self) -> int:
        """Show the result to the stopping test; returns its reason, or 0 if it wants more."""
        found, goal, request = self.found, self.goal, self.request
        while True:
            reason = self._progress.finished(found.modes, self.runners_up)
            if reason > 0 or found.everything or found.values < goal.values:
                return max(reason, Reason.CONVERGED)
            if reason or self.report.iterations >= request.max_iterations:
                return reason or Reason.OUT_OF_ITERATIONS
            if found.values < request.most_values:
                goal.values = found.values + 1
                return 0

    def _lock(self, run: LanczosRun, harvest: RunResult) -> None:
        with logged("Verify"):
            self.found.add(harvest.widths, harvest.estimates)
            self._drop_surplus(run.goal)
        if harvest.reason:
            raise Stop(harvest.reason)

    def _refine(self, run: LanczosRun) -> None:
        if failing(run):
            self._trusts_estimates = run.choice.transform.allows_partial
            with logged("Verify"):
                if reason := refine(run):
                    raise Stop(reason)
                self._drop_surplus(run.goal)

    def _drop_surplus(self, goal: Goal) -> None:
        """What lies below the wanted range stays locked, or it would be found again."""
        modes, overall = self.found.modes, self.goal
        kept = {*goal.best(modes), *overall.best(modes)}
        below = overall.target is not None
        kept.update(m for m in modes if below and not overall.lower <= m.sigma < self.keeps_above)
        self.found.arrange([mode for mode in modes if mode in kept])

    def _nothing_missing(self, run: LanczosRun, harvest: RunResult) -> bool:
        goal, modes = run.goal, self.found.modes
        if self.has_all:
            return True
        if goal.key_to_beat(modes) == math.inf:
            return False
        settled = harvest.nothing_better or (
            goal.target is not None and goal.key_to_beat(modes) <= 0
        )
        if goal.last_of(modes) and not self.request.options.check_multiplicity:
            self.report.probe = "off"
            return settled or not harvest.exhausted  # a breakdown says nothing of the rest
        self.report.probe = "passed"
        return settled or self._probe(run, harvest.probe_start if self._trusts_estimates else None)

    def _probe(self, run: LanczosRun, start: ProbeStart | None) -> bool:
        goal, modes, report = run.goal, self.found.modes, self.report
        if start is not None and goal.key_to_beat(modes) > goal.key(start.edge):
            start = None
        # A probe that drags on gives way to a run, which max_it bounds.
        work = max(self.found.problem.matrix.count - report.probe_applications, report.steps)
        transform = run.choice.to_displace(edge := goal.edge(modes))
        most_steps = (200 + 3 * work) // transform.degree
        with logged("Probe"):
            passed, steps = probe.nothing_hidden(transform, self.found, edge, most_steps, start)
        report.probe = "passed" if passed else "unfinished"
        report.probe_applications += steps * transform.degree
        return passed
