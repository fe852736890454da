"""What the SVD and EPS adapters share. The bridge calls the public methods by name."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge import library
from .._bridge.events import logged
from .._errors import InputError
from .._problem import structure
from .._problem.problem import Problem
from .._search.criterion import Criterion
from .._search.driver import Driver, Outcome
from .._search.goal import Goal, Mode, per_value
from .._search.progress import Progress
from .._search.settings import Options, Report, Request
from .._transforms.choice import Choice
from .._transforms.filter_choice import FilterChoice
from .._transforms.plain import Plain
from .._transforms.transform import Transform
from .._vectors.product import Product, VectorPair
from .._vectors.rounding import Array
from .._vectors.space import Space
from .._vectors.team import Team
from .settings import options, view
from .settings.advice import advice
from .settings.dimensions import DimensionPolicy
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
        self._handle = handle
        self._dimensions = DimensionPolicy(self.columns_per_step)
        self._steps = self._capacity = self._products_at_set_up = 0
        self._advised = ""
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
            self._prepare(slepc, team)
            self._steps = self._dimensions.settle(sizes, rows)
            self._capacity = sizes.capacity
            with vector_pair(team, slepc) as vectors:
                for basis in self._bases(slepc):
                    size_basis(basis, vectors.source, 1)  # they hold only the results

    def solve(self, _: None) -> None:
        self.report, self.modes, self.failure = Report(), [], None
        earlier_products, self._products_at_set_up = self._products_at_set_up, 0
        with self._collective() as (slepc, team):
            observer = self._observer(slepc, team)
            with vector_pair(team, slepc) as vectors:
                outcome = self._search(slepc, vectors, observer, self.report)
                self.report.products += earlier_products
                self._publish(slepc, vectors.source, outcome)
            self._record(slepc, observer, outcome)

    @abstractmethod
    def _prepare(self, slepc: Any, team: Team) -> None:
        """Refuse what is not supported, and set up what the solve needs."""

    @abstractmethod
    def _wants_smallest(self, slepc: Any) -> bool: ...

    @abstractmethod
    def _values(self, sigma: Array) -> NDArray[Any]:
        """What SLEPc stores for these values, which come with multiplicity."""

    def _monitored_values(self, slepc: Any, sigma: Array) -> NDArray[Any]:
        return self._values(sigma)

    @abstractmethod
    def _bases(self, slepc: Any) -> list[SLEPc.BV]: ...

    @abstractmethod
    def _publish(self, slepc: Any, template: PETSc.Vec, outcome: Outcome) -> None:
        """Copy the vectors into SLEPc's BV objects."""

    def _wrap(self) -> Any:
        return library.wrap(SLEPc, f"PySlepc{self.kind.upper()}_New", self._handle)

    @contextmanager
    def _collective(self) -> Iterator[tuple[Any, Team]]:
        slepc = self._wrap()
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

    def _check_matrix(self, space: Space, matrix: Product) -> structure.Sample:
        with logged("Check"):
            if self.options.check_skew:
                return structure.check_skew(space, matrix)
            structure.check_real(space, matrix, "A")
        return structure.Sample(0.0, 0.0)

    def _search(
        self, slepc: Any, vectors: VectorPair, observer: SlepcObserver, report: Report
    ) -> Outcome:
        (values, ncv, _), (tolerance, most) = slepc.getDimensions(), slepc.getTolerances()
        if not 0 < tolerance < math.inf:
            raise InputError(f"the tolerance must be positive and finite, not {tolerance}")
        goal = Goal(values, self._wants_smallest(slepc))
        transform, degree = (
            self._transform(slepc, vectors, goal.smallest),
            self.options.filter_degree,
        )
        problem, filters = transform.problem, FilterChoice(transform, degree)
        filtered = degree != 0 and transform.exact and not (goal.smallest or self._deflation)
        relative = slepc.getConvergenceTest() == self.slepc_class.Conv.REL
        room = min(ncv, 2 * self._steps - 2)
        outcome = Driver(
            filters if filtered else Choice(transform),
            Criterion(tolerance, relative, observer.errors),
            Progress(observer.checkpoint, goal, report),
            Request(room, self._steps, most, self.options, self._start, self._deflation),
        ).solve()
        report.products, report.filter_degree = problem.matrix.count, filters.degree
        report.solves = 0 if transform.exact else transform.applications
        if outcome.reason < 0:
            report.advice = advice(outcome.reason, report, tolerance, most, transform.smallest)
        return outcome

    def _transform(self, slepc: Any, vectors: VectorPair, smallest: bool) -> Transform:
        problem = Problem(space_of(vectors), Product(vectors, slepc.getOperators()[0].mult))
        sample = self._check_matrix(problem.space, problem.matrix)
        problem.norm, problem.noise = sample.norm, max(problem.noise, sample.defect)
        return Plain(problem, smallest)

    def _observer(self, slepc: Any, team: Team) -> SlepcObserver:
        users_test = slepc.getConvergenceTest() == self.slepc_class.Conv.USER
        return SlepcObserver(
            self.kind,
            self._handle,
            team,
            self.residual_scale,
            users_test,
            self._capacity,
            partial(self._monitored_values, slepc),
        )

    def _record(self, slepc: Any, observer: SlepcObserver, outcome: Outcome) -> None:
        assert self.report is not None
        report, self.modes = self.report, outcome.modes
        report.reductions = observer.team.reductions
        sigma, errors = per_value(outcome.modes)
        observer.store(report.iterations, len(sigma), outcome.reason, self._values(sigma), errors)
        self._start, self._deflation = None, []
        if report.advice:
            self._advise(slepc, report.advice)

    def _advise(self, slepc: Any, advice: str) -> None:
        """ConvergedReasonView cannot be extended, so a host that calls it is told unasked."""
        if PETSc.Options(slepc.getOptionsPrefix()).hasName(f"{self.kind}_converged_reason"):
            PETSc.Sys.Print(f" sslbd: {advice}", comm=slepc.getComm())
        elif self.options.advice and advice != self._advised and slepc.getComm().getRank() == 0:
            print(f"sslbd: {advice}", file=sys.stderr, flush=True)
        self._advised = advice


@contextmanager
def vector_pair(team: Team, slepc: Any) -> Iterator[VectorPair]:
    vectors = VectorPair(team, slepc.getOperators()[0])
    try:
        yield vectors
    finally:
        vectors.destroy()


def space_of(vectors: VectorPair, mass: PETSc.Mat | None = None) -> Space:
    weight = None if mass is None else Product(vectors, mass.mult)
    owned = range(*vectors.source.getOwnershipRange())
    return Space(vectors.team, vectors.source.getSize(), owned, weight)


def size_basis(basis: SLEPc.BV, template: PETSc.Vec, columns: int) -> None:
    """The host may hold on to its BV, so it is resized and never replaced."""
    if template.getType() == PETSc.Vec.Type.NEST:
        basis.setType(SLEPc.BV.Type.VECS)  # the only one that holds such vectors
    elif basis.getType() is None:
        basis.setType(SLEPc.BV.Type.SVEC)
    if library.ask("basis_columns", basis.handle):
        basis.resize(max(columns, 1), copy=False)
    else:
        basis.setSizesFromVec(template, max(columns, 1))
    basis.setActiveColumns(0, max(columns, 1))


def fill_column(basis: SLEPc.BV, index: int, entries: Any, factor: float = 1.0) -> None:
    column = basis.getColumn(index)
    with column as target:
        np.multiply(entries, factor, out=target)
    basis.restoreColumn(index, column)
