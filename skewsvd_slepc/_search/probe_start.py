"""A start for the probe that is rid of the next Ritz planes, which would slow it down the most.

Take Ritz planes with values θᵢ short of t and residuals rᵢ, all along the next Lanczos vector.
A unit vector in a true plane beyond t has at most the weight S = Σ(rᵢ/(t - θᵢ))² in them. So a
random vector with them removed still shows that plane, with 1 - S of the usual weight.
"""

from typing import NamedTuple

import numpy as np

from .._lanczos.interface import KrylovProcess
from .._lanczos.ritz import Ritz
from .._transforms.transform import Transform
from .._vectors.rounding import Array
from .._vectors.storage import Block
from .goal import Mode

# Planes are removed while S stays below this. The probe's threshold then grows by 4/3 at most,
# which costs it about 1% more steps.
_MOST_OVERLAP = 0.25
# These planes are not verified. Their estimates get this share of the norm added, or what the
# tolerance lets pass if that is more. It is a hundred times the loss of orthogonality allowed.
_DISTRUST = 1e-6


class ProbeStart(NamedTuple):
    """A deflated random vector, and what the probe may conclude from it."""

    vector: Array
    edge: float  # the σ beyond which the bound holds
    visibility: float  # 1 - S


def deflated_start(
    transform: Transform, process: KrylovProcess, ritz: Ritz, first: int, last: Mode | None
) -> ProbeStart | None:
    """Return a start for the probe beyond `last`, with the planes before `first` locked."""
    if last is None or not last.sigma:
        return None
    space, edge = transform.space, last.sigma
    sizes = np.abs(ritz.theta[first:])
    residuals = (
        np.abs(ritz.estimates[first:]) + max(_DISTRUST, last.tie_width / edge) * ritz.largest
    )
    distances = (sizes - transform.theta(edge)) * (1 if transform.smallest else -1)
    overlaps = space.team.agree(
        np.cumsum(np.where(distances > residuals, residuals / distances, 1.0) ** 2)
    )
    count = int(np.count_nonzero(overlaps <= _MOST_OVERLAP))
    if not count:
        return None

    vector = Block(process.rows_per_vector, space.local_size).rows
    for part in vector:
        space.randomize(part)
    process.remove_planes(vector, ritz, slice(first, first + count))
    return ProbeStart(vector, edge, 1 - float(overlaps[count - 1]))
