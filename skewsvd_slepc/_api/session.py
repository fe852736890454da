"""Runs a SLEPc object of any class for one call, from its creation to the Result."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge.options_database import temporary_options, was_used
from .._errors import InputError, SolverError, petsc_cause
from .._matrices.marks import IMAGINARY
from .._plugin.dispatch import solver_behind
from .._result import Result
from .._search.goal import Mode
from .._turns import interlude

_OBJECTS = ("svd_", "eps_", "pep_", "st_")  # an option that names none of these is the solver's
_CALLER = 6  # the frames from `run` up to the user's call, decorators included


class Settings(Protocol):
    """The arguments that every call has."""

    @property
    def nonzero(self) -> bool: ...
    @property
    def near(self) -> float | None: ...
    @property
    def tolerance(self) -> float: ...
    @property
    def monitor(self) -> Callable[[int, Any], None] | None: ...


def run(
    slepc_class: Any,
    matrix: PETSc.Mat,
    configure: Callable[[Any], None],
    settings: Settings,
    options: Mapping[str, object],
    prefix: str,
) -> tuple[Result, str]:
    """Return the result and, if it is partial, why.

    `configure` sets the operators and reads the options. `matrix` has the vectors' layout.
    """
    given = {name.lstrip("-"): value for name, value in options.items()}
    kind = f"{slepc_class.__name__.lower()}_"
    full_names = {name: prefix + kind * (not name.startswith(_OBJECTS)) + name for name in given}
    slepc = slepc_class().create(matrix.getComm())
    try:
        with temporary_options({full_names[name]: value for name, value in given.items()}):
            _configure_and_solve(slepc, configure, settings, prefix)
            unused = [name for name in given if not was_used(full_names[name])]
        if unused:
            text = f"options that nothing used, perhaps mistyped: {', '.join(unused)}"
            warnings.warn(text, stacklevel=_CALLER)
        return _collect(slepc, matrix)
    finally:
        slepc.destroy()


def _configure_and_solve(
    slepc: Any, configure: Callable[[Any], None], settings: Settings, prefix: str
) -> None:
    slepc.setOptionsPrefix(prefix or None)
    slepc.setType("sslbd")
    solver = solver_behind(slepc)
    solver.serves_solve = True
    near = None if settings.near is None else float(settings.near)
    solver.options = replace(solver.options, nonzero=settings.nonzero, near=near)
    try:
        slepc.setTolerances(settings.tolerance)
        configure(slepc)
        if slepc.getType() != "sslbd":
            raise InputError(f"the solver type must stay sslbd here, not {slepc.getType()}")
        if settings.monitor is not None:
            slepc.setMonitor(_per_pair(settings.monitor))
        slepc.solve()
    except (PETSc.Error, SystemError) as error:
        # The cause itself says more, and more plainly, than PETSc's traceback of it.
        failure = solver.failure
        if failure is None:
            raise InputError(petsc_cause(error)) from error
        if isinstance(failure, PETSc.Error):
            raise SolverError(petsc_cause(error)) from error
        raise failure from failure.__cause__


def _per_pair(monitor: Callable[[int, Any], None]) -> Any:
    def report(slepc: Any, iteration: int, _converged: int, _values: Any, errors: Any) -> None:
        everything = (
            not isinstance(slepc, SLEPc.SVD) and slepc.getWhichEigenpairs() == slepc.Which.ALL
        )
        per_pair = np.array(errors[: None if everything else slepc.getDimensions()[0] : 2], float)
        with interlude():
            monitor(iteration, per_pair)

    return report


def _collect(slepc: Any, matrix: PETSc.Mat) -> tuple[Result, str]:
    solver, values = solver_behind(slepc), slepc.getDimensions()[0]
    report, wanted = solver.report, (values + 1) // 2
    assert report is not None
    entries = _entries(solver.modes)[:wanted]
    vectors = [_vectors(slepc, matrix, rows, modes[0].width) for rows, modes in entries]
    converged = report.converged and report.complete

    def worst(name: str, dtype: type) -> Any:
        return np.array([max(getattr(mode, name) for mode in modes) for _, modes in entries], dtype)

    result = Result(
        sigma=np.array([modes[0].sigma for _, modes in entries]),
        U=[u for u, _ in vectors],
        V=[v for _, v in vectors],
        residuals=worst("accepted_residual", float),
        converged=converged,
        matvecs=report.products,
        solves=report.solves,
        restarts=report.restarts,
        reorthogonalizations=report.reorthogonalizations,
        _unpaired=next((i for i, (rows, _) in enumerate(entries) if len(rows) == 1), None),
        at_rounding_level=worst("at_rounding_level", bool),
        relative_residuals=worst("relative_residual", float),
        in_doubt=worst("in_doubt", bool),
        left_out=report.left_out,
        _hermitian=solver.imaginary or bool(matrix.getAttr(IMAGINARY)),
    )
    if converged and report.advice and solver.options.advice:
        warnings.warn(report.advice, stacklevel=_CALLER + 1)
    of_wanted = f" of {wanted}" if wanted > len(entries) else ""
    return result, f"{len(entries)}{of_wanted} pairs converged: {report.advice}"


def _entries(modes: list[Mode]) -> list[tuple[list[int], list[Mode]]]:
    """Group SLEPc's solution indices by two: a plane, or two null vectors."""
    entries: list[tuple[list[int], list[Mode]]] = []
    index = 0
    for mode in modes:
        if not (mode.width == 1 and entries and len(entries[-1][0]) == 1):
            entries.append(([], []))
        entries[-1][0].extend(range(index, index + mode.width))
        entries[-1][1].append(mode)
        index += mode.width
    return entries


def _vectors(
    slepc: Any, matrix: PETSc.Mat, indices: list[int], width: int
) -> tuple[PETSc.Vec, PETSc.Vec]:
    u, v = matrix.createVecs()
    if isinstance(slepc, SLEPc.SVD):
        slepc.getSingularTriplet(indices[0], u, v)
        if width == 1:
            slepc.getSingularTriplet(indices[-1], u, None)
    elif width == 1:
        slepc.getEigenpair(indices[-1], u)
        slepc.getEigenpair(indices[0], v)
    else:
        slepc.getEigenpair(indices[0], u, v)
        eigenvector = (u.array_r + 1j * v.array_r) * math.sqrt(2)
        u.array_w[:], v.array_w[:] = eigenvector.real, eigenvector.imag
    return u, v
