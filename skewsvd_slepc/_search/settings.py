"""What a solve is asked for, and what it reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from .._lanczos.factorization import Counts
from .._vectors.rounding import Array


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
    most_values: int  # as many as the caller has room for
    basis_steps: int  # the paper's m: the basis holds 2m + 1 vectors
    max_iterations: int
    options: Options
    start: Array | None
    deflation: Sequence[Array]


class Reason(IntEnum):
    """The converged reasons that SVD and EPS number alike."""

    ITERATING = 0
    CONVERGED = 1
    OUT_OF_ITERATIONS = -1
    BREAKDOWN = -2


@dataclass
class Report(Counts):
    """The counts and verdicts of one solve."""

    iterations: int = 0
    products: int = 0
    solves: int = 0
    deflated: int = 0
    reductions: int = 0
    refinements: int = 0
    filter_degree: int = 0
    probe: str = "not reached"
    probe_applications: int = 0
    advice: str = ""  # why the solve did not converge, and what to try
