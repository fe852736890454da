"""What the adapters to all of SLEPc's classes share: the course of a set-up and of a solve.

The bridge calls the public methods by name. An adapter says what its operators are, what its
settings ask for, how linear systems are solved, and where the results go.
"""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge import library
from .._errors import InputError
from .._linear.ksp import KspSetup
from .._linear.systems import Systems
from .._plans.selection import Wanted, select
from .._problem import structure
from .._problem.problem import Problem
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


class CheckedOperators(Protocol):
    """A solver's operators, once they are checked and brought to a skew-symmetric pencil."""

    left_out: int  # the count of fixed or unused unknowns

    @property
    def products(self) -> int:
        """The count of products with the pencil's A so far."""

    def problem(self, with_survey: bool, product_choice: str) -> Problem:
        """Return the pencil as the search sees it."""

    def restricted(self, x: Array) -> Array:
        """Return the pencil's vector for one of the user's."""


_Operands = TypeVar("_Operands", bound=CheckedOperators)


class Solver(ABC, Generic[_Operands]):
    """The state of one SLEPc object of our type. It keeps no PETSc object between calls."""

    kind: ClassVar[str]  # the class's name, as options and the bridge's functions spell it
    slepc_class: ClassVar[Any]
    columns_per_step: ClassVar[int]  # how much of ncv one of the paper's steps takes
    residual_scale: ClassVar[float]  # from a unit eigenvector's residual to SLEPc's
    degree: ClassVar[int] = 1  # the count of values per row of an operator

    def __init__(self, handle: int) -> None:
        self.options = Options()
        self.report: Report | None = None
        self.modes: list[Mode] = []
        self.failure: BaseException | None = None
        self.serves_solve = False  # solve() has made it, and wants pairs whatever A is
        self.imaginary = False  # the matrix is i·A
        self._handle = handle
        self._ksp_setup = KspSetup()
        self._dimensions = DimensionPolicy(self.columns_per_step)
        self._adviser = Adviser(self.kind)
        self._steps = 0
        self._at_set_up = Report()  # the work that the next solve's report has to include
        self._start: Array | None = None
        self._deflation: list[Array] = []

    def set_from_options(self, items: int) -> None:
        """Read our own options, and have a change bring about a new set-up."""
        before, self.options = self.options, options.read(self.kind, items, self.options)
        if self.options != before:
            library.call(f"{self.kind}_invalidate", self._handle)

    def view(self, viewer: int) -> None:
        """Print our lines of the solver's view."""
        for line in view.lines(self.options, self._steps, self.report, self.modes):
            library.call("print", viewer, line.encode())

    def take_start(self, vector: int | None) -> None:
        """Add a vector to the start, so that each one given helps. None begins a new sum."""
        if vector is None:
            self._start = None
        else:
            parts = self._unit_parts(vector, "an initial vector")
            self._start = sum(parts, self._start if self._start is not None else np.zeros(1))

    def take_deflation(self, vector: int | None) -> None:
        """Add a vector to the deflation space. None begins a new one."""
        if vector is None:
            self._deflation = []
        else:
            self._deflation += self._unit_parts(vector, "a vector of the deflation space")

    def reset(self, address: int) -> None:
        """Forget the vectors given, and the dimensions and factors of the last problem."""
        self._ksp_setup.cholesky.release()
        self._dimensions.reopen(library.Dimensions.from_address(address))
        self._start, self._deflation = None, []

    def set_up(self, address: int) -> None:
        """Check the settings, and complete the dimensions at this address."""
        sizes = library.Dimensions.from_address(address)
        with self._collective() as (slepc, team):
            matrix = self._first_matrix(slepc)
            (local_rows, rows), (local_columns, columns) = matrix.getSizes()
            structure.require_square(rows, columns)
            if team.sum(np.array([float(local_rows != local_columns)]))[0]:
                raise InputError("the matrix's rows and columns must be split alike over the ranks")
            open_ended = self._asks_for_all(slepc) or library.threshold(self.kind, self._handle)
            values = self._dimensions.read_values(sizes, bool(open_ended))
            with warnings.catch_warnings(action="ignore"):  # the solve gives them
                wanted = self._prepare(slepc, team, values)
            order, lean = self.degree * rows, self._takes_lean_basis(wanted)
            self._steps = self._dimensions.settle(sizes, order, wanted, lean)
            for basis in self._bases(slepc):
                size_before_solving(basis, matrix)

    def solve(self, _: None) -> None:
        """Run the search, and leave its results in the SLEPc object."""
        report = self.report = Report()
        self.modes, self.failure = [], None
        with self._collective() as (slepc, team), ExitStack() as cleanup:
            operands = self._operands(slepc, team, cleanup)
            wanted, listing = self._wanted(slepc, self._dimensions.values)
            observer = self._observer(slepc, team, wanted, listing)
            with self._systems(slepc, operands, report) as systems:
                outcome = self._search(slepc, operands, systems, wanted, observer)
            report.products = operands.products + self._at_set_up.products
            report.factorizations += self._at_set_up.factorizations
            report.left_out, report.reductions = operands.left_out, team.reductions
            report.converged, report.complete = outcome.reason > 0, outcome.complete
            self._publish(slepc, operands, outcome, observer)
            self.modes, self._at_set_up = outcome.modes, Report()
            self._start, self._deflation = None, []
            if observer.open_ended:
                self._dimensions.values_written = library.ask(
                    f"{self.kind}_ask_for_all", self._handle
                )
            report.advice = report.advice or advice(outcome, report, wanted, *slepc.getTolerances())
            self._adviser.tell(slepc, report.advice, self.options.advice and not self.serves_solve)

    def _asks_for_all(self, slepc: Any) -> bool:
        """Tell whether SLEPc's settings ask for all values in an interval."""
        return False

    def _takes_lean_basis(self, wanted: Wanted) -> bool:
        """Tell whether this request is known to converge about as fast in a small basis."""
        return False

    @abstractmethod
    def _first_matrix(self, slepc: Any) -> PETSc.Mat:
        """Return an operator that has the layout of the user's vectors."""

    @abstractmethod
    def _operands(self, slepc: Any, team: Team, cleanup: ExitStack) -> _Operands:
        """Check the operators. What is built from them lasts until `cleanup`."""

    @abstractmethod
    def _prepare(self, slepc: Any, team: Team, values: int) -> Wanted:
        """Refuse what is not supported, and set up what the solve needs."""

    @abstractmethod
    def _wanted(self, slepc: Any, values: int) -> tuple[Wanted, Listing]:
        """Read the request. `values` is nsv or nev, or 0 if that was left open."""

    @abstractmethod
    def _systems(
        self, slepc: Any, operands: _Operands, report: Report
    ) -> AbstractContextManager[Systems]:
        """Return the solver of the pencil's linear systems, for the length of one solve."""

    @abstractmethod
    def _monitored_values(self, slepc: Any, listing: Listing, sigma: Array) -> NDArray[Any]:
        """Return what the class's monitors expect for these σ, which come with multiplicity."""

    def _tested_values(self, listing: Listing, sigma: Array) -> NDArray[Any]:
        """Return what the class's convergence test expects for these σ, one for each."""
        return sigma * complex(listing.unit)

    @abstractmethod
    def _bases(self, slepc: Any) -> list[SLEPc.BV]:
        """Return the BV objects that will hold the results."""

    @abstractmethod
    def _publish(
        self, slepc: Any, operands: _Operands, outcome: Outcome, observer: SlepcObserver
    ) -> None:
        """Copy the values and vectors into SLEPc's objects."""

    @contextmanager
    def _collective(self) -> Iterator[tuple[Any, Team]]:
        """Yield the SLEPc object and its ranks, which fail together within the context."""
        slepc = library.wrap(SLEPc, f"PySlepc{self.kind.upper()}_New", self._handle)
        try:
            with Team(slepc.getComm().tompi4py()) as team:
                yield slepc, team
            library.call("log_reductions", team.reductions * (team.size > 1))
        finally:
            slepc.destroy()

    def _unit_parts(self, handle: int, what: str) -> list[Array]:
        """Return scaled copies of a vector's real part, and of any imaginary part."""
        vector = library.wrap(PETSc, "PyPetscVec_New", handle)
        with self._collective() as (slepc, _):
            if vector.getSizes() != self._first_matrix(slepc).getSizes()[1]:
                raise InputError(f"{what} does not have the matrix's size and layout")
            entries = np.array(vector.array_r)
            if not np.isfinite(entries).all():
                raise InputError(f"{what} holds NaN or Inf")
        entries /= vector.norm(PETSc.NormType.INFINITY) or 1.0
        return [entries.real, entries.imag] if np.iscomplexobj(entries) else [entries]

    def _search(
        self,
        slepc: Any,
        operands: _Operands,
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
            if not (problem.levels.graded or problem.levels.defect):
                systems.allow_squaring(problem.levels.scale)
        goal, plan = select(wanted, problem)
        start = None if self._start is None else operands.restricted(self._start)
        deflation = [operands.restricted(vector) for vector in self._deflation]
        room = min(ncv, 2 * self._steps - 2)  # a restart needs one step to discard
        relative = slepc.getConvergenceTest() == self.slepc_class.Conv.REL
        outcome = Driver(
            problem,
            Criterion(tolerance, relative, observer.errors),
            Progress(observer.checkpoint, goal, self.report, lambda: operands.products),
            Request(room, self._steps, most, self.options, start, deflation),
        ).solve(lambda driver: plan(driver, systems), self._ascends(wanted))
        self.report.product = problem.multiplier.description
        return outcome

    def _ascends(self, wanted: Wanted) -> bool:
        """Tell whether the result is listed by rising σ, whatever the order of wanting."""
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
            partial(self._tested_values, listing),
            partial(self._monitored_values, slepc, listing),
        )
