"""What a solve is asked for, whom it reports to, and what it reports."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from .rounding import Array


@dataclass(frozen=True)
class Options:
    """The settings that are this solver's own."""

    reorthogonalization: str = "partial"
    restart: str = "thick"
    filter_degree: int | None = None  # None chooses one; 0 is off
    check_multiplicity: bool = True
    check_skew: bool = True
    advice: bool = True


@dataclass(frozen=True)
class Request:
    values: int  # counted with multiplicity, so a pair is two
    most_values: int  # as many as the caller has room for
    basis_steps: int  # the paper's m: the basis holds 2m + 1 vectors
    tolerance: float
    relative: bool  # whether errors are residuals over σ
    max_iterations: int
    options: Options


class Reason(IntEnum):
    """The converged reasons that SVD and EPS number alike."""

    ITERATING = 0
    CONVERGED = 1
    OUT_OF_ITERATIONS = -1
    BREAKDOWN = -2


class Observer(Protocol):
    """The user's convergence test, stopping test and monitors. All ranks get the same answers."""

    def errors(self, sigma: Array, residuals: Array) -> Array:
        """Turn residual norms of unit eigenvectors into numbers to compare with the tolerance."""

    def checkpoint(self, iteration: int, converged: int, sigma: Array, errors: Array) -> int:
        """End an iteration, given one entry per value. A nonzero reason stops the solve."""


@dataclass
class Report:
    """The counts and verdicts of one solve."""

    iterations: int = 0
    products: int = 0
    solves: int = 0
    steps: int = 0
    restarts: int = 0
    reorthogonalizations: int = 0
    reductions: int = 0
    refinements: int = 0
    filter_degree: int = 0
    probe: str = "not reached"
    probe_applications: int = 0
    advice: str = ""  # why the solve did not converge, and what to try
