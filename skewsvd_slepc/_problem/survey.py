"""Estimates the norms of the equilibrated pencil and the sizes of its rows, by products alone.

Entry i of Â·g, for a random g, has the 2-norm of row i as its standard deviation. So a few
products show every row's size to within a small factor, for a shell matrix as for a stored one.
"""

import math
from typing import NamedTuple

import numpy as np

from .._vectors.kernels import divide
from .._vectors.rounding import EPSILON, Array
from .._vectors.space import Map, Space

# With four samples, three rows in ten million come out thirty times too small.
_SAMPLES = 4
_UNIT_VARIANCE = math.sqrt(12)  # of entries that are uniform in (-1/2, 1/2)
# Power steps. The levels need the norm only to within a factor of two.
_POWER_STEPS = 4
# Binary exponents of doubles, from that of the least subnormal one.
_EXPONENTS = range(-1073, 1025)
# A few rows that lie 2^27 = 1/√ε below all others are the remains of a cancellation, or the ends
# of a chain that carry its zero modes. They do not set the scale.
_GAP = 27


class Survey(NamedTuple):
    """The sizes of Â = DAD and B̂ = DBD."""

    matrix_norm: float
    mass_norm: float
    row_sizes: Array  # of this rank's rows of Â, and no less than `softest`
    softest: float  # the least size of a row that counts


def survey(space: Space, matrix: Map) -> Survey:
    """Take eight products with A, and four with a B that is not diagonal."""
    mass_norm = 1.0
    if not space.has_diagonal_mass:
        assert space.mass is not None
        mass_norm = norm(space, space.mass)
    matrix_norm = norm(space, matrix)
    sizes = sampled_rows(space, matrix, space.scaling) * space.scaling
    softest = max(_softest(space, sizes), EPSILON * (EPSILON * matrix_norm))
    return Survey(matrix_norm, mass_norm, np.maximum(sizes, softest), softest)


def equilibration(space: Space, matrix: Map, diagonal: Array) -> Array:
    """Return D, which scales B's diagonal to one.

    Where that is zero, as for a multiplier, D makes the row of Â as large as the rows that it
    is coupled to. So a constraint on a stiff node is a stiff row.
    """
    empty = diagonal == 0
    scaling = np.where(empty, 0.0, 1 / np.sqrt(diagonal))
    if not space.semidefinite:
        return scaling
    sizes = scaling * sampled_rows(space, matrix, scaling)
    sizes = np.where(sizes > 0, sizes, _median(space, sizes) or 1.0)
    couplings = sampled_rows(space, matrix, scaling / sizes)
    fitted = np.where(couplings > 0, 1 / couplings, _median(space, scaling))
    return np.where(empty, fitted, scaling)


def sampled_rows(space: Space, matrix: Map, scaling: Array | float) -> Array:
    """Return the sizes of the matrix's rows, with its columns so scaled."""
    x, image, sizes = space.scratch(3)
    sizes.fill(0.0)
    for _ in range(_SAMPLES):
        space.randomize_evenly(x)
        x *= scaling
        matrix(x, image)
        np.maximum(sizes, np.abs(image, out=image), out=sizes)
    space.length(sizes)  # refuses NaN
    return sizes * _UNIT_VARIANCE


def norm(space: Space, matrix: Map) -> float:
    """Estimate the 2-norm of the equilibrated matrix, from below."""
    x, y = space.scratch(2)
    space.randomize_evenly(x)
    size = space.length(x)
    for _ in range(_POWER_STEPS):
        if size:
            divide(x, size)
            x *= space.scaling
            matrix(x, y)
            y *= space.scaling
            size = space.length(y)
            x, y = y, x
    return size


def _softest(space: Space, sizes: Array) -> float:
    counts = _histogram(space, sizes)
    if not (filled := np.flatnonzero(counts)).size:
        return 0.0
    first = 0
    # With a B that is not diagonal, small rows may be all that is left of a penalized model.
    if space.has_diagonal_mass:
        minority = np.cumsum(counts[filled])[:-1] <= counts.sum() / 2
        first = int(np.flatnonzero((np.diff(filled) >= _GAP) & minority).max(initial=-1)) + 1
    # The exact least size in that bin, so that scaling A by a number scales it alike.
    bound = math.ldexp(0.5, _EXPONENTS[filled[first]])
    return float(min(space.team.comm.allgather(sizes.min(initial=np.inf, where=sizes >= bound))))


def _median(space: Space, sizes: Array) -> float:
    """Return the median of the positive sizes to within a factor of two, or 0 if there are none."""
    running = np.cumsum(_histogram(space, sizes))
    if not running[-1]:
        return 0.0
    return math.ldexp(0.5, _EXPONENTS[int(np.searchsorted(running, running[-1] / 2))])


def _histogram(space: Space, sizes: Array) -> Array:
    """Count the positive sizes of all ranks by their binary exponent."""
    places = np.frexp(sizes[sizes > 0])[1] - _EXPONENTS.start
    return space.team.sum(np.bincount(places, minlength=len(_EXPONENTS)).astype(float))
