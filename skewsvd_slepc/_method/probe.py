"""The search for values that the sweeps have missed, above all for copies.

One Krylov sequence sees one plane of each repeated value. The probe runs the bare recurrence
from a fresh random vector, with the vectors found removed, and keeps no basis. Its vectors are
πⱼ(A)·z₀ and have unit length, so a hidden plane at or beyond the value t can have at most the
weight 1/Σπⱼ(t)² in z₀. Once that is less than a random vector plausibly has, there is none.
A sign change in πⱼ(s) shows a Ritz value, and so a true one, beyond s.
"""

from __future__ import annotations

import numpy as np

from .found import Found
from .kernels import axpy, divide
from .rounding import EPSILON, RESIDUAL_FLOOR

# The chance that the probe passes although a value that it looks for is hidden.
FAILURE_PROBABILITY = 1e-6

# In the B inner product a random vector favours the directions in which B is large.
_MASS_ALLOWANCE = 1e-6
# How much of the locked vectors may creep back before they are removed again.
_LEAK_LIMIT = 1e-4


def suspect_value(found: Found, blind: bool) -> float | None:
    """The value nearest to the last one found at which a hidden plane would change the answer.

    After a random start only copies can hide. A blind start may have missed anything.
    """
    edge = _edge(found)
    if edge < 0:
        return None
    if blind:
        return edge
    beyond = [mode for mode in found.modes if found.rank(mode.theta) < found.rank(edge)]
    if not beyond:
        return None
    nearest = beyond[-1]
    return min(edge, nearest.theta - _outwards(found, nearest.slack), key=found.rank)


def _edge(found: Found) -> float:
    """Whatever lies beyond this would displace the last value found."""
    last = found.modes[-1]
    return last.theta + _outwards(found, last.slack)


def _outwards(found: Found, distance: float) -> float:
    return -distance if found.problem.smallest else distance


class _Polynomial:
    """The Lanczos polynomials at one point."""

    def __init__(self, point: float) -> None:
        self.point = point
        self.value = 1.0
        self._previous = 0.0

    def advance(self, coupling: float, previous_coupling: float) -> None:
        following = (
            self.point / coupling * self.value - previous_coupling / coupling * self._previous
        )
        self._previous, self.value = self.value, following


def nothing_hidden(found: Found, suspect: float, most_steps: int) -> bool:
    """True if no value at or beyond `suspect` is left; False if one is, or if in doubt."""
    problem = found.problem
    space, locked = problem.space, found.rows[: found.end]
    previous, current, following = found.rows[found.end : found.end + 3]
    space.randomize(current)
    divide(current, space.orthogonalize(current, locked) or 1.0)

    growth, alarm = _Polynomial(suspect), _Polynomial(_edge(found))
    total, enough = 1.0, 1 / _least_plausible_weight(found)
    leak = _Leak(found)
    previous_coupling = 0.0
    for step in range(1, most_steps + 1):
        problem.apply(current, following)
        if step > 1:
            axpy(previous_coupling, previous, following)
        coupling = space.norm(following)
        if leak.too_large(coupling, previous_coupling):
            coupling = space.orthogonalize(following, locked)
            if not leak.every_step:
                space.project(current, locked)
        if coupling <= RESIDUAL_FLOOR * (0.0 if problem.inverted else problem.norm):
            return False
        divide(following, coupling)
        growth.advance(coupling, previous_coupling)
        alarm.advance(coupling, previous_coupling)
        if step % 2 == 0:
            # Below all Ritz values the even polynomials alternate in sign.
            sign = -1 if problem.smallest and step % 4 else 1
            if not sign * alarm.value > 0:
                return False
            total += growth.value * growth.value
            if total > enough:
                return True
        previous, current, following = current, following, previous
        previous_coupling = coupling
    return False


def _least_plausible_weight(found: Found) -> float:
    """A random unit vector has less weight in a given plane only with FAILURE_PROBABILITY."""
    problem = found.problem
    # At the small end a single null vector may hide, and a line is easier to miss than a plane.
    weight = FAILURE_PROBABILITY**2 if problem.smallest else FAILURE_PROBABILITY
    return weight / problem.space.size * (1.0 if problem.space.mass is None else _MASS_ALLOWANCE)


class _Leak:
    """Estimates the probe's components in the locked planes, fed by those planes' residuals."""

    def __init__(self, found: Found) -> None:
        self.every_step = bool(found.constraints) or found.problem.solves
        self._theta = np.array([mode.theta for mode in found.modes])
        residuals = [mode.measured.residual for mode in found.modes if mode.measured]
        self._feed = np.array(residuals) + EPSILON * found.problem.norm
        self._previous = self._current = np.zeros(len(found.modes))

    def too_large(self, coupling: float, previous_coupling: float) -> bool:
        if self.every_step:
            return True
        following = self._theta * self._current - previous_coupling * self._previous
        following += np.copysign(self._feed, following)
        if np.abs(following).max() >= _LEAK_LIMIT * coupling:
            self._previous = self._current = np.zeros_like(following)
            return True
        self._previous, self._current = self._current, following / coupling
        return False
