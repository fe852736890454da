"""One restarted Lanczos run from one start vector, on what the locked vectors leave."""

from dataclasses import dataclass
from typing import NamedTuple

from .._bridge.events import logged
from .._lanczos.process import Process
from .._transforms.choice import Choice, Standing
from .._transforms.transform import Estimates, Transform
from .._vectors.kernels import divide
from .._vectors.space import DependentVectorsError
from .assessment import Assessment
from .found import Found
from .goal import Goal, Mode
from .probe import least_plausible_weight
from .probe_start import ProbeStart, without_runners_up
from .progress import Progress
from .settings import Options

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


@dataclass
class Sweep:
    found: Found
    goal: Goal
    choice: Choice
    progress: Progress
    options: Options
    basis_steps: int
    polish: float = 0.0  # if set, seek one mode only, that many times more accurately than asked

    def run(self, given_start: bool) -> Harvest:
        """Start from the row after the locked ones, or from a random vector."""
        found, choice = self.found, self.choice
        random, transform = self._normalize_start(given_start), choice.base
        if found.values >= self.goal.values and not self.polish:
            transform = choice.to_displace(self.goal.edge(found.modes))
        process, reason = self._begin(transform), 0
        while True:
            with logged("Expand"):
                process.advance()
            with logged("Ritz"):
                ritz = process.ritz()
                state = self._assess(transform, process, transform.estimate(ritz))
            now = Standing(
                ritz, state.needed, state.converged, state.deficit, process.cycles, random
            )
            exhausted = not process.coupling or state.all_converged
            # More null vectors may displace all the rest, and this sequence cannot see them.
            found_null = self.goal.smallest and state.leads_with_null
            finished = state.enough and now.converged >= now.needed
            if finished or exhausted or found_null or choice.gives_up(transform, now):
                break
            process.schedule.plan(now.deficit)
            self._allow_loss(process, state.accuracy)
            if not process.full:
                continue
            if reason := self.progress.unfinished(found.modes + state.modes()):
                break
            with logged("Restart"):
                if switch := choice.after_cycle(transform, now):
                    transform = switch[0]
                    process.form_start(switch[1])
                    self._normalize_start(given=True)
                    process = self._begin(transform)
                else:
                    process.restart(ritz, now.needed, self.options.restart)

        choice.record(transform, now)
        count, probe_start = min(now.converged, state.wanted), None
        if modes := state.modes(slice(count)):
            if self.options.check_multiplicity and not (reason or self.polish):
                last = self.goal.last_of(found.modes + modes)
                probe_start = without_runners_up(transform, process, ritz, count, last)
            process.form_vectors(ritz, [mode.width for mode in modes], transform.tail_weights(ritz))
        nothing_better = random and not state.wanted and now.converged > 0
        runners_up = state.modes(slice(count, None))
        return Harvest(modes, runners_up, reason, exhausted, nothing_better, probe_start)

    @property
    def _steps(self) -> int:
        return max(self.basis_steps - self.found.values // 2, min(self.basis_steps, LEAST_STEPS))

    @property
    def _most(self) -> int:
        """So many modes may be locked."""
        steps = self._steps
        return 1 if self.polish else max(1, steps // 2 if self.found.values else steps - 1)

    def _normalize_start(self, given: bool) -> bool:
        """Returns whether the start is random."""
        space, rows, locked = self.found.problem.space, self.found.rows, self.found.end
        for random in [False] * given + [True] * 3:
            if random:
                space.randomize(rows[locked])
            if norm := space.orthogonalize(rows[locked], rows[:locked]):
                divide(rows[locked], norm)
                return random
        raise DependentVectorsError

    def _begin(self, transform: Transform) -> Process:
        found = self.found
        rows = found.rows[: found.end + 2 * self._steps + 1]
        missing = min(self.goal.values - found.values, 2 * self._most)
        process = Process(transform, rows, found.end, self.progress.report, missing + 2)
        self._allow_loss(process, found.criterion.tolerance)
        return process

    def _allow_loss(self, process: Process, accuracy: float) -> None:
        asked = self.options.reorthogonalization == "partial" and not self.polish
        if asked and self.found.criterion.tolerance >= _FULL_BELOW_TOLERANCE:
            process.allow_loss(accuracy)

    def _assess(self, transform: Transform, process: Process, estimates: Estimates) -> Assessment:
        found, criterion = self.found, self.found.criterion
        factor = found.problem.residual_factor(process.basis[process.length], criterion.relative)
        state = Assessment(estimates, factor, criterion, self.polish or _ESTIMATE_MARGIN)
        state.select(self.goal, found.modes, self._most)
        if not state.wanted and found.modes:
            state.demand_certainty(self.goal.edge(found.modes), least_plausible_weight(transform))
        return state
