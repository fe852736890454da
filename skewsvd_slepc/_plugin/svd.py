"""-svd_type sslbd: each plane gives the triplets (σ, u, v) and (σ, v, -u)."""

from __future__ import annotations

import math

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from .._method.driver import Outcome
from .._method.problem import Problem
from .._method.product import Product, VectorPair
from .._method.rounding import Array
from .._method.team import Team
from .solver import Solver, fill_column, size_basis, space_of


class SvdSolver(Solver):
    kind = "svd"
    slepc_class = SLEPc.SVD
    columns_per_step = 1
    residual_scale = math.sqrt(2)

    def _prepare(self, slepc: SLEPc.SVD, team: Team) -> None:
        """Both ends are supported, and the bridge has refused the other problem types."""

    def _problem(self, slepc: SLEPc.SVD, vectors: VectorPair) -> Problem:
        smallest = slepc.getWhichSingularTriplets() == SLEPc.SVD.Which.SMALLEST
        return Problem(space_of(vectors), Product(vectors, slepc.getOperators()[0].mult), smallest)

    def _values(self, sigma: Array) -> Array:
        return sigma

    def _publish(self, slepc: SLEPc.SVD, template: PETSc.Vec, outcome: Outcome) -> None:
        right, left = slepc.getBV()
        count = len(outcome.vectors)
        size_basis(right, template, count)
        for index in range(count):
            fill_column(right, index, outcome.vectors[index])
        outcome.vectors = np.empty((0, 0))  # frees the basis before U takes its place
        size_basis(left, template, count)
        first = 0
        for mode in outcome.modes:
            for offset in range(mode.width):
                partner = first + mode.width - 1 - offset
                column = right.getColumn(partner)
                fill_column(left, first + offset, column.array_r, -1.0 if offset else 1.0)
                right.restoreColumn(partner, column)
            first += mode.width
