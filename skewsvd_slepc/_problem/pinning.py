"""Chooses unknowns to pin, so that the null vectors which A and B share leave the shifted matrix.

A floating body's rigid motions N are null vectors of both A and B, so every A - sB is singular.
Add a diagonal P that is large on k unknowns, at which N is well conditioned, and zero elsewhere.
A right side B·x is orthogonal to N, so Nᵀ·P·y = 0: the solution y vanishes on those unknowns, and
solves the system without P exactly. These are the fixing nodes of FETI methods. The whole search
then runs on vectors that vanish there, on which B is definite.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from petsc4py import PETSc

from .._vectors.kernels import combine, divide
from .._vectors.rounding import RESIDUAL_FLOOR, Array
from .._vectors.space import Map, Space
from .._vectors.storage import Block
from . import definite
from .problem import Problem

# The basis takes a vector for each. This many serve thirty bodies in space; the gradients that a
# curl leaves are far more.
_MOST_NULL_VECTORS = 180
# The block is wider than the null space by this, so that the softest true modes converge as well.
_SPARE_VECTORS = 8
# Each step of inverse iteration reduces the modes outside the block by 64ε over their eigenvalue.
_STEPS = 3
# The backward error up to which a null vector of B counts as one of A. It leaves room for an A that
# is a product of B with other matrices.
_SHARED = 1e-11
# If B̂'s next eigenvalue is below this, the mesh is so fine that true modes were taken for rigid
# motions. Pinning those distorts the next ones: on a beam of 12,000 elements, up to four times the
# blur. So the blur is widened by twice that.
_CLEAR_GAP, _MARGIN_WITHOUT_GAP = 4 * RESIDUAL_FLOOR, 8


class NullSpace(NamedTuple):
    basis: Array  # orthonormal rows, in equilibrated coordinates
    margin: float  # by which the blur has to be widened


class Pins(NamedTuple):
    pinned: NDArray[np.intp]  # this rank's unknowns
    row_size: float  # of the stiffest null vector's rows of Â, by their harmonic mean


def choose(problem: Problem, mass: PETSc.Mat) -> Pins | None:
    """Choose the pins, or return None if B's null space is too large, unknown, or not A's too."""
    assert problem.survey is not None
    space = problem.space
    if (found := null_space(space, mass)) is None:
        return None
    basis, margin = found
    if any(problem.measure(space.scaling * x[None]).backward_error > _SHARED for x in basis):
        return None
    sizes = (
        1 / space.length(x / problem.survey.row_sizes) for x in basis if problem.survey.softest
    )
    return Pins(pivots(space, basis), margin * max(sizes, default=0.0))


def null_space(space: Space, mass: PETSc.Mat) -> NullSpace | None:
    """Find the null vectors of the space's B, but for its empty rows; None if that fails."""
    with definite.null_space_filter(space, mass) as apply_filter:
        found = None if apply_filter is None else _null_space(space, apply_filter)
    if found is None:
        return None
    basis, next_eigenvalue = found
    return NullSpace(basis, 1.0 if next_eigenvalue > _CLEAR_GAP else _MARGIN_WITHOUT_GAP)


def _null_space(space: Space, apply_filter: Map) -> tuple[Array, float] | None:
    """Return an orthonormal basis of B̂'s null space, and its next eigenvalue."""
    plain = space.euclidean()
    x, filtered = Block(2, space.local_size).rows
    plain.randomize(x)
    apply_filter(x, filtered)
    # The filter is nearly a projector, so what it leaves of a random vector estimates its rank.
    width = round(space.size * (plain.length(filtered) / plain.length(x)) ** 2) + _SPARE_VECTORS
    while width <= _MOST_NULL_VECTORS + _SPARE_VECTORS:
        block = Block(min(width, space.size), space.local_size).rows
        for row in block:
            plain.randomize(row)
        for _ in range(_STEPS):
            for index, row in enumerate(block):
                apply_filter(row, x)
                while not (length := plain.orthogonalize(x, block[:index])):
                    plain.randomize(x)
                row[:] = x
                divide(row, length)
        eigenvalues = [*_rayleigh_ritz(space, block), math.inf]
        count = next(index for index, value in enumerate(eigenvalues) if value > RESIDUAL_FLOOR)
        if count <= len(block) - _SPARE_VECTORS // 2 or len(block) == space.size:
            return block[:count], eigenvalues[count]
        width += max(width // 2, _SPARE_VECTORS)
    return None


def _rayleigh_ritz(space: Space, block: Array) -> list[float]:
    """Rotate the block to Ritz vectors of B̂, its empty rows filled. Return the ascending values."""
    scaling, empty = space.scaling, space.mass_diagonal == 0
    images = (scaling * space.weighted(scaling * x) + empty * x for x in block)
    projected = space.team.sum(np.array([block @ image for image in images]))
    vectors = space.team.agree(np.linalg.eigh(projected + projected.T)[1])
    combine(block, vectors, block)
    # The quotients are formed anew, as the small eigenproblem errs by ε times its largest.
    return [space.dot(x, scaling * space.weighted(scaling * x) + empty * x) for x in block]


def pivots(space: Space, basis: Array) -> NDArray[np.intp]:
    """Choose a well-conditioned set of the basis's columns, by a tournament of pivoted QR."""

    def best(columns: Array) -> NDArray[np.intp]:
        if not columns.size:
            return np.zeros(0, np.intp)
        return np.asarray(scipy.linalg.qr(columns, mode="r", pivoting=True)[1][: len(basis)])

    team, local = space.team, best(basis)
    entrants = team.comm.allgather(basis[:, local])
    winners = team.comm.bcast(best(np.hstack(entrants)))
    first = sum(columns.shape[1] for columns in entrants[: team.rank])
    return local[winners[(first <= winners) & (winners < first + len(local))] - first]
