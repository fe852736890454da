"""What the search may ask of an operator."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._lanczos.factorization import Operator
from .._lanczos.interface import KrylovProcess
from .._lanczos.polynomials import Beyond, RangeTest
from .._lanczos.process import SkewProcess
from .._lanczos.ritz import Ritz
from .._problem.problem import Problem
from .._vectors.rounding import Array

# Rounding errors of a Lanczos run scale with its largest θ. Down to this share of it, they leave
# twelve digits. Values further below wait for a later run, in which the large ones are locked.
ONE_RUN_RANGE = 1e-4


class Estimates(NamedTuple):
    """Ritz approximations as they bear on the problem itself, the wanted end first."""

    sigma: Array  # 0 for a null vector
    residuals: Array  # of B⁻¹A
    scale: Array  # what ε is multiplied by in the rounding errors of each
    attainable: int  # so many at the front can be had accurately in this run
    norm: float = 0.0  # a lower bound for the largest σ, if the run shows one


class Transform(Operator, ABC):
    """A function of B⁻¹A, with the values θ where the problem has σ.

    By default it is odd, and so skew-adjoint too.
    """

    process: type[KrylovProcess] = SkewProcess
    degree = 1  # how many applications of the problem's own operator one of it takes
    conclusive = True  # nothing wanted lies beyond a first Ritz value that has converged
    least_resolved = 0.0  # no smaller σ can converge on it
    sees_null_space = True  # a run on it can find and improve null vectors

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.space)
        self.problem = problem

    @abstractmethod
    def theta(self, sigma: float) -> float:
        """Its magnitude."""

    @abstractmethod
    def estimate(self, ritz: Ritz) -> Estimates: ...

    def range_test(self, sigma: float, inverse_weight: float) -> RangeTest:
        """For the probe, over all that is wanted more than this σ."""
        return Beyond(self.theta(sigma), self.smallest, inverse_weight)

    def locked_terms(self, sigma: Array, residuals: Array) -> tuple[Array, Array]:
        """The θ of locked modes, and their residuals under this operator, if it is exact."""
        return sigma, residuals

    def next_vector_weights(self, ritz: Ritz) -> Array:
        """How much of the next Lanczos vector improves each Ritz vector."""
        return np.zeros(len(ritz.theta))

    def purifies_results(self, ritz: Ritz) -> bool:
        """Whether the Ritz vectors need one more application, in earnest."""
        return False

    def sort_out(self, rows: Array, widths: list[int]) -> list[int]:
        """Make modes of the rows that the process formed; returns each one's number of rows."""
        return widths

    def note_deflated(self, x: Array, spare: Array) -> None:
        """Take note of a unit vector that the process is kept away from."""

    @property
    def solve_residual(self) -> float:
        """The worst relative residual that iterative refinement has left in its linear solves."""
        return 0.0

    def use_iterative_refinement(self) -> None:
        """Spend more on each application from now on, where that makes it more accurate."""
