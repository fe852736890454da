"""What the search may ask of a spectral transformation.

A transform is a function f of B⁻¹A. It has the same eigenvectors, and the value θ = |f(iσ)| where
the problem has σ. It is chosen so that the wanted σ give the extreme θ, which Lanczos finds first.
Each pair that it yields is verified against A and B. The claim that none is missing is not: it
rests on `theta` and `range_test` and, if the transform is `conclusive`, on its estimates.
"""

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
    residuals: Array  # estimates of ‖B⁻¹A·x - λx‖
    rounding_scale: Array  # ε times this is the rounding error of each residual
    attainable: int  # so many at the front can be had accurately in this run
    norm: float = 0.0  # a lower bound for the largest σ, if the run shows one


class Transform(Operator, ABC):
    """A function of B⁻¹A. By default it is odd, and so skew-adjoint as B⁻¹A is."""

    process: type[KrylovProcess] = SkewProcess
    degree = 1  # how many applications of the problem's own operator one of it takes
    conclusive = False  # nothing wanted lies beyond a first Ritz value that has converged
    least_resolved = 0.0  # no smaller σ can converge on it
    sees_null_space = True  # a run on it can find and improve null vectors

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.space)
        self.problem = problem

    @abstractmethod
    def theta(self, sigma: float) -> float:
        """Return the magnitude of the transform's value for this σ."""

    @abstractmethod
    def approximations(self, process: KrylovProcess) -> tuple[Ritz, Estimates]:
        """Return the process's Ritz approximations and their estimates, the most wanted first.

        If θ does not determine σ, take Rayleigh quotients of `process.ritz_vector`, and sort the
        approximations by `Ritz.permuted`.
        """

    def range_test(self, sigma: float, inverse_weight: float) -> RangeTest:
        """Return the probe's test of all the values that are more wanted than this σ."""
        return Beyond(self.theta(sigma), self.smallest, inverse_weight)

    def locked_terms(self, sigma: Array, residuals: Array) -> tuple[Array, Array]:
        """Return the θ of locked modes, and their residuals under this operator.

        Only an operator that allows partial reorthogonalization needs to get them right.
        """
        return sigma, residuals

    def next_vector_weights(self, ritz: Ritz) -> Array:
        """Return the multiple of the next Lanczos vector that improves each Ritz vector."""
        return np.zeros(len(ritz.theta))

    def purifies_results(self, ritz: Ritz) -> bool:
        """Tell whether the operator should be applied once more to each Ritz vector."""
        return False

    def sort_out(self, rows: Array, widths: list[int]) -> list[int]:
        """Make modes of the rows that the process formed, and return each one's number of rows."""
        return widths

    def note_deflated(self, x: Array, spare: Array) -> None:
        """Take note of a unit vector of the deflation space. `spare` may be overwritten."""

    @property
    def solve_residual(self) -> float:
        """The worst relative residual that iterative refinement has left in its linear solves."""
        return 0.0

    def use_iterative_refinement(self) -> None:
        """Spend more on each application from now on, where that makes it more accurate."""


class Invertible(Transform):
    """A transform whose θ determines σ, and orders the values as they are wanted."""

    conclusive = True

    @abstractmethod
    def estimate(self, ritz: Ritz) -> Estimates:
        """Map the Ritz values and their estimates back to the problem."""

    def approximations(self, process: KrylovProcess) -> tuple[Ritz, Estimates]:
        ritz = process.ritz()
        return ritz, self.estimate(ritz)
