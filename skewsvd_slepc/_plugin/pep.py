"""Serves -pep_type sslbd. Each plane of the linearization gives ±iσ, with a shape q and q̄."""

import math
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .._errors import IndefiniteError
from .._linear.shared_ksp import SharedKsp
from .._linear.systems import Systems
from .._plans.selection import Wanted
from .._quadratic import refusals
from .._quadratic.operands import Findings, QuadraticOperands
from .._quadratic.shapes import mode_shapes
from .._search.driver import Outcome
from .._search.goal import Goal
from .._search.settings import Report
from .._vectors.operators import AIJ
from .._vectors.rounding import Array
from .._vectors.team import Team
from .eigensolver import preconditioner_matrix, publish_pairs, transformed_values
from .settings import wanted as requests
from .settings.listing import Listing
from .settings.observer import SlepcObserver
from .solver import Solver

# Rows with more entries than this are a solid's or a shell's. K's factor then outweighs any basis,
# and the full one saves a tenth of the solves.
_HEAVY_ROW = 30


class PepSolver(Solver[QuadraticOperands]):
    """The adapter to SLEPc's PEP."""

    kind = "pep"
    slepc_class = SLEPc.PEP
    columns_per_step = 2
    residual_scale = 1.0
    degree = 2

    def __init__(self, handle: int) -> None:
        super().__init__(handle)
        self._findings = Findings()
        self._has_heavy_factor = False

    def _asks_for_all(self, slepc: SLEPc.PEP) -> bool:
        return bool(slepc.getWhichEigenpairs() == SLEPc.PEP.Which.ALL)

    def _takes_lean_basis(self, wanted: Wanted) -> bool:
        return wanted.factorize and wanted.target == 0 and not self._has_heavy_factor

    def _first_matrix(self, slepc: SLEPc.PEP) -> PETSc.Mat:
        return slepc.getOperators()[0]

    def _prepare(self, slepc: SLEPc.PEP, team: Team, values: int) -> Wanted:
        if (degree := len(slepc.getOperators()) - 1) != self.degree:
            raise refusals.degree(degree)
        stiffness, ksp = self._first_matrix(slepc), slepc.getST().getKSP()
        self._has_heavy_factor = (
            stiffness.getType() in AIJ
            and stiffness.getInfo()["nz_used"] > _HEAVY_ROW * stiffness.getSize()[0]
            and not self._ksp_setup.is_iterative(ksp)
        )
        return self._wanted(slepc, values)[0]

    def _wanted(self, slepc: SLEPc.PEP, values: int) -> tuple[Wanted, Listing]:
        return requests.of_eigensolver(slepc, self.kind, self.options, values, hermitian=False)

    def _operands(self, slepc: SLEPc.PEP, team: Team, cleanup: ExitStack) -> QuadraticOperands:
        matrices, check = slepc.getOperators(), self.options.check_skew
        return QuadraticOperands(team, matrices, check, self._findings, cleanup)

    def _systems(
        self, slepc: SLEPc.PEP, operands: QuadraticOperands, report: Report
    ) -> AbstractContextManager[Systems]:
        transform, with_mass = slepc.getST(), self._wanted(slepc, 1)[0].solves_with_mass
        approximations = [preconditioner_matrix(transform, index) for index in (0, self.degree)]
        self._ksp_setup.users_order = self._first_matrix(slepc).getSize()[0]
        ksp = SharedKsp(transform.getKSP(), self._ksp_setup, report)
        try:
            return closing(operands.linearize(ksp, approximations, with_mass))
        except BaseException:
            ksp.close()
            raise

    def _search(
        self,
        slepc: SLEPc.PEP,
        operands: QuadraticOperands,
        systems: Systems,
        wanted: Wanted,
        observer: SlepcObserver,
    ) -> Outcome:
        if wanted.factorize and operands.stiffness_is_definite:
            wanted = replace(wanted, nonzero=False)  # there is no zero, so K's factors will do
        try:
            outcome = super()._search(slepc, operands, systems, wanted, observer)
        except IndefiniteError:
            raise refusals.indefinite_stiffness(
                "the solver met a state of negative energy"
            ) from None
        goal = Goal(wanted.values, 0.0 if wanted.interval else wanted.target)
        if wanted.nonzero or (wanted.interval and wanted.interval[0]):
            goal.lower = math.ulp(0.0)
        return mode_shapes(outcome, operands.latest_problem, operands.linearization, goal)

    def _monitored_values(self, slepc: SLEPc.PEP, listing: Listing, sigma: Array) -> NDArray[Any]:
        return transformed_values(slepc.getST(), listing, sigma)

    def _bases(self, slepc: SLEPc.PEP) -> list[SLEPc.BV]:
        return [slepc.getBV()]

    def _publish(
        self,
        slepc: SLEPc.PEP,
        operands: QuadraticOperands,
        outcome: Outcome,
        observer: SlepcObserver,
    ) -> None:
        assert self.report is not None
        basis, matrix = slepc.getBV(), self._first_matrix(slepc)
        rows = outcome.vectors.__getitem__
        publish_pairs(basis, matrix, rows, outcome, observer, self.report.iterations)
