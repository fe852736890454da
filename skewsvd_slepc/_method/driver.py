"""The one driver behind SVD and EPS: sweep, verify, probe, and again until nothing is missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from . import probe
from .context import Context
from .events import logged
from .filter_choice import FilterChoice
from .found import Found, Mode
from .kernels import divide
from .probe_start import ProbeStart
from .problem import Problem
from .progress import Progress, leading_converged
from .refine import refine
from .rounding import Array
from .settings import Observer, Reason, Report, Request
from .space import DependentVectorsError
from .storage import Block
from .sweep import LEAST_STEPS, Harvest, Sweep


@dataclass
class Outcome:
    reason: int
    modes: list[Mode]  # the converged ones, the wanted end first
    vectors: Array  # their rows: [v, u] for a pair, [z] for a null vector


def solve(
    problem: Problem,
    request: Request,
    observer: Observer,
    report: Report,
    start: Array | None = None,
    deflation: Sequence[Array] = (),
) -> Outcome:
    steps = request.basis_steps
    # The rows beyond 2m + 1 are touched only by a sweep that finds most of them locked.
    rows = len(deflation) + 2 * (steps + min(steps, LEAST_STEPS)) + 3
    block = Block(rows, problem.space.local_size)
    found = Found(problem, request, observer, block.rows, _lock(problem, deflation, block.rows))
    progress = Progress(observer, found, report, request.values)
    plain = not (problem.smallest or problem.solves or found.constraints)
    filters = FilterChoice(problem, request.options.filter_degree if plain else 0)
    driver = _Driver(Context(problem, request, observer, found, progress, report, filters))
    try:
        reason = driver.run(start)
    except DependentVectorsError:
        reason = Reason.BREAKDOWN

    found.keep_best(progress.values)
    if not driver.complete:
        # Applications often test only nconv >= nsv, which must not hold for an unchecked result.
        found.modes = leading_converged(found.modes, progress.values)
    block.release_from(found.end)
    if reason < 0:
        report.advice = driver.advice(reason)
    return Outcome(int(reason), found.modes, block.rows[found.constraints : found.end])


def _lock(problem: Problem, vectors: Sequence[Array], rows: Array) -> int:
    """Put an orthonormal basis of the vectors into the first rows; returns its size."""
    space, count = problem.space, 0
    for vector in vectors:
        row = rows[count]
        row[:] = vector
        given = space.norm(row)
        left = space.orthogonalize(row, rows[:count])
        if left > 1e-10 * given:
            divide(row, left)
            count += 1
            if not problem.inverted:
                # Rounding errors scale with all of the operator, also with what is deflated.
                problem.apply(row, rows[count])
                problem.norm = max(problem.norm, space.norm(rows[count]))
    return count


class _Driver:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._solves_proved_inexact = False
        self.complete = False

    def run(self, start: Array | None) -> int:
        context = self._context
        found, progress, size = context.found, context.progress, context.problem.space.size
        if start is not None:
            found.rows[found.end] = start
        runners_up: list[Mode] = []
        sweeps = 0
        while True:
            while found.end < size and not self.complete:
                harvest = Sweep(context, given_start=start is not None).run()
                start, runners_up = None, harvest.runners_up
                reason = self._absorb(harvest)
                if reason:
                    return reason
                self.complete = self._nothing_missing(harvest)
                # Each sweep should lock a value for good. Should they go round in circles on an
                # inexact operator, without ever restarting, max_it has to end it.
                sweeps += 1
                circling = sweeps > 2 * progress.values + 4 and not self.complete
                if circling and (reason := progress.unfinished([])):
                    return reason
            self.complete = True
            reason = progress.finished(runners_up)
            if reason > 0:
                return reason
            if found.end == size:
                return Reason.CONVERGED
            if reason or context.report.iterations >= context.request.max_iterations:
                return reason or Reason.OUT_OF_ITERATIONS
            # The user's stopping test asks for more, which there may be room for.
            if found.values < context.request.most_values:
                progress.values, self.complete = found.values + 1, False

    def advice(self, reason: int) -> str:
        context = self._context
        problem, request = context.problem, context.request
        if reason == Reason.OUT_OF_ITERATIONS:
            text = f"the limit of {request.max_iterations} iterations was reached"
            if context.report.probe == "unfinished":
                text += " during the search for missed values"
            text += ". Raise max_it or ncv"
            if problem.smallest:
                text += (
                    ", or use shift-and-invert (-eps_type sslbd -st_type sinvert -eps_target 0, "
                    "or --shift-invert): products alone reach the smallest values slowly"
                )
            return text
        if reason != Reason.BREAKDOWN:
            return "the stopping test ended the solve"
        causes = ["the tolerance is below what rounding errors allow"]
        causes += ["the linear solves are too inexact (see -st_ksp_rtol)"] * problem.solves
        causes += ["the deflation space is not invariant"] * bool(context.found.constraints)
        causes += ["the matrix is not skew-symmetric to that accuracy"]
        explanation = ", or ".join(causes)
        return f"true residuals stay above the tolerance {request.tolerance:g}: {explanation}"

    def _absorb(self, harvest: Harvest) -> int:
        """Verify and lock what a sweep found; returns a reason to stop, or 0."""
        context = self._context
        found, values = context.found, context.progress.values
        with logged("Verify"):
            found.add(harvest.modes)
            found.keep_best(values)
            reason = harvest.reason
            all_there = found.values >= values or found.end == context.problem.space.size
            if not reason and all_there and not all(mode.converged for mode in found.modes):
                self._solves_proved_inexact = context.problem.solves
                reason = refine(context)
                found.keep_best(values)
        return reason

    def _nothing_missing(self, harvest: Harvest) -> bool:
        context = self._context
        found, report = context.found, context.report
        everything = found.end == context.problem.space.size
        if found.values < context.progress.values and not everything:
            return False
        settled = everything or found.edge < 0 or harvest.nothing_better
        if not context.request.options.check_multiplicity:
            report.probe = "off"
            return settled or not harvest.exhausted  # a breakdown says nothing of the rest
        passed = settled or self._probe(harvest.probe_start)
        report.probe = "passed" if passed else "unfinished"
        return passed

    def _probe(self, start: ProbeStart | None) -> bool:
        problem, report = self._context.problem, self._context.report
        before = problem.applications()
        # A probe that drags on gives way to a sweep, which max_it bounds.
        most_steps = 200 + 3 * (before - report.probe_applications)
        if self._solves_proved_inexact:
            start = None  # it rests on the sweep's estimates
        with logged("Probe"):
            passed = probe.nothing_hidden(self._context.found, most_steps, start)
        report.probe_applications += problem.applications() - before
        return passed
