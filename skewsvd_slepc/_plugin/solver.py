"""What the SVD and EPS adapters share. The bridge calls the public methods by name."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge import library
from .._errors import InputError
from .._linear.systems import Systems
from .._plans.selection import Wanted, select
from .._problem import structure
from .._problem.operands import Operands, Terms
from .._search.criterion import Criterion
from .._search.driver import Driver, Outcome
from .._search.goal import ALL, Mode
from .._search.progress import Progress
from .._search.settings import Options, Report, Request
from .._vectors.rounding import Array
from .._vectors.team import Team
from .bases import size_before_solving
from .settings import options, view
from .settings.advice import Adviser, advice
from .settings.dimensions import DimensionPolicy
from .settings.listing import Listing
from .settings.observer import SlepcObserver


class Solver(ABC):
    """The state of one SVD or EPS of our type. It keeps no PETSc object between calls."""

    kind: ClassVar[str]
    slepc_class: ClassVar[Any]
    columns_per_step: ClassVar[int]
    residual_scale: ClassVar[float]  # from a unit eigenvector's residual to SLEPc's

    def __init__(self, handle: int) -> None:
        self.options = Options()
        self.report: Report | None = None
        self.modes: list[Mode] = []
        self.failure: BaseException | None = None
        self.serves_solve = False  # which wants the pairs of A, whatever it was given
        self.imaginary = False  # the matrix is i·A
        self._handle = handle
        self._dimensions = DimensionPolicy(self.columns_per_step)
        self._adviser = Adviser(self.kind)
        self._steps = self._products_at_set_up = 0
        self._floating: bool | None = None
        self._start: Array | None = None
        self._deflation: list[Array] = []

    def set_from_options(self, items: int) -> None:
        before, self.options = self.options, options.read(self.kind, items, self.options)
        if self.options != before:
            library.call(f"{self.kind}_invalidate", self._handle)

    def view(self, viewer: int) -> None:
        for line in view.lines(self.options, self._steps, self.report, self.modes):
            library.call("print", viewer, line.encode())

    def take_start(self, vector: int | None) -> None:
        """The sum of the given vectors starts the process, so that each of them helps."""
        if vector is None:
            self._start = None
        else:
            parts = self._unit_parts(vector, "an initial vector")
            self._start = sum(parts, self._start if self._start is not None else np.zeros(1))

    def take_deflation(self, vector: int | None) -> None:
        if vector is None:
            self._deflation = []
        else:
            self._deflation += self._unit_parts(vector, "a vector of the deflation space")

    def reset(self, address: int) -> None:
        self._dimensions.reopen(library.Dimensions.from_address(address))
        self._start, self._deflation = None, []

    def set_up(self, address: int) -> None:
        sizes = library.Dimensions.from_address(address)
        with self._collective() as (slepc, team):
            matrix = slepc.getOperators()[0]
            (local_rows, rows), (local_columns, columns) = matrix.getSizes()
            structure.require_square(rows, columns)
            if team.sum(np.array([float(local_rows != local_columns)]))[0]:
                raise InputError("the matrix's rows and columns must be split alike over the ranks")
            self._floating = None
            open_ended = self._asks_for_all(slepc) or library.threshold(self.kind, self._handle)
            values = self._dimensions.read_values(sizes, bool(open_ended))
            with warnings.catch_warnings(action="ignore"):  # the solve gives them
                wanted = self._prepare(slepc, team, values)
            self._steps = self._dimensions.settle(sizes, rows, wanted)
            for basis in self._bases(slepc):
                size_before_solving(basis, matrix)

    def solve(self, _: None) -> None:
        report = self.report = Report()
        self.modes, self.failure = [], None
        with self._collective() as (slepc, team), ExitStack() as cleanup:
            operands = self._operands(slepc, team, cleanup)
            wanted, listing = self._wanted(slepc, self._dimensions.values)
            observer = self._observer(slepc, team, wanted, listing)
            with self._systems(slepc, operands, report) as systems:
                outcome = self._search(slepc, operands, systems, wanted, observer)
            report.products = operands.products + self._products_at_set_up
            report.left_out, report.reductions = operands.left_out, team.reductions
            report.converged, report.complete = outcome.reason > 0, outcome.complete
            self._publish(slepc, operands, outcome, observer)
            self.modes, self._products_at_set_up = outcome.modes, 0
            self._start, self._deflation = None, []
            if observer.open_ended:
                self._dimensions.values_written = library.ask(
                    f"{self.kind}_ask_for_all", self._handle
                )
            report.advice = report.advice or advice(outcome, report, wanted, *slepc.getTolerances())
            self._adviser.tell(slepc, report.advice, self.options.advice and not self.serves_solve)

    def _asks_for_all(self, slepc: Any) -> bool:
        return False

    @abstractmethod
    def _prepare(self, slepc: Any, team: Team, values: int) -> Wanted:
        """Refuse what is not supported, and set up what the solve needs."""

    @abstractmethod
    def _wanted(self, slepc: Any, values: int) -> tuple[Wanted, Listing]:
        """`values` is nsv or nev, or 0 if that was left open."""

    @abstractmethod
    def _systems(
        self, slepc: Any, operands: Operands, report: Report
    ) -> AbstractContextManager[Systems]: ...

    @abstractmethod
    def _monitored_values(self, slepc: Any, listing: Listing, sigma: Array) -> NDArray[Any]: ...

    @abstractmethod
    def _bases(self, slepc: Any) -> list[SLEPc.BV]: ...

    @abstractmethod
    def _publish(
        self, slepc: Any, operands: Operands, outcome: Outcome, observer: SlepcObserver
    ) -> None:
        """Copy the values and vectors into SLEPc's objects."""

    @contextmanager
    def _collective(self) -> Iterator[tuple[Any, Team]]:
        slepc = library.wrap(SLEPc, f"PySlepc{self.kind.upper()}_New", self._handle)
        try:
            with Team(slepc.getComm().tompi4py()) as team:
                yield slepc, team
            library.call("log_reductions", team.reductions * (team.size > 1))
        finally:
            slepc.destroy()

    def _unit_parts(self, handle: int, what: str) -> list[Array]:
        """Copies of a vector's real part and, if it has one, of its imaginary part."""
        vector = library.wrap(PETSc, "PyPetscVec_New", handle)
        with self._collective() as (slepc, _):
            if vector.getSizes() != slepc.getOperators()[0].getSizes()[1]:
                raise InputError(f"{what} does not have the matrix's size and layout")
            entries = np.array(vector.array_r)
            if not np.isfinite(entries).all():
                raise InputError(f"{what} holds NaN or Inf")
        entries /= vector.norm(PETSc.NormType.INFINITY) or 1.0
        return [entries.real, entries.imag] if np.iscomplexobj(entries) else [entries]

    def _operands(self, slepc: Any, team: Team, cleanup: ExitStack) -> Operands:
        matrix, mass = slepc.getOperators()
        eigenproblem = self.kind == "eps" or self.serves_solve
        terms = Terms(self.options.check_skew, eigenproblem, self._floating)
        operands = Operands(team, matrix, mass or None, terms, cleanup)
        self._floating, self.imaginary = operands.space.floating, operands.imaginary
        return operands

    def _search(
        self,
        slepc: Any,
        operands: Operands,
        systems: Systems,
        wanted: Wanted,
        observer: SlepcObserver,
    ) -> Outcome:
        assert self.report is not None
        ncv, (tolerance, most) = slepc.getDimensions()[1], slepc.getTolerances()
        if not 0 < tolerance < math.inf:
            raise InputError(f"the tolerance must be positive and finite, not {tolerance}")
        problem = operands.problem(wanted.needs_survey, self.options.product)
        if problem.survey is not None:
            systems.regularize(problem.survey.row_sizes)
        goal, plan = select(wanted, problem)
        start = None if self._start is None else operands.restricted(self._start)
        deflation = [operands.restricted(vector) for vector in self._deflation]
        room = min(ncv, 2 * self._steps - 2)
        relative = slepc.getConvergenceTest() == self.slepc_class.Conv.REL
        outcome = Driver(
            problem,
            Criterion(tolerance, relative, observer.errors),
            Progress(observer.checkpoint, goal, self.report),
            Request(room, self._steps, most, self.options, start, deflation),
        ).solve(lambda driver: plan(driver, systems), self._ascends(wanted))
        self.report.product = problem.multiplier.description
        return outcome

    def _ascends(self, wanted: Wanted) -> bool:
        """Whether the result is listed by rising σ, whatever the order of wanting."""
        return wanted.interval is not None

    def _observer(self, slepc: Any, team: Team, wanted: Wanted, listing: Listing) -> SlepcObserver:
        return SlepcObserver(
            self.kind,
            self._handle,
            team,
            self.residual_scale,
            slepc.getConvergenceTest() == self.slepc_class.Conv.USER,
            slepc.getDimensions()[1],
            wanted.values == ALL or wanted.threshold is not None,
            listing,
            partial(self._monitored_values, slepc, listing),
        )
