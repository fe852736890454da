"""A start for the probe that is rid of the runners-up, which would slow it down the most.

Take Ritz planes with values θᵢ short of t and residuals rᵢ, all along the next Lanczos vector.
A unit vector in a true plane beyond t has at most the weight S = Σ(rᵢ/(t - θᵢ))² in them. So a
random vector with them removed still shows that plane, with 1 - S of the usual weight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .context import Context
from .factorization import Factorization
from .filter import ChebyshevFilter
from .found import Mode, count_values
from .ritz import Ritz
from .rounding import Array
from .storage import Block

_MOST_OVERLAP = 0.25
# The runners-up are not verified, so their residuals get this much of the norm added, or as much
# as the tolerance lets pass.
_DISTRUST = 1e-6


class ProbeStart(NamedTuple):
    vector: Array
    edge: float  # the t beyond which the bound holds
    visibility: float  # 1 - S


def without_runners_up(
    context: Context,
    factorization: Factorization,
    polynomial: ChebyshevFilter | None,
    ritz: Ritz,
    winners: list[Mode],
) -> ProbeStart | None:
    """For the probe that follows once the winners are locked; None if there is nothing to gain."""
    found, space, values = context.found, factorization.space, context.progress.values
    best, first = found.best(values, winners), len(winners)
    edge = best[-1].theta
    if count_values(best) < values or not edge:
        return None
    seen = edge if polynomial is None else polynomial.at(edge)
    distrust = max(_DISTRUST, best[-1].slack / edge) * ritz.theta.max()
    residuals = np.abs(ritz.tails[first:]) + distrust
    distances = (ritz.theta[first:] - seen) * (1 if context.problem.smallest else -1)
    overlaps = space.team.agree(
        np.cumsum(np.where(distances > residuals, residuals / distances, 1.0) ** 2)
    )
    count = int(np.count_nonzero(overlaps <= _MOST_OVERLAP))
    if not count:
        return None

    planes = ritz.planes(slice(first, first + count))
    basis, vector = factorization.basis[: len(planes)], Block(1, space.local_size).rows[0]
    space.randomize(vector)
    along_basis = space.gram(basis, vector[None])[:, 0]
    space.subtract(vector, space.team.agree(planes @ (along_basis @ planes)), basis)
    return ProbeStart(vector, edge, 1 - float(overlaps[count - 1]))
