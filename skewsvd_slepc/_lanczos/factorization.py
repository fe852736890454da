"""The SSLBD process as an object that expands and shrinks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from .._vectors.kernels import axpy, combine, divide, dot_pair, subtract_from_pair
from .._vectors.rounding import EPSILON, RESIDUAL_FLOOR, Array
from .._vectors.space import Space
from .orthogonality import OrthogonalityEstimates, index_sets

# An index set takes in the estimates within this factor of the threshold. Left out, they would
# set off another reorthogonalization within a few steps.
_INDEX_SET_REACH = 1e-3


class Operator:
    """A map that is skew-adjoint, or else Hermitian, in the space's inner product."""

    smallest = False  # which end of its values is wanted
    exact = False  # it is accurate enough for the orthogonality estimates
    noise = EPSILON  # its relative distance from skew-adjointness
    cleanings = 0  # how often it is applied to a start vector, to rid that of what it ignores

    def __init__(self, space: Space) -> None:
        self.space = space

    @property
    def norm(self) -> float:
        """What is known beforehand of the scale of its rounding errors."""
        return 0.0

    def apply(self, x: Array, y: Array) -> None:
        raise NotImplementedError

    def apply_and_add(self, x: Array, y: Array, factor: float, z: Array) -> float:
        """y = Op·x + factor·z. Returns this rank's part of ‖y‖² if that came for free, or -1."""
        self.apply(x, y)
        axpy(factor, z, y)
        return -1.0

    def mirrored(self, theta: Array, residuals: Array) -> NDArray[np.bool_]:
        """Which of these Ritz values only repeat another's plane, for a Hermitian map."""
        return np.zeros(len(theta), bool)


@dataclass
class Counts:
    steps: int = 0
    restarts: int = 0
    reorthogonalizations: int = 0


def semiorthogonality(steps: int) -> float:
    """The threshold (5.1) for a basis of m steps."""
    return math.sqrt(EPSILON / steps)


class Factorization:
    """A·Z[:j] = Z[:j+1]·T[:j+1, :j], with T skew-symmetric and j = length: the relations (3.3).

    Z interleaves the right and left Lanczos vectors q₁, p₁, q₂, p₂, ... up to their signs,
    so the paper's [B, γ·e] is T[1::2, 0::2] and each vector costs one product. T is tridiagonal
    but for the block that a thick restart keeps. Z is orthonormal to within `threshold`
    (0 for full reorthogonalization), and orthogonal to the rows that precede it.
    """

    def __init__(self, operator: Operator, rows: Array, locked: int, counts: Counts) -> None:
        """Begin from the unit vector rows[locked]."""
        self.space = operator.space
        self.basis = rows[locked:]
        self.projected = np.zeros((len(self.basis), len(self.basis)))
        self.estimates = OrthogonalityEstimates(len(self.basis))
        self.length = 0
        self.coupling = math.inf  # T[j, j-1], which all residuals are multiples of
        self.threshold = 0.0
        self.norm = operator.norm  # a running estimate of ‖A‖
        self._operator = operator
        self._rows = rows
        self._locked = locked
        self._counts = counts
        self._restart_length = 0
        self._recent = (0.0, 0.0, 0.0)

    @property
    def full(self) -> bool:
        return self.length + 1 == len(self.basis)

    @property
    def bidiagonal(self) -> Array:
        """The paper's [B, γ·e]: a row for each left vector, a column for each right one."""
        return self.projected[1 : self.length + 1 : 2, 0 : self.length + 1 : 2]

    def expand(self) -> None:
        """Half a step of Algorithm 1. A breakdown ends the process, with coupling 0."""
        j, basis, projected = self.length, self.basis, self.projected
        new = basis[j + 1]
        square, self.space.position = -1.0, j + 1
        if j > self._restart_length:
            square = self._operator.apply_and_add(basis[j], new, self.coupling, basis[j - 1])
        else:
            self._operator.apply(basis[j], new)
        if 0 < j == self._restart_length:
            first = int(np.argmax(projected[1:j:2, j] != 0)) * 2 + 1
            self.space.subtract(new, projected[first:j:2, j], basis[first:j:2])
        norm = (
            self._orthogonalize_partly(new, square) if self.threshold else self._orthogonalize(new)
        )

        self._update_norm(norm)
        spans_everything = self._locked + j + 1 >= self.space.size
        if spans_everything or norm <= RESIDUAL_FLOOR * self.norm:
            norm = 0.0
            new.fill(0.0)
        else:
            divide(new, norm)
        projected[j + 1, j], projected[j, j + 1] = norm, -norm
        self.coupling = norm
        self.length += 1
        self._counts.steps += 1

    def shrink(self, left: Array, right: Array, bidiagonal: Array) -> None:
        """Restart in place, as (5.10), with P·left and Q·right; the next vector is last."""
        old, new = self.length + 1, 2 * left.shape[1] + 1
        combine(self.basis[0:old:2], right, self.basis[0:new:2])
        combine(self.basis[1:old:2], left, self.basis[1:new:2])
        self.projected.fill(0.0)
        self.projected[1:new:2, 0:new:2] = bidiagonal
        self.projected[0:new:2, 1:new:2] = -bidiagonal.T
        rotation = np.zeros((old, new))
        rotation[0::2, 0::2], rotation[1::2, 1::2] = right, left
        self.estimates.restart(rotation)
        self.length = self._restart_length = new - 1
        self._recent = (0.0, 0.0, 0.0)
        self._counts.restarts += 1

    def _orthogonalize(self, new: Array) -> float:
        self._counts.reorthogonalizations += 1
        return self.space.orthogonalize(new, self._rows[: self._locked + self.length + 1])

    def _orthogonalize_partly(self, new: Array, square: float) -> float:
        """Algorithm 2."""
        space, estimates, j = self.space, self.estimates, self.length
        if self._locked:
            space.project(new, self._rows[: self._locked])
            square = -1.0
        rounding = max(EPSILON * max(math.sqrt(space.size), 16) / 2, 4 * self._operator.noise)
        drift = estimates.predict(self.projected, j, rounding * self.norm)
        norm, worst = space.norm_with(new, abs(drift.item(blas.idamax(drift))), square)

        if norm < 1e-3 * self.norm or norm > 10 * self.norm:
            # Cancellation, or estimates that rest on too small a norm: trust none of them.
            self._project_next(drift, norm, first=0)
            before, norm = norm, space.norm(new)
            if norm < 0.9 * before:
                norm = space.orthogonalize(new, self._rows[: self._locked + j + 1])
            drift.fill(EPSILON * norm)
        elif worst >= self.threshold * norm:
            self._reorthogonalize(drift, norm, rounding)
            norm = space.norm(new)
        if norm:
            estimates.append(drift, norm)
        return norm

    def _reorthogonalize(self, drift: Array, norm: float, rounding: float) -> None:
        """Clean the last two vectors, as the loss would return through the one left out."""
        team, j, level = self.space.team, self.length, _INDEX_SET_REACH * self.threshold
        pair, (measured, removed) = self.basis[j : j + 2], np.zeros((2, j, 2))
        estimated = np.maximum(np.abs(self.estimates.loss[j, :j]), np.abs(drift[:j]) / norm)
        sets = index_sets(team.agree(estimated), level)
        weighted = self.space.weighted_pair(pair)
        for part in sets:
            measured[part] = dot_pair(self.basis[part], weighted)
        measured *= self.space.overlap(j, range(j, j + 2))
        team.sum(measured)
        # The estimates are cautious. Most true losses prove smaller than one step's rounding.
        for part in index_sets(np.abs(measured / [1, norm]).max(axis=1), min(level, rounding)):
            subtract_from_pair(self.basis[part], measured[part], pair)
            removed[part] = measured[part]
        self.estimates.correct(self.projected, drift, norm, sets, measured, removed)
        self._project_next(drift, norm, first=j)

    def _project_next(self, drift: Array, norm: float, first: int) -> None:
        """Ends each reorthogonalization: clean the next vector of all from `first` on."""
        j = self.length
        coefficients = self.space.project(self.basis[j + 1], self.basis[first : j + 1], first)
        self.estimates.discard(slice(first, j + 1), j, coefficients)
        drift[first:] = EPSILON * norm
        self._counts.reorthogonalizations += 1

    def _update_norm(self, latest: float) -> None:
        """The paper's estimate: the root of the largest row sum of TᵀT."""
        a, b, c = self._recent
        self._recent = (b, c, latest)
        root = math.sqrt
        row_sum = math.hypot(b, c, root(a) * root(b), root(c) * root(latest))
        self.norm = max(self.norm, row_sum, latest)
