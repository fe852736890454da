"""The ways to shrink a full factorization, as rotations of its small matrix.

Each finds matrices L and R with orthonormal columns such that P·L and [Q, q]·R satisfy the Lanczos
relations again, with Lᵀ·[B, γ·e]·R for the small matrix. Only R's last column may involve q, whose
product is not known yet.

- Thick restart keeps Ritz vectors: Wu and Simon, SIAM J. Matrix Anal. Appl. 22, 2000, and for
  bidiagonalization Baglama and Reichel, SIAM J. Sci. Comput. 27, 2005.
- At the small end it keeps harmonic Ritz vectors, as Baglama and Reichel do. On `ill_conditioned`
  the ordinary ones take 53% more products.
- Implicit restart is the paper's Section 5.2, after Sorensen, SIAM J. Matrix Anal. Appl. 13, 1992.
  With exact shifts it keeps the same space, but leaves B bidiagonal.
"""

import math
from typing import NamedTuple

import numpy as np

from .._vectors.rounding import EPSILON, Array
from .factorization import Factorization
from .ritz import Ritz

# A restart keeps at least so many percent of the unwanted Ritz vectors, and frees at least so many.
# On `bare`, always keeping none takes 2.2 times the products, but the bounds matter little. With 0
# or 50 for the first, the products rise by under 1%. With 10 for the second they fall by 0.3% and
# the restarts double, and with 60 they rise by 1.7%.
_LEAST_KEPT_PERCENT, _LEAST_FREED_PERCENT = 30, 40
_LEAST_FREED = 2  # vectors, where there is room, as the discarded values need a spread
# A shift this close to the last wanted value, relative to it, would damp that too: the paper's
# (5.9).
_BAD_SHIFT_DISTANCE = 1e-3


class Compression(NamedTuple):
    """L, R and the new small matrix, which are the arguments of Factorization.shrink."""

    left: Array
    right: Array
    bidiagonal: Array


def compress(
    factorization: Factorization, ritz: Ritz, wanted: int, kind: str, smallest: bool
) -> Compression:
    """Return the restart of this kind, thick or implicit. It is the same on all ranks."""
    bidiagonal, keep = factorization.bidiagonal, how_many_to_keep(ritz.theta, wanted)
    if kind == "implicit":
        local = implicit(bidiagonal, exact_shifts(bidiagonal, ritz, wanted, keep, smallest))
    elif smallest:
        local = harmonic(bidiagonal, keep)
    else:
        return thick(bidiagonal, ritz, keep)  # the Ritz vectors are agreed already
    return Compression(*map(factorization.space.team.agree, local))


def how_many_to_keep(theta: Array, wanted: int) -> int:
    """Choose the split of the Ritz values that promises most from the next cycle.

    By Chebyshev's bound a cycle of d steps gains about d·√gap. The gap in θ² runs from the last
    wanted value to the first discarded one, relative to the spread of the discarded ones. This is
    the dynamic thick restart of Stathopoulos, Saad and Wu, SIAM J. Sci. Comput. 19, 1998.
    """
    steps = len(theta)
    spare = steps - wanted
    least = min(wanted + _LEAST_KEPT_PERCENT * spare // 100, steps - 1)
    most = max(least, steps - max(_LEAST_FREED, _LEAST_FREED_PERCENT * spare // 100))
    if least == most or not theta.max():
        return least
    squares = (theta / theta.max()) ** 2
    kept = np.arange(least, most + 1)
    spread = np.maximum(np.abs(squares[kept] - squares[-1]), EPSILON)
    gain = (steps - kept) * np.sqrt(np.abs(squares[wanted - 1] - squares[kept]) / spread)
    return int(kept[np.argmax(gain)])


def thick(bidiagonal: Array, ritz: Ritz, keep: int) -> Compression:
    """Keep the leading Ritz vectors themselves, and the next Lanczos vector."""
    steps = len(bidiagonal)
    left = ritz.left[:, :keep]
    right = np.zeros((steps + 1, keep + 1))
    right[:steps, :keep] = ritz.right[:, :keep]
    right[steps, keep] = 1.0
    arrow = np.column_stack([np.diag(ritz.theta[:keep]), bidiagonal[-1, -1] * left[-1]])
    return Compression(left, right, arrow)


def harmonic(bidiagonal: Array, keep: int) -> Compression:
    """Keep the smallest harmonic Ritz vectors, which come from [B, γ·e] in place of B."""
    left, _, right = np.linalg.svd(bidiagonal)
    left, right = left[:, -keep:], right[-keep - 1 :].T
    # Only the last of the right vectors may involve the one whose product is not yet known.
    right = right @ np.linalg.qr(right[-1:].T, mode="complete")[0][:, ::-1]
    right[-1, :-1] = 0.0
    return Compression(left, right, left.T @ bidiagonal @ right)


def exact_shifts(bidiagonal: Array, ritz: Ritz, wanted: int, keep: int, smallest: bool) -> Array:
    """Return the unwanted Ritz values as shifts, or at the small end the harmonic ones.

    A bad shift, by (5.9), is moved to the far end of the spectrum.
    """
    values = np.linalg.svd(bidiagonal)[1][::-1] if smallest else ritz.theta
    shifts, last = values[keep:], ritz.theta[wanted - 1]
    residual = ritz.residuals[wanted - 1]
    edge, far_end = (last + residual, ritz.theta[-1]) if smallest else (last - residual, 0.0)
    return np.where(np.abs(edge - shifts) <= _BAD_SHIFT_DISTANCE * last, far_end, shifts)


def implicit(bidiagonal: Array, shifts: Array) -> Compression:
    """Take one implicit QR step on BᵀB for each shift, by Givens rotations on B."""
    steps = len(bidiagonal)
    keep = steps - len(shifts)
    scale = np.abs(bidiagonal).max()
    diagonal = (np.diag(bidiagonal) / scale).tolist()
    upper = (np.diag(bidiagonal, 1)[:-1] / scale).tolist()
    left, right = np.eye(steps), np.eye(steps)  # transposed, so that rotations act on rows
    for shift in (shifts[::-1] / scale).tolist():
        # A bulge cannot cross a negligible entry, so each block gets a step of its own.
        ends = [i + 1 for i, entry in enumerate(upper) if abs(entry) <= EPSILON]
        for start, stop in zip([0, *ends], [*ends, steps], strict=True):
            if stop < steps:
                upper[stop - 1] = 0.0
            _chase(diagonal, upper, range(start, stop - 1), shift, left, right)

    # The new residual has a part inside the old basis, and one along the old next vector.
    inner, outer = upper[keep - 1] * scale, bidiagonal[-1, -1] * left[keep - 1, -1]
    gamma = math.hypot(inner, outer)
    basis = np.zeros((steps + 1, keep + 1))
    basis[:steps, :keep] = right[:keep].T
    basis[:, keep] = np.append(right[keep] * inner, outer) / gamma if gamma else 0.0
    if not gamma:
        basis[steps, keep] = 1.0
    shrunk = np.zeros((keep, keep + 1))
    np.fill_diagonal(shrunk, np.array(diagonal[:keep]) * scale)
    np.fill_diagonal(shrunk[:, 1:], [*(np.array(upper[: keep - 1]) * scale), gamma])
    return Compression(left[:keep].T, basis, shrunk)


def _chase(
    diagonal: list[float], upper: list[float], span: range, shift: float, left: Array, right: Array
) -> None:
    """Chase the bulge of one Golub-Kahan step through the block with superdiagonal upper[span]."""
    if not span:
        return
    top = diagonal[span.start]
    pivot, bulge = (top - shift) * (top + shift), top * upper[span.start]
    for i in span:
        cos, sin, radius = _givens(pivot, bulge, right[i : i + 2])
        if i > span.start:
            upper[i - 1] = radius
        pivot, upper[i] = cos * diagonal[i] + sin * upper[i], cos * upper[i] - sin * diagonal[i]
        bulge, below = sin * diagonal[i + 1], cos * diagonal[i + 1]
        cos, sin, diagonal[i] = _givens(pivot, bulge, left[i : i + 2])
        upper[i], diagonal[i + 1] = cos * upper[i] + sin * below, cos * below - sin * upper[i]
        if i + 1 < span.stop:
            pivot, bulge = upper[i], sin * upper[i + 1]
            upper[i + 1] *= cos


def _givens(a: float, b: float, two_rows: Array) -> tuple[float, float, float]:
    """Apply the rotation that takes (a, b) to (r, 0) to two rows, and return cos, sin and r."""
    radius = math.hypot(a, b)
    cos, sin = (a / radius, b / radius) if radius else (1.0, 0.0)
    two_rows[:] = np.array([[cos, sin], [-sin, cos]]) @ two_rows
    return cos, sin, radius
