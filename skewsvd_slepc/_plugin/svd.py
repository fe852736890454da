"""-svd_type sslbd: each plane gives the triplets (σ, u, v) and (σ, v, -u)."""

import math

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from .._search.driver import Outcome
from .._vectors.rounding import Array
from .._vectors.team import Team
from .solver import Solver, fill_column, size_basis


class SvdSolver(Solver):
    kind = "svd"
    slepc_class = SLEPc.SVD
    columns_per_step = 1
    residual_scale = math.sqrt(2)

    def _prepare(self, slepc: SLEPc.SVD, team: Team) -> None:
        """Both ends are supported, and the bridge has refused the other problem types."""

    def _wants_smallest(self, slepc: SLEPc.SVD) -> bool:
        return slepc.getWhichSingularTriplets() == SLEPc.SVD.Which.SMALLEST

    def _values(self, sigma: Array) -> Array:
        return sigma

    def _bases(self, slepc: SLEPc.SVD) -> list[SLEPc.BV]:
        return list(slepc.getBV())

    def _publish(self, slepc: SLEPc.SVD, template: PETSc.Vec, outcome: Outcome) -> None:
        right, left = slepc.getBV()
        # For each triplet: its partner in the plane, and -1 if it is the second of the two.
        partners: list[int] = []
        signs: list[float] = []
        for mode in outcome.modes:
            first = len(partners)
            partners += reversed(range(first, first + mode.width))
            signs += [1.0, -1.0][: mode.width]
        size_basis(right, template, len(signs))
        for index, sign in enumerate(signs):
            fill_column(right, index, outcome.vectors[index], sign)
        outcome.vectors = np.empty((0, 0))  # frees the basis before U takes its place
        size_basis(left, template, len(signs))
        for index, partner in enumerate(partners):
            column = right.getColumn(partner)
            fill_column(left, index, column.array_r, signs[partner])
            right.restoreColumn(partner, column)
