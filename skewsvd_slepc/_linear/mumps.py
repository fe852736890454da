"""MUMPS's controls: our defaults, and the user's values, which outlive the factor they were set on.

All reach a new factor as options, since PETSc creates and runs it in one call.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from petsc4py import PETSc

from .._bridge.options_database import option_of
from .._matrices.distributed import from_local_rows
from .._matrices.entries import diagonal_rows
from .._vectors.operators import AIJ
from . import preconditioners

Values = dict[str, object]  # by the option's name after mat_mumps_

# The values of INFOG(1) for which MUMPS's manual says to raise ICNTL(14), and failed allocations.
SHORT_OF_WORKSPACE = (-8, -9, -11, -12, -14, -15, -17, -20)
SHORT_OF_MEMORY = (-5, -7, -13, -19)

# MUMPS's spare workspace, in percent. Its estimate misses the pivots that a zero diagonal delays.
# Each failed attempt wastes a factorization, so the steps are few and large.
_WORKSPACES = (500, 2500, 12500)
_WORKSPACE, _PIVOT_THRESHOLD, _ORDERING = "icntl_14", "cntl_1", "icntl_7"
_ORDERING_FROM_PETSC = 1  # PETSc sets it, and refuses it as an option
# All but those that describe the matrix and the right side, which PETSc sets for each.
_INTEGERS = (1, 2, 3, 4, 6, 7, 8, 10, 11, 12, 13, 14, 22, 23, 24, 25, 27, 28, 29, 31, 32, 33, 35)
_NEWER_INTEGERS = (36, 37, 38, 40, 47, 48, 49, 56, 58)  # a release may lack any of these
_REALS = (1, 2, 3, 4, 5, 7)
_NAMES = (
    *(f"icntl_{index}" for index in _INTEGERS + _NEWER_INTEGERS),
    *(f"cntl_{index}" for index in _REALS),
)
_KEPT = "skewsvd_users_factor"


def status(cause: str) -> int:
    """Return the INFOG(1) that PETSc's message quotes, or 0."""
    return int((re.findall(r"INFOG?\(1\) *= *(-\d+)", cause) or [0])[0])


class Controls:
    """Remembers what the user set by MatMumpsSetIcntl and MatMumpsSetCntl."""

    def __init__(self) -> None:
        self.given: Values = {}
        self._options: Values = {}
        self._factor: int | None = None  # the latest one that was read
        self._as_read: Values = {}

    def attempts(self, threshold: float | None, on_users_factor: bool = False) -> Iterator[Values]:
        """Yield the controls for a factorization, and for each retry with more workspace.

        Without a pivot threshold the matrix is definite, and MUMPS's own estimate comes first.
        """
        if on_users_factor:
            yield self._options  # defaults would replace values that cannot be read yet
        elif threshold is None:
            yield self.given | self._options
        retry = on_users_factor or threshold is None
        for workspace in _WORKSPACES:
            values: Values = {_WORKSPACE: workspace}
            if threshold is not None:
                values[_PIVOT_THRESHOLD] = threshold
            values |= self.given
            if retry and int(str(values[_WORKSPACE])) < workspace:
                values[_WORKSPACE] = workspace
                warnings.warn(
                    f"MUMPS ran short of workspace, so ICNTL(14) is {workspace}", stacklevel=1
                )
            yield values | self._options
            retry = True

    def read_options(self, pc: PETSc.PC) -> None:
        """Take the controls from the solver's own options, as PETSc gives MUMPS the global ones."""
        names = _NAMES if preconditioners.method_of(pc)[1] == "mumps" else ()
        found = {name: option_of(pc, f"mat_mumps_{name}") for name in names}
        self._options = {name: value for name, value in found.items() if value}

    def awaits_factorization(self, pc: PETSc.PC) -> bool:
        """Tell whether the PC holds a factor that the user has prepared, and nobody has run."""
        return not preconditioners.is_set_up(pc) and self._is_new(_factor_of(pc))

    def note_factorization(self, pc: PETSc.PC, on_users_factor: bool) -> None:
        """Record the controls that the PC ran with, so that later changes show as the user's."""
        if (factor := _factor_of(pc)) is None:
            return
        if on_users_factor:
            self._adopt(pc, factor)
        elif self._is_new(factor):
            self._factor, self._as_read = preconditioners.identity_of(factor), _read(factor)

    def rescue(self, pc: PETSc.PC) -> None:
        """Take the user's values from a factor that is about to be freed."""
        if (factor := _factor_of(pc)) is None:
            return
        if not self._is_new(factor):
            self._take_changes(factor)
            return
        if not preconditioners.is_set_up(pc):
            # PETSc 3.18 holds the values back until MUMPS has started.
            matrix = preconditioners.matrix_of(pc)
            assert matrix is not None
            if matrix.getType() in AIJ:
                _run_on_identity(pc, matrix.getOwnershipRange(), matrix.getSize()[0])
            else:
                with suppress(PETSc.Error):
                    pc.setUp()
        self._adopt(pc, factor)

    def _is_new(self, factor: PETSc.Mat | None) -> bool:
        return factor is not None and preconditioners.identity_of(factor) != self._factor

    def _adopt(self, pc: PETSc.PC, factor: PETSc.Mat) -> None:
        pc.compose(_KEPT, factor)  # a C program holds it without a reference
        self._factor = preconditioners.identity_of(factor)
        self._as_read = _defaults(pc, factor.getOptionsPrefix())
        self._take_changes(factor)

    def _take_changes(self, factor: PETSc.Mat) -> None:
        before, self._as_read = self._as_read, _read(factor)
        self.given |= {
            name: value
            for name, value in self._as_read.items()
            if value != before[name] and (name, value) != (_ORDERING, _ORDERING_FROM_PETSC)
        }


def _factor_of(pc: PETSc.PC) -> PETSc.Mat | None:
    if preconditioners.method_of(pc)[1] != "mumps" or preconditioners.matrix_of(pc) is None:
        return None
    try:
        factor = pc.getFactorMatrix()
    except PETSc.Error:  # there is none yet
        return None
    return factor if factor.getType() == "mumps" else None


def _read(factor: PETSc.Mat) -> Values:
    values: Values = {f"icntl_{index}": factor.getMumpsIcntl(index) for index in _INTEGERS}
    for index in _NEWER_INTEGERS:
        with suppress(PETSc.Error):
            values[f"icntl_{index}"] = factor.getMumpsIcntl(index)
    values |= {f"cntl_{index}": factor.getMumpsCntl(index) for index in _REALS}
    return factor.comm.tompi4py().bcast(values)  # MUMPS heeds those of its first rank


def _defaults(pc: PETSc.PC, prefix: str | None) -> Values:
    """Return the controls of a factor like the PC's own, on which nobody has set any."""
    fresh, rank = PETSc.PC().create(pc.comm), pc.comm.getRank()
    try:
        fresh.setOptionsPrefix(prefix)
        fresh.setType(pc.getType())
        fresh.setFactorSolverType("mumps")
        _run_on_identity(fresh, (rank, rank + 1), pc.comm.getSize())
        factor = fresh.getFactorMatrix()
        values = _read(factor)
        factor.destroy()
        return values
    finally:
        fresh.destroy()


def _run_on_identity(pc: PETSc.PC, owned: tuple[int, int], size: int) -> None:
    """Start MUMPS at next to no cost, so that its controls can be read."""
    rows = diagonal_rows(np.ones(owned[1] - owned[0]), owned[0], size)
    identity = from_local_rows(rows, size, pc.comm)
    identity.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    pc.setOperators(identity)
    identity.destroy()
    with suppress(PETSc.Error):  # the real factorization will report it
        pc.setUp()
