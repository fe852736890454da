"""Serves -eps_type sslbd. Each plane gives the eigenvalues ±iσ, with vectors (u ± iv)/√2."""

from contextlib import AbstractContextManager, ExitStack, closing, suppress
from functools import partial
from typing import Any

from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .._errors import SolveError, UnsupportedError
from .._linear.shared_ksp import SharedKsp
from .._linear.systems import Systems
from .._matrices.entries import has_entries
from .._metric.operands import MetricOperands, require_same_layout
from .._plans.selection import Wanted, refuse_singular_mass
from .._problem.operands import Operands, Terms
from .._problem.structure import NotSkewError
from .._search.driver import Outcome
from .._search.goal import per_value
from .._search.settings import Report
from .._vectors.product import COMPLEX_BUILD
from .._vectors.rounding import Array
from .._vectors.team import Team
from .eigensolver import preconditioner_matrix, publish_pairs, transformed_values
from .pencil_solver import PencilSolver
from .settings import wanted as requests
from .settings.listing import Listing
from .settings.observer import SlepcObserver

_BY_MAGNITUDE = (SLEPc.EPS.Which.LARGEST_MAGNITUDE, SLEPc.EPS.Which.SMALLEST_MAGNITUDE)
_NOT_HERMITIAN = (
    "a Hermitian problem type (HEP, GHEP), which a real skew-symmetric matrix does not have, is "
    "not supported. A complex build takes it for i times such a matrix"
)


def _metric(slepc: SLEPc.EPS) -> PETSc.Mat | None:
    """Return the matrix of the BV's inner product, unless that is B, as it is for us anyway."""
    matrix = slepc.getBV().getMatrix()[0]
    return matrix if matrix and matrix != slepc.getOperators()[1] else None


class EpsSolver(PencilSolver):
    """The adapter to SLEPc's EPS."""

    kind = "eps"
    slepc_class = SLEPc.EPS
    columns_per_step = 2
    residual_scale = 1.0

    @property
    def _is_eigenproblem(self) -> bool:
        return True

    def _asks_for_all(self, slepc: SLEPc.EPS) -> bool:
        return bool(slepc.getWhichEigenpairs() == SLEPc.EPS.Which.ALL)

    def _prepare(self, slepc: SLEPc.EPS, team: Team, values: int) -> Wanted:
        matrix, mass = slepc.getOperators()
        if (metric := _metric(slepc)) is not None:
            require_same_layout(team, matrix, metric)
        self.imaginary, inverted = False, slepc.getST().getType() == SLEPc.ST.Type.SINVERT
        # In a complex build, most requests mean something else for H = iA.
        by_magnitude = slepc.getWhichEigenpairs() in _BY_MAGNITUDE and not slepc.isHermitian()
        if by_magnitude or not COMPLEX_BUILD:
            wanted = self._wanted(slepc, values)[0]
            if not (mass or inverted):
                return wanted
        with ExitStack() as cleanup:
            if (operands := self._operands_at_set_up(slepc, team, cleanup)) is None:
                return self._wanted(slepc, values)[0]
            self._at_set_up = Report(products=operands.products)
            wanted = self._wanted(slepc, values)[0]
            refuse_singular_mass(wanted, operands.space)
            # As the native solvers do, factorize now where the matrix is known already.
            with self._systems(slepc, operands, self._at_set_up) as systems:
                solved = mass and operands.mass == mass and operands.space.lumped is None
                if solved and wanted.solves_with_mass:
                    systems.with_mass()
                elif (
                    operands.matrix == matrix
                    and wanted.inverts_matrix
                    and operands.space.size % 2 == 0
                ):
                    with suppress(SolveError):
                        systems.with_matrix()
        return wanted

    def _operands_at_set_up(
        self, slepc: SLEPc.EPS, team: Team, cleanup: ExitStack
    ) -> Operands | None:
        """Return None where a metric decides, which programs set only after the set-up."""
        matrix, mass = slepc.getOperators()
        if mass:
            return self._operands(slepc, team, cleanup)
        if _metric(slepc) is None:
            with suppress(NotSkewError):
                return self._operands(slepc, team, cleanup)
        unchecked = Terms(check=False, eigenproblem=True)
        self.imaginary = Operands(team, matrix, None, unchecked, cleanup).imaginary
        return None

    def _operands(self, slepc: SLEPc.EPS, team: Team, cleanup: ExitStack) -> Operands:
        if (metric := _metric(slepc)) is None:
            return super()._operands(slepc, team, cleanup)
        matrix, mass = slepc.getOperators()
        check, raw_residuals = self.options.check_skew, not self.serves_solve
        matrices = matrix, mass or None, metric
        operands = MetricOperands(team, matrices, check, raw_residuals, cleanup)
        self.imaginary = operands.imaginary
        wanted = self._wanted(slepc, self._dimensions.values)[0]
        if wanted.interval is not None:
            operands.require_no_zeros(wanted.interval[0] == 0, 0)
        elif not wanted.nonzero:
            operands.require_no_zeros(wanted.target is not None, wanted.values)
        return operands

    def _wanted(self, slepc: SLEPc.EPS, values: int) -> tuple[Wanted, Listing]:
        if slepc.isHermitian() and not self.imaginary:
            raise UnsupportedError(_NOT_HERMITIAN)
        return requests.of_eigensolver(
            slepc, self.kind, self.options, values, self.imaginary and not self.serves_solve
        )

    def _systems(
        self, slepc: SLEPc.EPS, operands: Operands, report: Report
    ) -> AbstractContextManager[Systems]:
        transform, matrices = slepc.getST(), (operands.matrix, operands.mass)
        count = 1 + bool(slepc.getOperators()[1])
        given = [preconditioner_matrix(transform, index) for index in range(count)]
        if given[0] is not None and given[0] == given[-1] and count > 1:
            # A single matrix approximates whichever of A and B is solved with.
            given[self._wanted(slepc, 1)[0].factorize] = None
        usable = [
            one if one and (operands.fixed is None or has_entries(one)) else None
            for one in (*given, None)
        ]
        approximations = tuple(operands.reduced(usable[i]) or matrices[i] for i in range(2))
        self._ksp_setup.users_order = slepc.getOperators()[0].getSize()[0]
        ksp = SharedKsp(transform.getKSP(), self._ksp_setup, report)
        return closing(operands.systems(ksp, (approximations[0], approximations[1])))

    def _search(
        self,
        slepc: SLEPc.EPS,
        operands: Operands,
        systems: Systems,
        wanted: Wanted,
        observer: SlepcObserver,
    ) -> Outcome:
        outcome = super()._search(slepc, operands, systems, wanted, observer)
        if self.report is not None and self.report.causes is not None:
            self.report.causes += operands.causes(slepc.getTolerances()[0])
        return outcome

    def _monitored_values(self, slepc: SLEPc.EPS, listing: Listing, sigma: Array) -> NDArray[Any]:
        return transformed_values(slepc.getST(), listing, sigma)

    def _bases(self, slepc: SLEPc.EPS) -> list[SLEPc.BV]:
        return [slepc.getBV()]

    def _publish(
        self, slepc: SLEPc.EPS, operands: Operands, outcome: Outcome, observer: SlepcObserver
    ) -> None:
        assert self.report is not None
        row = partial(operands.result_row, outcome.vectors, per_value(outcome.modes)[0])
        basis, matrix = slepc.getBV(), self._first_matrix(slepc)
        publish_pairs(basis, matrix, row, outcome, observer, self.report.iterations)
