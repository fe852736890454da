"""Solves with a well-conditioned B, as a mass matrix is, by a fixed polynomial in it.

Its few dozen packed products move less memory than a factor's two triangles, and need no set-up.
"""

import math

import numpy as np
from petsc4py import PETSc
from scipy.linalg import eigvalsh_tridiagonal

from .._products.blocks import Blocks
from .._products.packed import pack_whole
from .._vectors.kernels import axpy, divide
from .._vectors.rounding import Array, leja_order
from .._vectors.space import Space
from .._vectors.storage import Block

LEAST_ROWS = 50_000  # the factors of a smaller B are cheap
_GREATEST_CONDITION = 10  # with the diagonal scaled to one
# Beyond the second, reorthogonalizing more often costs what the lower degree saves.
_FINEST, _COARSEST = 1e-13, 1e-11
_LANCZOS_STEPS, _MARGIN = 20, 1.02


class ChebyshevSolver:
    def __init__(
        self, space: Space, mass: PETSc.Mat, lowest: float, highest: float, accuracy: float
    ) -> None:
        assert space.equilibration is not None
        self.accuracy = accuracy
        # Once it has passed the trial: an eigenvalue this much lower would have left a residual.
        self.condition = 10 * highest / lowest
        self._scaling, self._roots = space.equilibration, 1 / space.equilibration
        scaled, vector = mass.duplicate(copy=True), mass.createVecLeft()
        vector.array_w[:] = self._scaling
        scaled.diagonalScale(vector, vector)
        self._off_diagonal = pack_whole(Blocks(scaled), space.team.comm, mirror_sign=1)
        scaled.destroy()
        vector.destroy()
        rate = math.acosh((highest + lowest) / (highest - lowest))
        self.degree = math.ceil(math.acosh(1 / accuracy) / rate)
        nodes = np.cos(np.pi * (np.arange(self.degree) + 0.5) / self.degree)
        roots = (highest + lowest + (highest - lowest) * nodes) / 2
        roots = roots[leja_order(roots, roots)]
        self._weights = space.team.agree(1 / roots)
        self._residuals = Block(2, space.local_size).rows

    def __call__(self, right_side: Array, y: Array) -> Array:
        """Returns the scaled residual."""
        np.multiply(right_side, self._scaling, out=self._residuals[0])
        y.fill(0.0)
        self._off_diagonal.relax(y, self._residuals, self._weights)
        y *= self._scaling
        return self._residuals[self.degree % 2]

    def multiply(self, x: Array, y: Array) -> None:
        """y = B·x, faster than by MatMult."""
        scaled = np.multiply(x, self._roots, out=self._residuals[0])
        self._off_diagonal.multiply(scaled, y, 1.0, scaled, 1.0)
        y *= self._roots

    def close(self) -> None:
        self._off_diagonal.close()


def solver_for(space: Space, mass: PETSc.Mat, accuracy: float) -> ChebyshevSolver | None:
    """None if B's condition is too large, or a trial shows that its estimate was wrong."""
    assert space.equilibration is not None
    lowest, highest = _extreme_eigenvalues(space)
    if not 0 < highest <= _GREATEST_CONDITION * lowest:
        return None
    accuracy = min(max(accuracy, _FINEST), _COARSEST)
    solver = ChebyshevSolver(space, mass, lowest / _MARGIN, highest * _MARGIN, accuracy)
    x, y = Block(2, space.local_size).rows
    space.randomize(x)
    x /= np.square(space.equilibration)
    if space.length(solver(x, y)) <= 2 * accuracy * space.length(x * space.equilibration):
        return solver
    solver.close()
    return None


def _extreme_eigenvalues(space: Space) -> tuple[float, float]:
    """Of B with its diagonal scaled to one, by Lanczos."""
    assert space.mass is not None
    assert space.equilibration is not None
    (previous, current, following), scaling = Block(3, space.local_size).rows, space.equilibration
    space.randomize(current)
    current /= scaling
    diagonal: list[float] = []
    couplings = [space.length(current)]
    while len(diagonal) < _LANCZOS_STEPS and couplings[-1] > 1e-8:
        divide(current, couplings[-1])
        space.mass(current * scaling, following)
        following *= scaling
        diagonal.append(space.dot(current, following))
        axpy(-diagonal[-1], current, following)
        axpy(-couplings[-1], previous, following)
        couplings.append(space.length(following))
        previous, current, following = current, following, previous
    values = (
        eigvalsh_tridiagonal(diagonal, couplings[1:-1]) if couplings[2:] else np.array(diagonal)
    )
    lowest, highest = space.team.agree(values[[0, -1]])
    return float(lowest), float(highest)
