"""Dense references that stay accurate on stiff pencils.

A pencil is brought to a matrix whose stiffness lies in the scales of its columns alone.
Jacobi's SVD gives the small values of such a matrix to full relative accuracy.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from .harness import dense

EPS = np.finfo(float).eps


@dataclass(frozen=True)
class Spectrum:
    """The finite nonzero σ, one per pair and ascending, and how far rounding can move each.

    `zeros` counts the null vectors of A, but for those that B shares.
    """

    sigma: np.ndarray
    bounds: np.ndarray
    zeros: int = 0

    def times(self, factor):
        return Spectrum(factor * self.sigma, factor * self.bounds, self.zeros)

    def by_pairs(self, with_zeros=True):
        """Values and bounds as a Result lists them, with two null vectors to an entry."""
        padding = np.zeros((self.zeros + 1) // 2 * with_zeros)
        return np.r_[padding, self.sigma], np.r_[padding, self.bounds]


def known(sigma, zeros=0):
    """From a closed form, for a problem in which rounding does not matter."""
    return Spectrum(np.sort(sigma), np.zeros(len(sigma)), zeros)


def first_order(matrix, mass, zeros):
    """For a B that is well-conditioned once its diagonal is one, or None."""
    matrix = dense(matrix)
    mass = np.eye(len(matrix)) if mass is None else dense(mass)
    inverse = _inverse_factor(mass)
    sigma, vectors = _planes(inverse.T @ matrix @ inverse, zeros)
    vectors = inverse @ vectors
    return Spectrum(sigma, EPS * (_form(matrix, vectors) + sigma * _form(mass, vectors)), zeros)


def second_order(stiffness, mass, coriolis, rigid=0, zeros=0):
    """For A = [[0, K], [-K, -G]] and B = diag(K, M), where K has the nullity `rigid`."""
    stiffness, mass, coriolis = dense(stiffness), dense(mass), dense(coriolis)
    rank, inverse = len(mass) - rigid, _inverse_factor(mass)
    root, order = _graded_factor(stiffness, mass.diagonal() ** -0.5, rank)
    frequencies, modes, strains = _jacobi((root @ inverse[order]).T)
    modes = inverse @ modes
    # In the coordinates of the modes at rest, each stiffness has a row and a column of its own.
    coupling = np.eye(rank, len(mass)) * frequencies[:, None]
    if coriolis.any():
        spinning = modes.T @ coriolis @ modes
        standard = np.block([[np.zeros((rank, rank)), coupling], [-coupling.T, -spinning]])
        sigma, vectors = _planes(standard, zeros)
    else:
        ascending = np.argsort(frequencies)
        sigma = frequencies[ascending]
        vectors = np.r_[np.eye(rank), 1j * np.eye(len(mass), rank)][:, ascending] / np.sqrt(2)

    def bounds(velocities):
        elastic = 3 * _form(stiffness, velocities) / sigma
        return EPS * (elastic + _form(coriolis, velocities) + sigma * _form(mass, velocities))

    result = bounds(modes @ vectors[rank:])
    if not rigid:
        # A penalty magnifies the noise in a low mode's velocities, but not in its displacements.
        shapes = scipy.linalg.solve_triangular(root, strains @ vectors[:rank])[np.argsort(order)]
        result = np.minimum(result, bounds(shapes * sigma))
    return Spectrum(sigma, result, zeros)


def _form(matrix, vectors):
    """|x|ᵀ·|matrix|·|x| for each column."""
    return np.sum(np.abs(vectors) * (np.abs(matrix) @ np.abs(vectors)), axis=0)


def _inverse_factor(mass):
    """W with Wᵀ·mass·W = I."""
    return scipy.linalg.solve_triangular(scipy.linalg.cholesky(mass), np.eye(len(mass)))


def _graded_factor(stiffness, weights, rank):
    """R of `rank` rows, the stiffest first, and the order of the unknowns in which K = RᵀR."""
    factor, pivots, reached, _ = lapack.dpstrf(stiffness * np.outer(weights, weights), tol=0.0)
    if reached < rank:
        raise np.linalg.LinAlgError("rounding has made K singular")
    return np.triu(factor)[:rank] / weights[pivots - 1], pivots - 1


def _planes(skew, zeros):
    """The nonzero σ in ascending order, and a complex unit eigenvector for each."""
    values, left, right = _jacobi(skew)
    assert (len(skew) - zeros) % 2 == 0
    chosen = np.argsort(values)[zeros::2]
    return values[chosen], (left + 1j * right)[:, chosen] / np.sqrt(2)


def _jacobi(matrix):
    """The singular values of a tall or square matrix, and all its left and right vectors."""
    values, left, right, scales, _, info = lapack.dgejsv(matrix, joba=2, jobu=1, jobr=0, jobp=0)
    assert info == 0
    return values * scales[0] / scales[1], left, right
