"""The search for values that the sweeps have missed, above all for copies.

One Krylov sequence sees one plane of each repeated value, and may converge to a large cluster
before it notices a lone value beside it. The probe runs the bare recurrence from a fresh random
vector, with the vectors found removed, and keeps no basis. Its vectors are πⱼ(A)·z₀ and have unit
length, so a hidden plane beyond the value t can have at most the weight 1/Σπⱼ(t)² in z₀. Once that
is less than a random vector plausibly has, there is none. A sign change in πⱼ(t) shows a Ritz
value, and so a true one, beyond t.
"""

import math

import numpy as np

from .._transforms.transform import Transform
from .._vectors.kernels import axpy, divide
from .._vectors.rounding import EPSILON, FAILURE_PROBABILITY
from .found import Found
from .probe_start import ProbeStart

# In the B inner product a random vector favours the directions in which B is large.
_MASS_ALLOWANCE = 1e-6
# How much of the locked vectors may creep back before they are removed again.
_LEAK_LIMIT = 1e-4


def nothing_hidden(
    transform: Transform, found: Found, sigma: float, most_steps: int, start: ProbeStart | None
) -> bool:
    """True if no value beyond σ is left; False if one is, or if in doubt."""
    space, locked = transform.space, found.rows[: found.end]
    previous, current, following = found.rows[found.end : found.end + 3]
    edge, enough = transform.theta(sigma), 1 / least_plausible_weight(transform)
    leak = _Leak(found, every_step=bool(found.constraints) or not transform.exact)
    if start is not None:
        current[:] = start.vector
        enough /= start.visibility
    else:
        space.randomize(current)
    divide(current, space.orthogonalize(current, locked) or 1.0)

    previous_value, value, total = 0.0, 1.0, 1.0  # of the polynomials at the edge
    previous_coupling = 0.0
    for step in range(1, most_steps + 1):
        transform.apply(current, following)
        if step > 1:
            axpy(previous_coupling, previous, following)
        coupling = space.norm(following)
        if leak.too_large(coupling, previous_coupling):
            coupling = space.orthogonalize(following, locked)
            if not leak.every_step:
                space.project(current, locked)
        if not coupling:
            return False  # a sweep will exhaust what is left just as quickly
        divide(following, coupling)
        ratio = previous_coupling / coupling
        previous_value, value = value, edge / coupling * value - ratio * previous_value
        if step % 2 == 0:
            # Below all Ritz values the even polynomials alternate in sign.
            sign = -1 if transform.smallest and step % 4 else 1
            if not sign * value > 0:
                return False
            total += value * value
            if total > enough:
                return True
        previous, current, following = current, following, previous
        previous_coupling = coupling
    return False


def least_plausible_weight(transform: Transform) -> float:
    """A random unit vector has less weight in a given plane only with FAILURE_PROBABILITY."""
    # Our vectors are uniform in a cube, whose sections Ball's theorem bounds: a weight below w
    # has the chance π·n·w/6 in a plane, and √(2·n·w/3) on a line. At the small end a single
    # null vector may hide.
    chance = FAILURE_PROBABILITY
    weight = 1.5 * chance**2 if transform.smallest else 6 / math.pi * chance
    return (
        weight / transform.space.size * (1.0 if transform.space.mass is None else _MASS_ALLOWANCE)
    )


class _Leak:
    """Estimates the probe's components in the locked planes, fed by those planes' residuals."""

    def __init__(self, found: Found, every_step: bool) -> None:
        self.every_step = every_step
        self._theta = np.array([mode.sigma for mode in found.modes])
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
