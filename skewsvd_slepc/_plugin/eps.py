"""-eps_type sslbd: each plane gives the eigenvalues ±iσ, with eigenvectors (u ± iv)/√2."""

import math

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .._errors import InputError, UnsupportedError
from .._linear.ksp import SINGULAR_ADVICE, LinearSolverSetup, checked_solve
from .._linear.solves import Solves
from .._problem import definite, structure
from .._problem.problem import WeighedProblem
from .._search.driver import Outcome
from .._transforms.inverse import Inverse
from .._transforms.pencil import Pencil
from .._transforms.transform import Transform
from .._vectors.product import COMPLEX_BUILD, Product, VectorPair
from .._vectors.rounding import Array
from .._vectors.space import Space
from .._vectors.team import Team
from .solver import Solver, fill_column, size_basis, space_of, vector_pair

_Which = SLEPc.EPS.Which
_WANTS_SMALLEST = {
    _Which.LARGEST_MAGNITUDE: False,
    _Which.SMALLEST_MAGNITUDE: True,
    _Which.TARGET_MAGNITUDE: True,  # the values ±iσ nearest any real number are the smallest
    _Which.TARGET_REAL: True,  # where all tie
}
if not COMPLEX_BUILD:  # where SLEPc compares the imaginary parts' magnitudes
    _WANTS_SMALLEST |= {_Which.LARGEST_IMAGINARY: False, _Which.SMALLEST_IMAGINARY: True}


class EpsSolver(Solver):
    kind = "eps"
    slepc_class = SLEPc.EPS
    columns_per_step = 2
    residual_scale = 1.0

    def __init__(self, handle: int) -> None:
        super().__init__(handle)
        self._inverted = False
        self._linear_solver = LinearSolverSetup()

    def _prepare(self, slepc: SLEPc.EPS, team: Team) -> None:
        transform = slepc.getST()
        self._inverted = transform.getType() == SLEPc.ST.Type.SINVERT
        _refuse_unsupported(slepc, self._inverted)
        matrix, mass = slepc.getOperators()
        if mass is None and not self._inverted:
            return
        # Before factorizing, whose failure would hide the cause.
        with vector_pair(team, slepc) as vectors:
            space, product = self._space(vectors, mass), Product(vectors, matrix.mult)
            self._check_matrix(space, product)
            self._products_at_set_up = product.count
            if mass is not None:
                assert space.mass is not None
                structure.check_real(space, space.mass, "B")
                if self.options.check_skew:
                    definite.require_symmetric_definite(space, mass)
        if self._inverted and matrix.getSize()[0] % 2 and not self._deflation:
            raise InputError(f"a skew-symmetric matrix of odd order is singular: {SINGULAR_ADVICE}")
        self._linear_solver.set_up(transform, self._inverted, bool(self._deflation))

    def _space(self, vectors: VectorPair, mass: PETSc.Mat | None) -> Space:
        space = space_of(vectors, mass)
        if mass is not None and (diagonal := definite.positive_diagonal(space, mass)) is not None:
            space.equilibration = 1 / np.sqrt(diagonal)
        return space

    def _wants_smallest(self, slepc: SLEPc.EPS) -> bool:
        return _WANTS_SMALLEST[slepc.getWhichEigenpairs()]

    def _transform(self, slepc: SLEPc.EPS, vectors: VectorPair, smallest: bool) -> Transform:
        matrix, mass = slepc.getOperators()
        if mass is None and not self._inverted:
            return super()._transform(slepc, vectors, smallest)
        problem = WeighedProblem(self._space(vectors, mass), Product(vectors, matrix.mult))
        space, solver = problem.space, checked_solve(slepc.getST().getKSP(), self._inverted)
        self._check_matrix(space, problem.matrix)
        inverted = problem.matrix if self._inverted else space.mass
        assert inverted is not None
        solves = Solves(space, inverted, Product(vectors, solver))
        if self._inverted:
            return Inverse(problem, solves, bool(self._deflation))
        return Pencil(problem, smallest, solves)

    def _values(self, sigma: Array) -> NDArray[np.complex128]:
        """+iσ, then -iσ."""
        second_of_pair = (np.cumsum(sigma > 0) % 2 == 0) & (sigma > 0)
        values = np.zeros(len(sigma), complex)
        values.imag = np.where(second_of_pair, -sigma, sigma)
        return values

    def _monitored_values(self, slepc: SLEPc.EPS, sigma: Array) -> NDArray[np.complex128]:
        # Monitors undo the spectral transformation themselves.
        shifted = self._values(sigma) - slepc.getST().getShift()
        return 1 / np.where(shifted, shifted, 1e-150) if self._inverted else shifted

    def _bases(self, slepc: SLEPc.EPS) -> list[SLEPc.BV]:
        return [slepc.getBV()]

    def _publish(self, slepc: SLEPc.EPS, template: PETSc.Vec, outcome: Outcome) -> None:
        basis, first = slepc.getBV(), 0
        half = math.sqrt(0.5) if COMPLEX_BUILD else 1.0  # the bridge scales real parts later
        size_basis(basis, template, len(outcome.vectors))
        for mode in outcome.modes:
            v, u = outcome.vectors[first], outcome.vectors[first + mode.width - 1]
            if mode.width == 1:
                fill_column(basis, first, v)
            else:
                fill_column(basis, first, u + 1j * v if COMPLEX_BUILD else u, half)
                fill_column(basis, first + 1, u - 1j * v if COMPLEX_BUILD else v, half)
            first += mode.width


def _refuse_unsupported(slepc: SLEPc.EPS, inverted: bool) -> None:
    transform, which = slepc.getST(), slepc.getWhichEigenpairs()
    if which not in _WANTS_SMALLEST:
        name = next(
            name for name in dir(_Which) if name.isupper() and getattr(_Which, name) == which
        )
        raise UnsupportedError(
            f"which = {name.lower()} ({name.lower().replace('_', ' ')}) is not supported: use "
            "-eps_largest_magnitude, -eps_smallest_magnitude, or -st_type sinvert -eps_target 0"
        )
    if not inverted and transform.getType() != SLEPc.ST.Type.SHIFT:
        raise UnsupportedError(
            f"-st_type {transform.getType()} is not supported: use shift or sinvert"
        )
    if (shift := complex(slepc.getTarget() or transform.getShift())).imag:
        raise UnsupportedError(f"a target or shift that is not real ({shift:g}) is not supported")
    if inverted and which not in (_Which.TARGET_MAGNITUDE, _Which.TARGET_REAL):
        raise UnsupportedError(
            "shift-and-invert finds the values nearest the target: give -eps_target 0 "
            "(EPS_TARGET_MAGNITUDE) in place of any other choice of which"
        )
