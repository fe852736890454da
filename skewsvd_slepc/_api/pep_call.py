"""One solve through a registered PEP object, from its creation to the Result."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import scipy.sparse
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge.options_database import programs_own_options
from .._errors import InputError
from .._matrices.distributed import from_local_rows
from .._result import Result
from . import session


@dataclass(frozen=True)
class Call:
    """The arguments of `solve_quadratic`, as PETSc objects."""

    stiffness: PETSc.Mat
    coriolis: PETSc.Mat | None
    mass: PETSc.Mat
    pairs: int
    largest: bool
    nonzero: bool
    near: float | None
    interval: tuple[float, float] | None
    tolerance: float
    start: PETSc.Vec | None
    monitor: Callable[[int, Any], None] | None


@programs_own_options()
def run(call: Call, options: Mapping[str, object], prefix: str) -> tuple[Result, str]:
    """Return the result and, if it is partial, why."""
    shape = call.stiffness.getSize()
    if shape[0] != shape[1]:
        raise InputError(f"K must be square, and has the shape {shape}")
    for name, matrix in (("G", call.coriolis), ("M", call.mass)):
        if matrix is not None and matrix.getSize() != shape:
            raise InputError(f"{name} has the shape {matrix.getSize()}, and K {shape}")
        unlike = matrix is not None and matrix.getSizes() != call.stiffness.getSizes()
        if call.stiffness.comm.tompi4py().allreduce(int(unlike)):
            raise InputError(f"{name} and K must be split alike over the ranks")
    with ExitStack() as cleanup:
        if call.coriolis is None:
            rows = scipy.sparse.csr_matrix((call.stiffness.getLocalSize()[0], shape[1]))
            zero = from_local_rows(rows, shape[0], call.stiffness.comm)
            cleanup.callback(zero.destroy)
            call = replace(call, coriolis=zero)
        return session.run(
            SLEPc.PEP, call.stiffness, lambda pep: _configure(pep, call), call, options, prefix
        )


def _configure(pep: SLEPc.PEP, call: Call) -> None:
    pep.setOperators([call.stiffness, call.coriolis, call.mass])
    pep.setDimensions(2 * min(call.pairs, call.stiffness.getSize()[0]))
    if call.interval is not None:
        pep.setWhichEigenpairs(SLEPc.PEP.Which.ALL)
        pep.setInterval(*call.interval)
    elif not call.largest:
        pep.getST().setType(SLEPc.ST.Type.SINVERT)
    if call.start is not None:
        pep.setInitialSpace([call.start])
    pep.setFromOptions()
