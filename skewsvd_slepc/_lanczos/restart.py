"""The ways to shrink a full factorization, as rotations of its small matrix."""

import math
from typing import NamedTuple

import numpy as np

from .._vectors.rounding import EPSILON, Array
from .factorization import Factorization
from .ritz import Ritz

_BAD_SHIFT_DISTANCE = 1e-3


class Compression(NamedTuple):
    """The arguments of Factorization.shrink."""

    left: Array
    right: Array
    bidiagonal: Array


def compress(
    factorization: Factorization, ritz: Ritz, wanted: int, kind: str, smallest: bool
) -> Compression:
    """The same rotations on all ranks."""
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

    A cycle of d steps gains about d·√gap, where the gap runs from the last wanted value to the
    first discarded one, relative to the spread of the discarded ones.
    """
    steps = len(theta)
    spare = steps - wanted
    least = min(wanted + 3 * spare // 10, steps - 1)
    most = max(least, steps - max(2, 4 * spare // 10))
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
    """The unwanted Ritz values, harmonic at the small end; bad ones (5.9) go to the far end."""
    values = np.linalg.svd(bidiagonal)[1][::-1] if smallest else ritz.theta
    shifts, last = values[keep:], ritz.theta[wanted - 1]
    residual = ritz.residuals[wanted - 1]
    edge, far_end = (last + residual, ritz.theta[-1]) if smallest else (last - residual, 0.0)
    return np.where(np.abs(edge - shifts) <= _BAD_SHIFT_DISTANCE * last, far_end, shifts)


def implicit(bidiagonal: Array, shifts: Array) -> Compression:
    """Section 5.2: one implicit QR step on BᵀB per shift, by Givens rotations on B."""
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

    inner, outer = upper[keep - 1] * scale, bidiagonal[-1, -1] * left[keep - 1, -1]
    coupling = math.hypot(inner, outer)
    basis = np.zeros((steps + 1, keep + 1))
    basis[:steps, :keep] = right[:keep].T
    basis[:, keep] = np.append(right[keep] * inner, outer) / coupling if coupling else 0.0
    if not coupling:
        basis[steps, keep] = 1.0
    shrunk = np.zeros((keep, keep + 1))
    np.fill_diagonal(shrunk, np.array(diagonal[:keep]) * scale)
    np.fill_diagonal(shrunk[:, 1:], [*(np.array(upper[: keep - 1]) * scale), coupling])
    return Compression(left[:keep].T, basis, shrunk)


def _chase(
    diagonal: list[float], upper: list[float], span: range, shift: float, left: Array, right: Array
) -> None:
    """One Golub-Kahan step on the block whose superdiagonal is upper[span]."""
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
    """The rotation that takes (a, b) to (r, 0), accumulated into two_rows."""
    radius = math.hypot(a, b)
    cos, sin = (a / radius, b / radius) if radius else (1.0, 0.0)
    two_rows[:] = np.array([[cos, sin], [-sin, cos]]) @ two_rows
    return cos, sin, radius
