"""The ranks of one solve: their reductions, and how they fail together.

An exception on one rank would leave the others waiting in the next reduction. So a rank holds back
an exception from the user's code, and adds NaN to that reduction, which then raises on all ranks.
When they leave the context they exchange their errors, and all raise the same one.
"""

import math
import sys
import threading
from collections.abc import Callable
from types import TracebackType
from typing import Any, Self, TypeVar

import numpy as np
from mpi4py import MPI

from .._errors import NotFiniteError, SolverError, describe, unwrapped
from .rounding import Array

_Value = TypeVar("_Value")

# A failed rank waits this long for the others to reach a reduction, and then ends the job. They may
# be stuck in the user's code, waiting for its messages. The length is a matter of patience only.
GRACE_SECONDS = 10.0


class Team:
    """A communicator as a context: an exception on any rank leaves it on every rank."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self.comm = comm
        self.rank = comm.Get_rank()
        self.size = comm.Get_size()
        self.reductions = 0
        self._fault: BaseException | None = None
        self._watchdog: threading.Timer | None = None

    def sum(self, values: Array) -> Array:
        """Sum a contiguous array over the ranks, in place."""
        self.reductions += 1
        if self.size > 1:
            if self._fault is not None:
                values.fill(np.nan)
            self.comm.Allreduce(MPI.IN_PLACE, values)
        # The first test is far quicker, but may overflow.
        if not (math.isfinite(np.vdot(values, values)) or np.isfinite(values).all()):
            raise NotFiniteError(
                "a product gave NaN or Inf: the matrix or operator is not finite, or it overflows"
            )
        return values

    def sum_numbers(self, numbers: list[float]) -> list[float]:
        """Sum a few numbers over the ranks. On one rank this spares each step the arrays."""
        if self.size == 1 and math.isfinite(sum(numbers)):
            self.reductions += 1
            return numbers
        return [*map(float, self.sum(np.array(numbers)))]

    def agree(self, values: Array) -> Array:
        """Give every rank the values of rank 0, as LAPACK need not round alike on all."""
        return self.sum(np.array(values, order="C") if self.rank == 0 else np.zeros(values.shape))

    def shield(self, function: Callable[..., _Value], *arguments: Any) -> _Value | None:
        """Call the user's code, holding back its exception until the next reduction.

        That reduction then yields NaN everywhere, so all ranks stop at the same place.
        """
        if self.size == 1:
            return function(*arguments)
        if self._fault is None:
            try:
                return function(*arguments)
            except BaseException as error:
                self._fail(error)
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self.size == 1:
            return
        if error is not None and self._fault is None:
            self._fail(error)
        # A nonblocking barrier cannot be mistaken for a reduction that others still wait in.
        self.comm.Ibarrier().Wait()
        if self._watchdog is not None:
            self._watchdog.cancel()
        fault, self._fault = self._fault, None
        if self.comm.allreduce(fault is not None, op=MPI.LOR):
            self._raise_everywhere(fault)

    def _raise_everywhere(self, fault: BaseException | None) -> None:
        portable = fault
        if fault is not None and not isinstance(fault, (SolverError, KeyboardInterrupt)):
            portable = SolverError(f"{describe(fault)} (raised on rank {self.rank})")
        faults = [found for found in self.comm.allgather(portable) if found is not None]
        # NaN may be only the echo of a fault that another rank held back.
        raise min(faults, key=lambda found: isinstance(found, NotFiniteError)) from fault

    def _fail(self, error: BaseException) -> None:
        self._fault = error = unwrapped(error)
        self._watchdog = threading.Timer(GRACE_SECONDS, self._abort, [describe(error)])
        self._watchdog.daemon = True
        self._watchdog.start()

    def _abort(self, message: str) -> None:
        print(
            f"sslbd: rank {self.rank} failed and the others did not follow within "
            f"{GRACE_SECONDS:g} s, so the job ends. The cause: {message}",
            file=sys.stderr,
            flush=True,
        )
        self.comm.Abort(1)
