"""The matrices A ⊗ block - s·I, which assume no symmetry of A."""

import numpy as np
from petsc4py import PETSc

from .._linear.shifted import by_blocks
from .._matrices import distributed
from .._matrices.entries import diagonal_rows, local_rows
from .._vectors.product import VecMap
from .._vectors.rounding import Array


def shifted_blocks(
    matrix: PETSc.Mat, block: Array, shift: float, scaling: Array | None
) -> PETSc.Mat:
    """Return M = A ⊗ block - s·I or, given the diagonal of D and a stored A, D⁻¹·M·D.

    The copies of each unknown lie side by side, so each rank keeps its own rows.
    """
    copies = len(block)
    local, size = (copies * count for count in matrix.getSizes()[0])
    distributed.require_indexable(size, "rows of the shifted system")
    if (rows := local_rows(matrix)) is None:
        return _shell(distributed.reference(matrix), block, shift, (local, size))
    first = copies * matrix.getOwnershipRange()[0]
    rows = by_blocks(rows, block) - diagonal_rows(np.full(local, shift), first, size)
    result = distributed.from_local_rows(rows, size, matrix.comm)
    if scaling is not None:
        right, left = result.createVecs()
        right.array_w[:], left.array_w[:] = scaling, 1 / scaling
        result.diagonalScale(left, right)
        right.destroy()
        left.destroy()
    return result


def _shell(matrix: PETSc.Mat, block: Array, shift: float, sizes: tuple[int, int]) -> PETSc.Mat:
    source, target = matrix.createVecs()

    def product(apply: VecMap, weights: Array) -> VecMap:
        def multiply(x: PETSc.Vec, y: PETSc.Vec) -> None:
            parts = x.array_r.reshape(-1, len(block))
            images = np.empty_like(parts)
            for part, image in zip(parts.T, images.T, strict=True):
                with source as entries:
                    entries[:] = part
                apply(source, target)
                image[:] = target.array_r
            y.array_w[:] = (images @ weights - shift * parts).ravel()

        return multiply

    forward, transposed = product(matrix.mult, block.T), product(matrix.multTranspose, block)
    owned = [matrix, source, target]
    return distributed.shell((sizes, sizes), matrix.comm, forward, owned, transposed)
