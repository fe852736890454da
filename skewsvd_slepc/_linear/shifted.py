"""The real matrices behind a shift: A - s·B, and the one of twice the order for A - iτ·B."""

from typing import Any

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from .._matrices import distributed
from .._matrices.entries import diagonal_rows, local_rows
from .._vectors.rounding import Array

OVER_I = np.array([[0.0, 1.0], [-1.0, 0.0]])  # divides by i, on a real and an imaginary part


def shifted(matrix: PETSc.Mat, mass: PETSc.Mat | None, shift: float, pad: Array) -> PETSc.Mat:
    """Return A - s·B - diag(pad), which is regular where its symmetric part is definite."""
    if (parts := _stored(matrix, mass, shift, pad)) is not None:
        return distributed.from_local_rows(parts[0] - parts[1], matrix.getSize()[0], matrix.comm)
    act = _Action(matrix, mass, shift, pad)

    def multiply(x: PETSc.Vec, y: PETSc.Vec, sign: int = 1) -> None:
        skew, symmetric = act(x.array_r)
        y.array_w[:] = sign * skew - symmetric

    return distributed.shell(
        matrix.getSizes(), matrix.comm, multiply, act.owned, lambda x, y: multiply(x, y, -1)
    )


def real_equivalent(
    matrix: PETSc.Mat, mass: PETSc.Mat | None, shift: float, pad: Array
) -> PETSc.Mat:
    """Return the symmetric [[-τB, A], [-A, -τB]], which is -iA - τB on real and imaginary parts.

    Those alternate, so each rank keeps its own rows. Its eigenvalues are ±σ - τ, each twice.
    """
    local, size = matrix.getSizes()[0]
    distributed.require_indexable(2 * size, "rows of the shifted system")
    if (parts := _stored(matrix, mass, shift, pad)) is not None:
        rows = by_blocks(parts[0], OVER_I) - by_blocks(parts[1], np.eye(2))
        result = distributed.from_local_rows(rows, 2 * size, matrix.comm)
        result.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return result
    act = _Action(matrix, mass, shift, pad)

    def multiply(x: PETSc.Vec, y: PETSc.Vec) -> None:
        real, imaginary = act(x.array_r[0::2]), act(x.array_r[1::2])
        y.array_w[0::2], y.array_w[1::2] = imaginary[0] - real[1], -real[0] - imaginary[1]

    sizes = (2 * local, 2 * size)
    return distributed.shell((sizes, sizes), matrix.comm, multiply, act.owned, multiply)


def by_blocks(rows: Any, block: Array) -> Any:
    """Return the rows with each entry times this square block."""
    # With no explicit zeros, the two halves of a bipartite matrix come apart.
    shape = (len(block) * rows.shape[0], len(block) * rows.shape[1])
    if not rows.nnz:
        return scipy.sparse.csr_matrix(shape)
    return scipy.sparse.kron(rows, scipy.sparse.coo_matrix(block), format="csr")


def _stored(
    matrix: PETSc.Mat, mass: PETSc.Mat | None, shift: float, pad: Array
) -> tuple[Any, Any] | None:
    """Return this rank's rows of A and of s·B + diag(pad)."""
    place = matrix.getOwnershipRange()[0], matrix.getSize()[0]
    skew = local_rows(matrix)
    weight = diagonal_rows(np.ones(len(pad)), *place) if mass is None else local_rows(mass)
    if skew is None or weight is None:
        return None
    return skew, shift * weight + diagonal_rows(pad, *place)


class _Action:
    """A·x and (s·B + diag(pad))·x, for local entries x."""

    def __init__(self, matrix: PETSc.Mat, mass: PETSc.Mat | None, shift: float, pad: Array) -> None:
        self._matrices = [distributed.reference(one) for one in (matrix, mass) if one is not None]
        self._source, self._target = matrix.createVecs()
        self._shift, self._pad = shift, pad
        self.owned = [*self._matrices, self._source, self._target]

    def __call__(self, x: Any) -> tuple[Any, Any]:
        with self._source as entries:
            entries[:] = x
        images = []
        for matrix in self._matrices:
            matrix.mult(self._source, self._target)
            images.append(self._target.array_r.copy())
        return images[0], self._shift * (*images, x)[1] + self._pad * x
