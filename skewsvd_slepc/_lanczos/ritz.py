"""Ritz approximations from a factorization, with residuals that cost no product."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, svd

from .._vectors.rounding import Array
from .._vectors.team import Team
from .factorization import Factorization


@dataclass(frozen=True)
class Ritz:
    """The singular triplets of B (Section 3.2), the wanted end first; the same on all ranks."""

    theta: Array
    left: Array
    right: Array
    tails: Array  # the multiple of the next Lanczos vector that each triplet's residual is
    top: float  # the largest |θ|

    @property
    def residuals(self) -> Array:
        """Of the unit eigenvectors (u ± iv)/√2, by (4.37)."""
        return np.abs(self.tails) / math.sqrt(2)

    @property
    def null_residuals(self) -> Array:
        """Of each v, taken for a null vector. Where θ = 0, u need not be one."""
        return np.hypot(self.theta, self.tails * (len(self.right) - len(self.left)))

    def planes(self, part: slice) -> Array:
        """The columns v, u of each of these triplets, in terms of the interleaved basis."""
        right, left = self.right[:, part], self.left[:, part]
        weights = np.zeros((len(right) + len(left), 2 * right.shape[1]))
        weights[0::2, 0::2], weights[1::2, 1::2] = right, left
        return weights


def extract(factorization: Factorization, smallest: bool) -> Ritz:
    """At an odd length B has a spare column; its null vector comes with θ = 0 and no partner."""
    length = factorization.length
    rows, columns = length // 2, (length + 1) // 2
    left, theta, right = _agreed_svd(
        factorization.space.team, factorization.bidiagonal[:rows, :columns]
    )
    tails = factorization.coupling * (right if length % 2 else left)[-1]
    order = slice(None, None, -1 if smallest else 1)
    return Ritz(theta[order], left[:, order], right[:, order], tails[order], theta[0])


def _agreed_svd(team: Team, matrix: Array) -> tuple[Array, Array, Array]:
    rows, columns = matrix.shape
    packed: Array = np.zeros((rows + 1 + columns, columns))
    if not rows:
        packed[-1] = 1.0
    elif team.rank == 0:
        # LAPACK's own scaling would round, and let the matrix's scale change the run.
        exponent = math.frexp(np.abs(matrix).max())[1]
        matrix = np.ldexp(matrix, -exponent)
        left, theta, right, failure = lapack.dgesdd(matrix)
        if failure:  # divide and conquer, rarely, does not converge
            left, theta, right = svd(matrix, lapack_driver="gesvd")
        theta = np.ldexp(theta, exponent)
        packed[:rows, :rows], packed[rows, :rows], packed[rows + 1 :] = left, theta, right.T
    packed = team.agree(packed)
    return packed[:rows], packed[rows], packed[rows + 1 :]
