"""What the SVD and EPS adapters share: their operators are the pencil (A, B) itself."""

from abc import abstractmethod
from contextlib import ExitStack
from typing import Any

from petsc4py import PETSc

from .._problem.operands import Operands, Terms
from .._vectors.team import Team
from .solver import Solver


class PencilSolver(Solver[Operands]):
    """A solver that is given A, and perhaps B."""

    def __init__(self, handle: int) -> None:
        super().__init__(handle)
        self._floating: bool | None = None  # what the check of B has found since the last set-up

    def set_up(self, address: int) -> None:
        self._floating = None
        super().set_up(address)

    @property
    @abstractmethod
    def _is_eigenproblem(self) -> bool:
        """Whether eigenvalues are wanted, which fixed nodes and a factor i leave as they are."""

    def _first_matrix(self, slepc: Any) -> PETSc.Mat:
        return slepc.getOperators()[0]

    def _operands(self, slepc: Any, team: Team, cleanup: ExitStack) -> Operands:
        matrix, mass = slepc.getOperators()
        terms = Terms(self.options.check_skew, self._is_eigenproblem, self._floating)
        operands = Operands(team, matrix, mass or None, terms, cleanup)
        self._floating, self.imaginary = operands.space.floating, operands.imaginary
        return operands
