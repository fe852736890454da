"""One restarted Lanczos run from one start vector, on what the locked vectors leave."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .._bridge.events import logged
from .._lanczos.interface import KrylovProcess
from .._lanczos.ritz import Ritz
from .._transforms.choice import Choice, RunState
from .._transforms.transform import Estimates, Transform
from .._vectors.kernels import divide
from .._vectors.space import DependentVectorsError
from .assessment import Assessment
from .found import Found
from .goal import ALL, Goal, Mode, count_values
from .probe import least_plausible_weight
from .probe_start import ProbeStart, deflated_start
from .progress import Progress
from .settings import Options

# However much is locked, a run gets this many steps, unless ncv itself allows fewer.
LEAST_STEPS = 8

_ESTIMATE_MARGIN = 1.05  # lets an estimate that just passes survive verification
_FULL_BELOW_TOLERANCE = 1e-12  # from here on the estimates would ask for it at every step


class NoStartError(DependentVectorsError):
    """Nothing is left of a random vector once it is rid of the locked ones."""


class RunResult(NamedTuple):
    """What a run left in the rows after the locked ones."""

    widths: list[int]  # the rows of each mode
    estimates: list[Mode]  # of those modes
    runners_up: list[Mode]
    reason: int  # nonzero if the stopping test ended the run
    exhausted: bool  # its Krylov space was invariant
    abandoned: bool  # its transform was given up
    nothing_better: bool  # its best value converged, and displaces none of those found
    probe_start: ProbeStart | None


@dataclass
class LanczosRun:
    found: Found
    goal: Goal
    choice: Choice
    progress: Progress
    options: Options
    basis_steps: int
    polish: float = 0.0  # if set, seek one mode only, that many times more accurately than asked

    def run(self, given_start: bool) -> RunResult:
        """Start from the row after the locked ones, or from a random vector."""
        found, choice = self.found, self.choice
        self._rivals = self.goal.admitted(found.modes)
        random, transform = self._normalize_start(given_start), choice.transform
        if self.goal.last_of(self._rivals) and not self.polish:
            transform = choice.to_displace(self.goal.edge(self._rivals))
        process, reason, abandoned = self._begin(transform), 0, False
        while True:
            with logged("Expand"):
                process.advance()
            with logged("Ritz"):
                ritz = process.ritz()
                estimates = transform.estimate(ritz)
                found.problem.raise_norm(estimates.norm)
                state = self._assess(transform, process, estimates)
            now = RunState(
                ritz,
                state.sigma,
                state.needed,
                state.converged,
                state.deficit,
                process.cycles,
                random,
            )
            exhausted = not process.beta or state.all_converged
            finished = state.enough and now.converged >= now.needed
            if finished or exhausted or self._found_null(state):
                break
            abandoned = choice.gives_up(transform, now, process.full)
            reason = self.progress.unfinished(found.modes + state.modes()) if process.full else 0
            if abandoned or reason:
                break
            process.schedule.plan(now.deficit)
            self._allow_loss(process, state.accuracy)
            if not process.full:
                continue
            with logged("Restart"):
                if switch := choice.after_cycle(transform, now):
                    transform = switch[0]
                    process.form_start(switch[1])
                    self._normalize_start(given=True)
                    process = self._begin(transform)
                else:
                    process.restart(ritz, now.needed, self.options.restart)

        choice.record(transform, now)
        count = min(now.converged, state.wanted)
        modes, runners_up = state.modes(slice(count)), state.modes(slice(count, None))
        widths, probe_start = self._collect(transform, process, ritz, modes, probe=not reason)
        certain = transform.conclusive and random and not state.wanted and now.converged > 0
        return RunResult(
            widths, modes, runners_up, reason, exhausted, abandoned, certain, probe_start
        )

    @property
    def _steps(self) -> int:
        locked = count_values(self._rivals) // 2 * (self.progress.goal.values != ALL)
        return max(self.basis_steps - locked, min(self.basis_steps, LEAST_STEPS))

    @property
    def _most(self) -> int:
        """So many modes may be locked."""
        sized_for_all = not self._rivals and self.goal.values <= 2 * self._steps
        return 1 if self.polish else max(1, self._steps - 1 if sized_for_all else self._steps // 2)

    def _normalize_start(self, given: bool) -> bool:
        """Returns whether the start is random."""
        self.found.reserve(1)
        space, rows, locked = self.found.problem.space, self.found.rows, self.found.end
        for random in [False] * given + [True] * 3:
            if random:
                space.randomize(rows[locked])
            if norm := space.orthogonalize(rows[locked], rows[:locked]):
                divide(rows[locked], norm)
                return random
        raise NoStartError

    def _begin(self, transform: Transform) -> KrylovProcess:
        found, length = self.found, (2 * self._steps + 1) * transform.process.rows_per_vector
        found.reserve(length)
        missing = min(self.goal.values - count_values(self._rivals), 2 * self._most)
        rows, counts = found.rows[: found.end + length], self.progress.report
        process = transform.process(transform, rows, found.end, counts, missing + 2)
        self._allow_loss(process, found.criterion.tolerance)
        return process

    def _allow_loss(self, process: KrylovProcess, accuracy: float) -> None:
        asked = self.options.reorthogonalization == "partial" and not self.polish
        if asked and self.found.criterion.tolerance >= _FULL_BELOW_TOLERANCE:
            process.allow_loss(accuracy)

    def _assess(
        self, transform: Transform, process: KrylovProcess, estimates: Estimates
    ) -> Assessment:
        criterion, goal = self.found.criterion, self.goal
        factor = transform.problem.residual_factor(process.residual_direction(), criterion.relative)
        state = Assessment(estimates, factor, criterion, self.polish or _ESTIMATE_MARGIN)
        state.select(goal, self._rivals, self._most)
        if not state.wanted and (reach := goal.key_to_beat(self._rivals)) < math.inf:
            distance = abs(goal.key(state.sigma[0]) - reach)
            state.demand_certainty(distance, least_plausible_weight(transform))
        return state

    def _found_null(self, state: Assessment) -> bool:
        """More null vectors may displace all the rest, and this sequence cannot see them."""
        return self.goal.target is not None and self.goal.admits(0.0) and state.leads_with_null

    def _collect(
        self,
        transform: Transform,
        process: KrylovProcess,
        ritz: Ritz,
        modes: list[Mode],
        probe: bool,
    ) -> tuple[list[int], ProbeStart | None]:
        """Put the modes' vectors in the basis's place, once it has given the probe its start."""
        if not modes:
            return [], None
        start = None
        if probe and self.options.check_multiplicity and not self.polish:
            last = self.goal.last_of(self._rivals + modes)
            start = deflated_start(transform, process, ritz, len(modes), last)
        widths = [mode.width for mode in modes]
        weights_of_next, clean = (
            transform.next_vector_weights(ritz),
            transform.purifies_results(ritz),
        )
        count = process.form_vectors(ritz, widths, weights_of_next, clean)
        return transform.sort_out(process.basis[:count], widths), start
