"""The evidence that a result with fewer values than were asked for holds all that exist."""

import math

from .._linear.systems import Systems
from .._search.found import Found
from .._vectors.kernels import divide
from .._vectors.storage import Block
from .inverse_iteration import InverseIteration

# These are multiples of 1/√n, the part that a random unit vector typically has in a given plane.
# A part below the first has a chance of about its square, 1e-6.
_LEAST_PART = 1e-3
# Each vector found leaves about the tolerance, and those errors add up as a root of squares.
_TOLERANCE_MARGIN = 10
# Infinite eigenvalues of a skew-symmetric pencil have Jordan chains of at most this length.
_INDEX = 2


def nothing_left(found: Found, systems: Systems, but_null_vectors: bool) -> bool:
    """Tell whether a random vector, rid of the vectors found, holds no finite eigenvector.

    With a singular B this takes a factorization, to purify it of the infinite ones.
    """
    problem, space = found.problem, found.problem.space
    if found.everything:
        return True
    errors = _TOLERANCE_MARGIN * found.criterion.tolerance * math.sqrt(found.end)
    least = max(_LEAST_PART, errors) / math.sqrt(space.size)
    x = Block(1, space.local_size).rows[0]
    space.randomize(x)
    divide(x, space.norm(x) or 1.0)
    if space.semidefinite:
        # This shift keeps the values up to a few times the norm. Any larger ones, up to the
        # horizon, are left to the probes of the plan.
        iteration = InverseIteration(found, systems, problem.levels.scale)
        iteration.x[:] = x
        for _ in range(_INDEX):
            iteration.advance()
        x = iteration.x
    left = space.orthogonalize(x, found.rows[: found.end])
    if left <= least or not but_null_vectors:
        return left <= least
    divide(x, left)
    return problem.measure(x[None]).backward_error * left <= least
