"""Assembles Q(s) = K + sG + s²M + s·P, for a real or an imaginary s. P is a diagonal pad.

For a free body, K's rounding errors would drown s²M at a small shift. So Q is formed in coordinates
in which each pin's unknown is the amount of one rigid motion. K is exactly zero in those rows and
columns, and G and M are dense there. The fixed unknowns get rows of the identity.
"""

from typing import Any

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from .._linear.shifted import OVER_I, by_blocks
from .._matrices import distributed
from .._matrices.entries import diagonal_rows
from .._vectors.rounding import Array
from .coefficients import Coefficient, Coefficients
from .fixed_nodes import rows_without
from .rigid import RigidMotions


class Shifted:
    """Builds the matrices of one quadratic. All methods are collective."""

    def __init__(self, coefficients: Coefficients, rigid: RigidMotions) -> None:
        self._coefficients, self._rigid = coefficients, rigid
        matrix = coefficients.stiffness.matrix
        self._comm, self._place = matrix.comm, (matrix.getOwnershipRange()[0], matrix.getSize()[0])
        self._held = coefficients.fixed.copy()
        self._held[rigid.pins] = True

    def real(self, shift: float, pad: Array) -> PETSc.Mat:
        """Return Q(s), whose symmetric part is definite."""
        rows = self._even_part(shift * shift, shift * pad)
        if not self._coefficients.coriolis.is_zero:
            rows = rows + shift * self._rows(self._coefficients.coriolis, mirror_sign=-1)
        return distributed.from_local_rows(rows, self._place[1], self._comm)

    def imaginary(self, shift: float, pad: Array) -> PETSc.Mat:
        """Return the Hermitian K - τ²M - τP + iτG, as a real symmetric matrix.

        Unless G is zero it has twice the order, and the real and imaginary parts alternate.
        """
        rows, size = self._even_part(-shift * shift, -shift * pad), self._place[1]
        if not self._coefficients.coriolis.is_zero:
            size *= 2
            distributed.require_indexable(size, "rows of the shifted system")
            coriolis = shift * self._rows(self._coefficients.coriolis, mirror_sign=-1)
            rows = by_blocks(rows, np.eye(2)) - by_blocks(coriolis, OVER_I)
        matrix = distributed.from_local_rows(rows, size, self._comm)
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return matrix

    def _even_part(self, square: float, pad: Array) -> Any:
        coefficients = self._coefficients
        coefficients.require_entries("a shift, for a target, an interval or a singular K,")
        stiffness = rows_without(coefficients.stiffness.matrix, self._held)
        diagonal = diagonal_rows(coefficients.fixed + pad, *self._place)
        return stiffness + square * self._rows(coefficients.mass, mirror_sign=1) + diagonal

    def _rows(self, coefficient: Coefficient, mirror_sign: int) -> Any:
        """Return this rank's rows of G or M, in the coordinates of the rigid motions."""
        rows, rigid = rows_without(coefficient.matrix, self._held), self._rigid
        if not rigid.count:
            return rows
        team, (first, size) = self._coefficients.space.team, self._place
        images = np.array([coefficient.times(motion) for motion in rigid.basis])
        corner = team.sum(rigid.basis @ images.T)
        columns = images.T * ~self._held[:, None]
        owners = team.comm.allgather(rigid.own)
        mirrored = np.vstack(team.comm.alltoall([columns[:, own] for own in owners])).T
        columns[rigid.pins] = (corner + mirror_sign * corner.T)[rigid.own] / 2
        all_pins = np.concatenate(team.comm.allgather(rigid.pins + first))
        return (
            rows
            + scipy.sparse.csr_matrix(columns) @ _selection(all_pins, size)
            + _selection(rigid.pins, len(columns)).T
            @ scipy.sparse.csr_matrix(mirror_sign * mirrored)
        ).tocsr()


def _selection(indices: Any, size: int) -> Any:
    """Return these rows of the identity."""
    pattern = indices, np.arange(len(indices) + 1)
    return scipy.sparse.csr_matrix((np.ones(len(indices)), *pattern), (len(indices), size))
