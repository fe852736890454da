"""The linear systems of the pencil (H·A, H), with the factor H cancelled.

    H                    becomes   I
    H·A - s·H            becomes   A - s·I
    its transpose        becomes   -A - s·I, as (H·A)ᵀ = -H·A
    -i·H·A - τ·H         becomes   -i·A - τ·I

The third is not the transpose of the second. One KSP holds one matrix, so the two are factorized
as the blocks of one. None of these is symmetric, and so none gives a count by inertia.
"""

import numpy as np
from petsc4py import PETSc

from .._errors import SolveError
from .._linear.packages import Kind
from .._linear.shared_ksp import SharedKsp
from .._linear.shifted import OVER_I
from .._linear.solves import Solves
from .._linear.systems import Systems
from .._matrices.entries import has_entries
from .._vectors.rounding import Array
from .._vectors.space import Space
from .quotient import Quotient
from .shifted import shifted_blocks
from .solves import Identity, Part, Reduced

_BOTH_SIGNS = np.diag([1.0, -1.0])


class CancelledSystems(Systems):
    """Solves with A, shifted by multiples of the identity."""

    def __init__(
        self, ksp: SharedKsp, space: Space, matrix: PETSc.Mat, approximation: PETSc.Mat
    ) -> None:
        """Take A, and the approximation to it that the preconditioner is built from."""
        self.iterative = ksp.iterative
        self._ksp, self._space, self._matrices = ksp, space, (matrix, approximation)
        self._size = space.local_size  # of the search's vectors

    def close(self) -> None:
        self._ksp.close()

    def regularize(self, row_sizes: Array) -> None:
        """Do nothing, as A - s·I is regular whatever null vectors H has."""

    def pad(self, shift: float) -> Array:
        return np.broadcast_to(0.0, self._size)

    def with_mass(self, accuracy: float = 0.0) -> Solves:
        return Identity(self._size)

    def with_matrix(self) -> Solves:
        if (scaling := self._scaling(1)) is None:  # so a preconditioner is given A itself
            return self._ksp.solves(self._matrices, Kind.SKEW, self._space.euclidean())[0]
        return Part(self._solves(np.eye(1), 0.0, Kind.SKEW, scaling), scaling, slice(None))

    def shifted(self, shift: float, dominant: bool) -> tuple[Solves, Solves]:
        # No shift makes the diagonal safe to pivot on, since A is not normal.
        scaling = self._scaling(2)
        both = self._solves(_BOTH_SIGNS, shift, Kind.SMALL_SHIFT, scaling)
        return Part(both, scaling, slice(0, None, 2)), Part(both, scaling, slice(1, None, 2))

    def real_equivalent(self, shift: float) -> Solves:
        scaling = self._scaling(2)
        return Part(self._solves(OVER_I, shift, Kind.SMALL_SHIFT, scaling), scaling, slice(None))

    def count_below(self, shift: float) -> int | None:
        return None

    def _scaling(self, copies: int) -> Array | None:
        """Return the D for which D⁻¹·A·D is factorized, so that no pivot depends on the units.

        It holds powers of two, which scale exactly. Each entry comes so many times.
        """
        equilibration = self._space.equilibration
        if equilibration is None or self.iterative or not all(map(has_entries, self._matrices)):
            return None
        return np.repeat(np.ldexp(1.0, np.frexp(equilibration)[1]), copies)

    def _solves(self, block: Array, shift: float, kind: Kind, scaling: Array | None) -> Solves:
        ksp, (matrix, approximation) = self._ksp, self._matrices
        ksp.close()
        built = other = ksp.own(shifted_blocks(matrix, block, shift, scaling))
        if approximation != matrix:
            other = ksp.own(shifted_blocks(approximation, block, shift, scaling))
        return ksp.solves((built, other), kind, self._space.euclidean())[0]


class QuotientSystems(CancelledSystems):
    """The same modulo H's null space, by solves with the whole of A."""

    def __init__(
        self, ksp: SharedKsp, quotient: Quotient, matrix: PETSc.Mat, approximation: PETSc.Mat
    ) -> None:
        super().__init__(ksp, quotient.whole.space, matrix, approximation)
        self._quotient, self._size = quotient, quotient.space.local_size

    def with_matrix(self) -> Solves:
        raise SolveError("A is singular, as its metric is")

    def shifted(self, shift: float, dominant: bool) -> tuple[Solves, Solves]:
        first, second = super().shifted(shift, dominant)
        return Reduced(first, self._quotient, 1), Reduced(second, self._quotient, 1)

    def real_equivalent(self, shift: float) -> Solves:
        return Reduced(super().real_equivalent(shift), self._quotient, 2)
