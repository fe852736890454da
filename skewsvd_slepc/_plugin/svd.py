"""Serves -svd_type sslbd. Each plane gives the triplets (σ, u, v) and (σ, v, -u)."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge import library
from .._bridge.options_database import option_of
from .._linear.ksp import SLEPC_RTOL, KspSetup
from .._linear.ksp_systems import KspSystems
from .._linear.shared_ksp import SharedKsp
from .._linear.systems import Systems
from .._plans.selection import Wanted
from .._problem.operands import Operands
from .._search.driver import Outcome
from .._search.goal import per_value
from .._search.settings import Report
from .._vectors.rounding import Array
from .._vectors.team import Team
from .bases import fill_column, size_basis
from .pencil_solver import PencilSolver
from .settings import wanted as requests
from .settings.listing import Listing
from .settings.observer import SlepcObserver

_Which = SLEPc.SVD.Which
_KEPT_KSP = "skewsvd_ksp"  # the name under which the SVD object holds it


class SvdSolver(PencilSolver):
    """The adapter to SLEPc's SVD."""

    kind = "svd"
    slepc_class = SLEPc.SVD
    columns_per_step = 1
    residual_scale = math.sqrt(2)  # SVD sums the squared residuals of u and v, where we average
    _turned = False  # `which` is ours: SVDSolve sorts by it, so our own requests need SMALLEST

    @property
    def _is_eigenproblem(self) -> bool:
        return self.serves_solve

    def _prepare(self, slepc: SLEPc.SVD, team: Team, values: int) -> Wanted:
        wanted, smallest = self._wanted(slepc, values)[0], self._is_smallest(slepc)
        self._turned = wanted.target is not None and not smallest
        slepc.setWhichSingularTriplets(_Which.LARGEST if wanted.target is None else _Which.SMALLEST)
        return wanted

    def _is_smallest(self, slepc: SLEPc.SVD) -> bool:
        asked = option_of(slepc, "svd_smallest") is not None
        return slepc.getWhichSingularTriplets() == _Which.SMALLEST and (asked or not self._turned)

    def _wanted(self, slepc: SLEPc.SVD, values: int) -> tuple[Wanted, Listing]:
        return requests.of_svd(slepc, self.options, values, self._is_smallest(slepc)), Listing()

    @contextmanager
    def _systems(self, slepc: SLEPc.SVD, operands: Operands, report: Report) -> Iterator[Systems]:
        ksp, matrices = self._ksp(slepc), (operands.matrix, None)
        try:
            shared = SharedKsp(ksp, self._ksp_setup, report)
            slepc.compose(_KEPT_KSP, ksp if shared.is_untouched else None)
            with closing(KspSystems(shared, operands.space, matrices, matrices)) as systems:
                yield systems
        finally:
            ksp.destroy()

    def _ksp(self, slepc: SLEPc.SVD) -> PETSc.KSP:
        """Return a KSP of our own that takes an ST's options, since SVD has no ST.

        One that no option has touched serves again, and so keeps its symbolic analysis.
        """
        prefix = f"{slepc.getOptionsPrefix() or ''}st_"
        if (ksp := slepc.query(_KEPT_KSP)) is not None:
            if ksp.getOptionsPrefix() == prefix and self._ksp_setup.is_untouched(ksp):
                return ksp
            ksp.destroy()
        ksp, self._ksp_setup = PETSc.KSP().create(slepc.getComm()), KspSetup()
        try:
            if self._wanted(slepc, 1)[0].factorize:
                library.call("share_options", slepc.handle, ksp.handle)
                ksp.setOptionsPrefix(prefix)
                ksp.setType(PETSc.KSP.Type.PREONLY)
                ksp.getPC().setType(PETSc.PC.Type.LU)
                ksp.setTolerances(rtol=SLEPC_RTOL)
                ksp.setFromOptions()
        except BaseException:
            ksp.destroy()
            raise
        return ksp

    def _monitored_values(self, slepc: SLEPc.SVD, listing: Listing, sigma: Array) -> Array:
        return sigma

    def _tested_values(self, listing: Listing, sigma: Array) -> Array:
        return sigma

    def _ascends(self, wanted: Wanted) -> bool:
        return wanted.target is not None  # SVDSolve would sort them so

    def _bases(self, slepc: SLEPc.SVD) -> list[SLEPc.BV]:
        return list(slepc.getBV())

    def _publish(
        self, slepc: SLEPc.SVD, operands: Operands, outcome: Outcome, observer: SlepcObserver
    ) -> None:
        assert self.report is not None
        (right, left), matrix = slepc.getBV(), slepc.getOperators()[0]
        # For each triplet: its partner in the plane, and -1 if it is the second of the two.
        partners: list[int] = []
        signs: list[float] = []
        for mode in outcome.modes:
            first = len(partners)
            partners += reversed(range(first, first + mode.width))
            signs += [1.0, -1.0][: mode.width]
        size_basis(right, matrix, len(signs))
        for index, sign in enumerate(signs):
            fill_column(right, index, operands.extended(outcome.vectors[index]), sign)
        outcome.vectors = np.empty((0, 0))  # frees the basis before U takes its place
        size_basis(left, matrix, len(signs))
        for index, partner in enumerate(partners):
            column = right.getColumn(partner)
            fill_column(left, index, column.array_r, signs[partner])
            right.restoreColumn(partner, column)
        observer.store(
            self.report.iterations, len(signs), outcome.reason, *per_value(outcome.modes)
        )
