"""What solve() and solve_quadratic() return."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Result:
    """Conjugate pairs ±iσ, the wanted end first, with A·v = σ·B·u and A·u = -σ·B·v.

    Null vectors come two to an entry, as its u and v. Of an odd number, the last has u = v.

    From `solve_quadratic`, σ are the frequencies, and (u + iv)/√2 is the mode shape q of unit
    length, with (K + iσG - σ²M)·q = 0. The residuals are those of its linearization.

    Attributes
    ----------
    sigma
        One value per pair.
    U, V
        The vectors u and v: the columns of two arrays, or two lists of Vec for a PETSc Mat.
    residuals
        ‖Ax - λBx‖/‖λBx‖, recomputed from the matrices with B's diagonal scaled to one. Where σ
        is zero, or too small for that to reach the tolerance, it is relative to ‖A‖ instead.
    converged
        False only for the partial result in a `ConvergenceError`.
    matvecs, solves, restarts, reorthogonalizations
        The counts of products with A (checks and probe included), of linear solves, of
        restarts, and of steps that reorthogonalized.
    at_rounding_level
        For each pair, whether it passed only because its residual is down to rounding errors.
    relative_residuals
        ‖Ax - λBx‖/‖λBx‖ for every pair, those too. It is infinite for an inexact null vector.
    in_doubt
        For each pair, whether rounding in the matrices' entries leaves it open if σ is zero.
    left_out
        How many fixed or unused unknowns were left out. The vectors are zero there.
    """

    sigma: NDArray[np.float64]
    U: Any = field(repr=False)
    V: Any = field(repr=False)
    residuals: NDArray[np.float64]
    converged: bool
    matvecs: int
    solves: int
    restarts: int
    reorthogonalizations: int
    _unpaired: int | None = field(default=None, repr=False)  # the entry that has u = v
    at_rounding_level: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    relative_residuals: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    left_out: int = 0
    _hermitian: bool = field(default=False, repr=False)  # the matrix given was H = i·A
    in_doubt: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))

    @cached_property
    def eigenvalues(self) -> NDArray[Any]:
        """+iσ and -iσ of each pair in turn, or +σ and -σ for H = iA; an unpaired null vector
        gives one zero."""
        signed = np.array([sign * self.sigma[pair] for pair, sign in self._columns()], float)
        return signed if self._hermitian else signed * 1j + 0.0

    @cached_property
    def eigenvectors(self) -> Any:
        """(u ± iv)/√2, or (u ∓ iv)/√2 for H = iA, in the order of `eigenvalues`.

        They are the columns of a complex array or, for a PETSc Mat, a list of
        (real part, imaginary part) pairs of Vec.
        """
        columns = [(pair, -sign if self._hermitian else sign) for pair, sign in self._columns()]
        weights = [
            (math.sqrt(0.5), sign * math.sqrt(0.5)) if sign else (1.0, 0.0) for _, sign in columns
        ]
        if isinstance(self.U, list):
            return [
                (self.U[pair] * real, self.V[pair] * imaginary)
                for (pair, _), (real, imaginary) in zip(columns, weights, strict=True)
            ]
        pairs = [pair for pair, _ in columns]
        real, imaginary = np.reshape(weights, (-1, 2)).T
        return self.U[:, pairs] * real + 1j * self.V[:, pairs] * imaginary

    def _columns(self) -> list[tuple[int, int]]:
        return [
            (pair, sign)
            for pair in range(len(self.sigma))
            for sign in ((0,) if pair == self._unpaired else (1, -1))
        ]


class ConvergenceError(RuntimeError):
    """The solve ended short. `result` holds the pairs that did converge."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result)
