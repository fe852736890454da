"""Ritz approximations from a factorization, with residuals that cost no product.

A singular triplet B·d = θ·c of the small matrix gives u = P·c and v = Q·d, the paper's (3.9). Then

    A·v = θ·u,    A·u = -θ·v - γ·(eᵀ·c)·q,

so the residual is a known multiple of the next Lanczos vector q, by (4.37). At an odd length, half
a step later, u and v trade these roles.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, svd

from .._vectors.rounding import Array
from .._vectors.team import Team
from .factorization import Factorization


@dataclass(frozen=True)
class Ritz:
    """The singular triplets of B, the wanted end first. They are the same on all ranks.

    For a Hermitian operator they are T's eigenpairs: θ has a sign, and `left` is `right`.
    """

    theta: Array  # the Ritz values
    left: Array  # in each column, the weights of the left Lanczos vectors in u
    right: Array  # those of the right ones in v
    estimates: Array  # the signed Ritz estimates: each residual is this multiple of the next vector
    largest: float  # the largest |θ|

    @property
    def residuals(self) -> Array:
        """The residual norms of the unit eigenvectors (u ± iv)/√2, by (4.37)."""
        return np.abs(self.estimates) / math.sqrt(2)

    @property
    def null_residuals(self) -> Array:
        """‖A·v‖ for each v, which is its residual as a null vector. Its u need not be one."""
        return np.hypot(self.theta, self.estimates * (len(self.right) - len(self.left)))

    def permuted(self, order: NDArray[np.intp]) -> "Ritz":
        """Return the same approximations in this order."""
        left, right = self.left[:, order], self.right[:, order]
        return Ritz(self.theta[order], left, right, self.estimates[order], self.largest)

    def planes(self, part: slice) -> Array:
        """Return the columns v and u of each of these triplets, in the interleaved basis."""
        right, left = self.right[:, part], self.left[:, part]
        weights = np.zeros((len(right) + len(left), 2 * right.shape[1]))
        weights[0::2, 0::2], weights[1::2, 1::2] = right, left
        return weights


def extract(factorization: Factorization, smallest: bool) -> Ritz:
    """Return the Ritz approximations of the factorization, from its small or its large end.

    At an odd length B has a spare column, whose null vector comes with θ = 0 and no u.
    """
    length = factorization.length
    rows, columns = length // 2, (length + 1) // 2
    left, theta, right = _agreed_svd(
        factorization.space.team, factorization.bidiagonal[:rows, :columns]
    )
    estimates = factorization.beta * (right if length % 2 else left)[-1]
    order = slice(None, None, -1 if smallest else 1)
    return Ritz(theta[order], left[:, order], right[:, order], estimates[order], theta[0])


def _agreed_svd(team: Team, matrix: Array) -> tuple[Array, Array, Array]:
    """Return the left vectors, values and right vectors that rank 0 computes, on all ranks."""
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
