"""The SSLBD process as an object that expands and shrinks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._products.compiled import Compiled
from .._vectors.kernels import axpy, combine, dot_pair, subtract_from_pair
from .._vectors.rounding import EPSILON, RESIDUAL_FLOOR, Array
from .._vectors.space import Space
from .orthogonality import OrthogonalityEstimates, index_sets
from .steps import Steps

# An index set takes in the estimates within this factor of the threshold. Left out, they would
# set off another reorthogonalization within a few steps.
_INDEX_SET_REACH = 1e-3
# Of a new vector's norm, over the operator's. Below it there was cancellation, and above it the
# estimates rest on too small a norm.
_USUAL_RANGE = (1e-3, 10.0)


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

    def compiled(self) -> Compiled | None:
        """The same map, if C can apply it by itself and the inner product is the Euclidean one."""
        return None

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
        self.threshold = 0.0
        self._steps = Steps(self.basis, self.projected, self.estimates, operator.norm)
        self._operator = operator
        self._compiled: Compiled | None = None
        self._rows = rows
        self._locked = locked
        self._counts = counts
        self._rounding = max(EPSILON * max(math.sqrt(self.space.size), 16) / 2, 4 * operator.noise)

    @property
    def length(self) -> int:
        return self._steps.length

    @property
    def coupling(self) -> float:
        """The last vector's norm before it was scaled. All residuals are multiples of it."""
        return self._steps.coupling

    @property
    def norm(self) -> float:
        """A running estimate of ‖A‖."""
        return self._steps.norm

    @property
    def full(self) -> bool:
        return self.length + 1 == len(self.basis)

    @property
    def bidiagonal(self) -> Array:
        """The paper's [B, γ·e]: a row for each left vector, a column for each right one."""
        return self.projected[1 : self.length + 1 : 2, 0 : self.length + 1 : 2]

    def expand(self, most: int = 1) -> int:
        """Half a step of Algorithm 1, or several if all but the last need no decision. Returns
        how many. A breakdown ends the process, with coupling 0."""
        steps, first = self._steps, self._steps.length
        square = self._form_next(most)
        new = self.basis[steps.length + 1]
        norm = (
            self._orthogonalize_partly(new, square) if self.threshold else self._orthogonalize(new)
        )
        spans_everything = self._locked + steps.length + 1 >= self.space.size
        steps.accept(norm, 1.0 if spans_everything else RESIDUAL_FLOOR)
        self._counts.steps += steps.length - first
        return steps.length - first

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
        self._steps.restart(new - 1)
        self._counts.restarts += 1

    def _form_next(self, most: int) -> float:
        """Returns this rank's part of its norm's square if that came for free, or -1."""
        steps, basis, space, j = self._steps, self.basis, self.space, self._steps.length
        space.position = j + 1
        if j == steps.kept:
            self._operator.apply(basis[j], basis[j + 1])
            if j:
                first = int((self.projected[1:j:2, j] != 0).argmax()) * 2 + 1
                space.subtract(basis[j + 1], self.projected[first:j:2, j], basis[first:j:2])
            return -1.0
        if most > 1 and self.threshold and not self._locked:
            self._compiled = self._compiled or self._operator.compiled()
            if self._compiled is not None:
                most = min(most, len(basis) - 1 - j, space.size - j)
                limits = self._rounding, self.threshold, *_USUAL_RANGE
                square = steps.run(self._compiled, most, *limits)
                space.position = steps.length + 1
                return square
        return self._operator.apply_and_add(basis[j], basis[j + 1], steps.coupling, basis[j - 1])

    def _orthogonalize(self, new: Array) -> float:
        self._counts.reorthogonalizations += 1
        self.estimates.drift.fill(0.0)
        return self.space.orthogonalize(new, self._rows[: self._locked + self.length + 1])

    def _orthogonalize_partly(self, new: Array, square: float) -> float:
        """Algorithm 2."""
        space, steps, (low, high) = self.space, self._steps, _USUAL_RANGE
        if self._locked:
            space.project(new, self._rows[: self._locked])
            square = -1.0
        norm, worst = space.norm_with(new, steps.predict(self._rounding), square)
        if not low * steps.norm <= norm <= high * steps.norm:
            drift = self.estimates.drift[: steps.length + 1]
            self._project_next(drift, norm, first=0)
            before, norm = norm, space.norm(new)
            if norm < 0.9 * before:
                norm = space.orthogonalize(new, self._rows[: self._locked + steps.length + 1])
            drift.fill(EPSILON * norm)
        elif worst >= self.threshold * norm:
            self._reorthogonalize(self.estimates.drift[: steps.length + 1], norm)
            norm = space.norm(new)
        return norm

    def _reorthogonalize(self, drift: Array, norm: float) -> None:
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
        sizes = np.abs(measured)
        losses = np.maximum(sizes[:, 0], sizes[:, 1] / norm)
        for part in index_sets(losses, min(level, self._rounding)):
            subtract_from_pair(self.basis[part], measured[part], pair)
            removed[part] = measured[part]
        self._steps.correct(norm, sets, measured, removed)
        self._project_next(drift, norm, first=j)

    def _project_next(self, drift: Array, norm: float, first: int) -> None:
        """Ends each reorthogonalization: clean the next vector of all from `first` on."""
        j = self.length
        coefficients = self.space.project(self.basis[j + 1], self.basis[first : j + 1], first)
        self.estimates.discard(slice(first, j + 1), j, coefficients)
        drift[first:] = EPSILON * norm
        self._counts.reorthogonalizations += 1
