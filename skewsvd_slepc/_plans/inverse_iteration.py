"""Inverse iteration at a real shift s, which tells null vectors from low values.

Each step x ← x - (A - sB)⁻¹·A·x keeps the null vectors in x, and damps a plane by s/√(s² + σ²).
From a random start, orthogonal to the vectors found, one of three things happens:

- x vanishes. No null vector is left, and no value near or below s.
- x comes to rest. It is a null vector.
- The steps shrink slowly. Some nonzero value lies below about 3s.

In this form each step also corrects the errors of the last solve.
"""

import math
from enum import Enum, auto

from .._linear.systems import Systems
from .._search.found import Found
from .._vectors.kernels import axpy, divide
from .._vectors.rounding import FAILURE_PROBABILITY, NULL_AT_REST, RESIDUAL_FLOOR, Array
from .._vectors.storage import Block

# A shift lies at least this many times below the lowest value. The rational transform is then
# monotone on all values, with a slope within a third of the inverse's.
CLEARANCE = 3

# The first shift, as a share of the base. It is large enough to pivot on, and below the lowest
# value of meshes with several hundred cells across. It is not round, so as to miss round values.
_FIRST_SHIFT = 7.3e-4
# From this share of the norm on, the diagonal of A - sB serves as pivots, with a growth of 1e4.
LEAST_DOMINANT = 1e-4
# A low value slows every step, while the errors of an ill-conditioned solve slow only the odd one.
_SLOW_STEPS = 3
# The estimate of a low value is at most s over this. Only estimates below s matter.
_LEAST_COSINE = 1 / 9


class Verdict(Enum):
    VANISHED = auto()
    NULL_VECTOR = auto()
    LOW_VALUE = auto()


class InverseIteration:
    """The iteration at one shift. It holds the factorization, which the transforms use too."""

    def __init__(self, found: Found, systems: Systems, shift: float) -> None:
        problem = found.problem
        dominant = shift > LEAST_DOMINANT * problem.levels.scale and not problem.space.floating
        self.shift = shift
        self.solves = systems.shifted(shift, dominant)
        self._found, self._pad = found, systems.pad(shift)
        self.x, self._step = Block(2, problem.space.local_size).rows

    def from_random_start(self) -> Verdict:
        """Run the iteration, and leave its last vector in `x`."""
        self._found.problem.space.randomize(self.x)
        return self._run()

    def value_near_or_below(self) -> float | None:
        """Estimate a nonzero σ that is too low for this shift, or return None if there is none."""
        verdict = self.from_random_start()
        if verdict is Verdict.NULL_VECTOR:
            # A faint value can hide among the null vectors, but the last step is free of those.
            self.x[:] = self._step
            verdict = self._run()
        if verdict is not Verdict.LOW_VALUE:
            return None
        self.x[:] = self._step
        size = self._size(self.x)
        self.advance()
        sine = self._size(self._step) / size  # σ/√(s² + σ²)
        return self.shift * sine / math.sqrt(max(1 - sine * sine, _LEAST_COSINE**2))

    def advance(self) -> None:
        """Take one step from `x`."""
        found, solves, x, step = self._found, self.solves[0], self.x, self._step
        found.problem.right_side_for_matrix(x, solves.right_side)
        solves.right_side -= self._pad * x
        solves.solve(step)
        axpy(-1.0, step, x)
        if (pinned := found.problem.space.pinned) is not None:
            x[pinned] = 0.0  # as it is in exact arithmetic, whatever a deflation space brought in
        if found.end:
            rows, space = found.rows[: found.end], found.problem.space
            space.project(step, rows)
            space.orthogonalize(x, rows)

    def _run(self) -> Verdict:
        """Iterate from `x` until the verdict is clear.

        x is scaled to one before each step, and `left` is the norm that it would have without that.
        So `movement * left` is the true length of a step. It falls by s/√(s² + σ²) each time, for
        the lowest nonzero σ in x, and null vectors do not enter it.
        """
        found, x = self._found, self.x
        space, levels = found.problem.space, found.problem.levels
        # The least part that a random vector plausibly has along a given one, in B's norm.
        vanishing = FAILURE_PROBABILITY / math.sqrt(space.size)
        if not space.has_diagonal_mass:
            vanishing *= math.sqrt(RESIDUAL_FLOOR)  # B's least eigenvalue may be as small as that
        if not (size := self._size(x)):
            return Verdict.VANISHED
        divide(x, size)
        space.orthogonalize(x, found.rows[: found.end])
        if space.semidefinite:
            self.advance()  # This step removes B's null vectors, and says nothing of the rate.
        left, previous, slow_steps = 1.0, math.inf, 0
        while (left := left * (size := space.norm(x))) > vanishing:
            divide(x, size)
            self.advance()
            movement = self._size(self._step)
            if self.shift * movement <= NULL_AT_REST * levels.base:  # a step moves x by about σ/s
                return Verdict.NULL_VECTOR
            slow_steps = slow_steps + 1 if movement * left > previous / CLEARANCE else 0
            if slow_steps:
                rounding = levels.noise * max(levels.base, found.problem.own_scale(x, x))
                if self.shift * movement <= rounding:
                    return Verdict.NULL_VECTOR
                if slow_steps == _SLOW_STEPS:
                    return Verdict.LOW_VALUE
            previous = movement * left
        return Verdict.VANISHED

    def _size(self, x: Array) -> float:
        """Return x's B-norm. Where a floating B's rounding hides that, ‖B̂x̂‖ bounds it below."""
        problem = self._found.problem
        space, size = problem.space, problem.space.norm(x)
        if size or not space.floating or problem.survey is None:
            return size
        return space.length(space.scaling * space.weighted(x)) / math.sqrt(problem.survey.mass_norm)


def below_all_values(
    found: Found, systems: Systems, first: float | None = None
) -> tuple[InverseIteration, bool]:
    """Lower the shift until no nonzero value that is still to be found lies near or below it.

    Return the iteration at that shift, and whether values that count as zero may lie below it.
    `first` is a shift to begin at, whose factorization is at hand.
    """
    levels = found.problem.levels
    least = levels.negligible / CLEARANCE
    shift = max(first or _FIRST_SHIFT * levels.base, least)
    while True:
        iteration = InverseIteration(found, systems, shift)
        if shift <= least or (low := iteration.value_near_or_below()) is None:
            return iteration, shift <= least
        shift = max(min(low, shift) / (2 * CLEARANCE), least)
