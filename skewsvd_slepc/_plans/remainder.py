"""The evidence that a result with fewer values than were asked for holds all that exist."""

from .._linear.systems import Systems
from .._search.found import Found
from .._vectors.kernels import divide
from .._vectors.storage import Block
from .inverse_iteration import InverseIteration

# A random vector has about 1/√n of its length in a given plane, and the vectors found leave errors
# of the size of the tolerance. This lies between the two, for the default tolerance and n < 1e9.
_LEAST_REMAINDER = 1e-5
# For a looser tolerance it is this multiple of that.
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
    least = max(_LEAST_REMAINDER, _TOLERANCE_MARGIN * found.criterion.tolerance)
    x = Block(1, space.local_size).rows[0]
    space.randomize(x)
    divide(x, space.norm(x) or 1.0)
    if space.semidefinite:
        # A shift as large as the norm hardly damps any finite value.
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
