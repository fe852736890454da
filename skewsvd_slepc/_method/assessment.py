"""Which Ritz approximations of a sweep are wanted, and how far each is from converged."""

from __future__ import annotations

import math

import numpy as np

from .context import Context
from .factorization import Factorization
from .filter import ChebyshevFilter
from .found import Mode
from .probe import least_plausible_weight
from .ritz import extract
from .rounding import EPSILON, RESIDUAL_FLOOR, ZERO_LEVEL

# Rounding errors of a solve scale with the largest θ. Values further below it than this wait
# for a later sweep, in which it is locked.
_INVERSE_RANGE = 1e-4


class Assessment:
    """The approximations at one step, the wanted end first.

    `wanted` of them belong among the best, counting those found before. `finished` says that
    this sweep has no more to give, and `converged` how many at the front to lock then.
    """

    def __init__(
        self,
        context: Context,
        factorization: Factorization,
        polynomial: ChebyshevFilter | None,
        strictness: float,
        most: int,
    ) -> None:
        problem, tolerance = context.problem, context.request.tolerance
        self.ritz = ritz = extract(factorization, problem.smallest)
        if polynomial is None:
            theta, residuals = ritz.theta, ritz.residuals
        else:
            theta, residuals = problem.space.team.agree(np.array(polynomial.unfiltered(ritz)))
        top = float(theta.max())
        problem.norm = max(problem.norm, top)
        self.norm = top if problem.inverted else problem.norm

        # Of a Ritz triplet with θ = 0, only v is a null vector.
        null = theta <= ZERO_LEVEL * self.norm
        residuals = np.where(
            null, np.hypot(theta, ritz.tails * (factorization.length % 2)), residuals
        )
        theta = np.where(null, 0.0, theta)
        sigma = problem.sigma(theta)
        direction = factorization.basis[factorization.length]
        factor = problem.residual_factor(theta, direction, context.request.relative)
        errors = context.observer.errors(sigma, residuals * factor)

        # The residuals that would just pass, taking errors to be proportional to them.
        allowed = np.nan_to_num(residuals * (tolerance / errors), nan=0.0, posinf=0.0)
        allowed = np.where(errors, allowed, np.maximum(residuals, min(tolerance, 1e-8) * theta))
        floor = (
            np.where(null, 2 * ZERO_LEVEL, max(RESIDUAL_FLOOR / strictness, EPSILON)) * self.norm
        )
        done = (errors * strictness < tolerance) | (residuals <= floor)
        slack = np.maximum(allowed, 2 * ZERO_LEVEL * self.norm)
        self._columns = (2 - null, theta, sigma, errors, done, slack)

        self.wanted, enough = self._select(
            context, [*map(float, theta)], [*map(int, 2 - null)], most
        )
        targets = np.maximum(allowed / strictness, floor)
        if not self.wanted and context.found.modes:
            # To conclude that nothing better is left takes the probe's certainty: a plane beyond
            # the edge has at most the weight (residual/distance)² in the start vector.
            distance = abs(context.found.edge - theta[0])
            targets[0] = max(distance * math.sqrt(least_plausible_weight(problem)), floor[0])
            done[0] = residuals[0] <= targets[0]
        self.converged = len(done) if done.all() else int(np.argmin(done))
        self.exhausted = not factorization.coupling or (polynomial is None and bool(done.all()))
        # More null vectors may displace all the rest, and this sequence cannot see them.
        found_null = problem.smallest and null[0] and done[0]
        self.needed = needed = max(self.wanted, 1)  # the best must converge even if not wanted
        self.finished = self.exhausted or found_null or (enough and self.converged >= needed)

        targets = targets[:needed]
        self.accuracy = float(targets.min()) / self.norm if self.norm else 0.0
        self.deficit = (
            0.0 if self.finished else math.log(max((residuals[:needed] / targets).max(), 1))
        )

    def modes(self, part: slice = slice(None)) -> list[Mode]:
        columns = (column[part].tolist() for column in self._columns)
        return [Mode(*fields) for fields in zip(*columns, strict=True)]

    def _select(
        self, context: Context, theta: list[float], widths: list[int], most: int
    ) -> tuple[int, bool]:
        """How many approximations are wanted, and whether no later one will be."""
        found, values, taken = context.found, context.progress.values, 0
        for index, (value, width) in enumerate(zip(theta, widths, strict=True)):
            too_small = context.problem.inverted and value <= _INVERSE_RANGE * self.norm
            if index == most or too_small or found.ahead_of(value) + taken >= values:
                return index, True
            taken += width
        return len(theta), len(theta) == most or found.values + taken >= values
