"""One solve through a registered SVD or EPS object, from its creation to the Result."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge.options_database import programs_own_options, temporary_options, was_used
from .._errors import InputError, SolverError, petsc_cause
from .._matrices.marks import IMAGINARY
from .._plugin.dispatch import solver_behind
from .._problem.structure import require_square
from .._result import Result
from .._search.goal import Mode
from .._turns import interlude

_EPS_OPTIONS = ("eps_", "st_")


@dataclass(frozen=True)
class Call:
    matrix: PETSc.Mat
    mass: PETSc.Mat | None
    pairs: int
    smallest: bool
    shift_invert: bool
    nonzero: bool
    near: float | None
    interval: tuple[float, float] | None
    deflation: list[PETSc.Vec]
    tolerance: float
    start: PETSc.Vec | None
    monitor: Callable[[int, Any], None] | None

    @property
    def needs_eps(self) -> bool:
        inside = self.nonzero or self.near is not None or self.interval is not None
        return self.mass is not None or self.shift_invert or inside or bool(self.deflation)


def vectors_in(given: Any) -> list[PETSc.Vec]:
    """From a Vec, or any nesting of lists and tuples of them, such as a Result holds."""
    if isinstance(given, (list, tuple)):
        return [vector for part in given for vector in vectors_in(part)]
    if given is not None and not isinstance(given, PETSc.Vec):
        raise InputError(f"for a PETSc matrix, deflate takes Vecs, not {type(given).__name__}")
    return [] if given is None else [given]


@programs_own_options()
def run(call: Call, options: Mapping[str, object], prefix: str) -> tuple[Result, str]:
    """Returns the result and, if it is partial, why."""
    size = call.matrix.getSize()
    require_square(*size)
    if call.mass is not None and call.mass.getSize() != size:
        raise InputError(f"B has the shape {call.mass.getSize()}, and A {size}")
    given = {name.lstrip("-"): value for name, value in options.items()}
    names = [
        *given,
        *(name[len(prefix) :] for name in PETSc.Options().getAll() if name.startswith(prefix)),
    ]
    use_eps = call.needs_eps or any(name.startswith(_EPS_OPTIONS) for name in names)
    kind = "eps_" if use_eps else "svd_"
    full_names = {
        name: prefix + kind * (not name.startswith(("svd_", *_EPS_OPTIONS))) + name
        for name in given
    }

    slepc = (SLEPc.EPS if use_eps else SLEPc.SVD)().create(call.matrix.getComm())
    try:
        with temporary_options({full_names[name]: value for name, value in given.items()}):
            _configure_and_solve(slepc, call, prefix)
            unused = [name for name in given if not was_used(full_names[name])]
        if unused:
            warnings.warn(
                f"options that nothing used, perhaps mistyped: {', '.join(unused)}", stacklevel=5
            )
        return _collect(slepc, call.matrix)
    finally:
        slepc.destroy()


def _configure_and_solve(slepc: Any, call: Call, prefix: str) -> None:
    slepc.setOptionsPrefix(prefix or None)
    slepc.setType("sslbd")
    solver = solver_behind(slepc)
    solver.serves_solve = True
    near = None if call.near is None else float(call.near)
    solver.options = replace(solver.options, nonzero=call.nonzero, near=near)
    try:
        slepc.setOperators(call.matrix, call.mass)
        slepc.setDimensions(min(2 * call.pairs, call.matrix.getSize()[0]))
        slepc.setTolerances(call.tolerance)
        if isinstance(slepc, SLEPc.SVD):
            _configure_svd(slepc, call)
        else:
            _configure_eps(slepc, call)
        if slepc.getType() != "sslbd":
            raise InputError(f"the solver type must stay sslbd here, not {slepc.getType()}")
        if call.monitor is not None:
            slepc.setMonitor(_per_pair(call.monitor))
        slepc.solve()
    except (PETSc.Error, SystemError) as error:
        # The cause itself says more, and more plainly, than PETSc's traceback of it.
        failure = solver.failure
        if failure is None:
            raise InputError(petsc_cause(error)) from error
        if isinstance(failure, PETSc.Error):
            raise SolverError(petsc_cause(error)) from error
        raise failure from failure.__cause__


def _configure_svd(svd: SLEPc.SVD, call: Call) -> None:
    if call.smallest:
        svd.setWhichSingularTriplets(SLEPc.SVD.Which.SMALLEST)
    if call.start is not None:
        # slepc4py has renamed this method since 3.18.
        (getattr(svd, "setInitialSpace", None) or svd.setInitialSpaces)([call.start], [])
    svd.setFromOptions()


def _configure_eps(eps: SLEPc.EPS, call: Call) -> None:
    if call.shift_invert:
        eps.getST().setType(SLEPc.ST.Type.SINVERT)
    elif call.smallest:
        eps.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_MAGNITUDE)
    if call.start is not None:
        eps.setInitialSpace([call.start])
    if call.deflation:
        eps.setDeflationSpace(call.deflation)
    if call.interval is not None:
        eps.setWhichEigenpairs(SLEPc.EPS.Which.ALL)
        eps.setInterval(*call.interval)
    eps.setFromOptions()
    inverted = eps.getST().getType() == SLEPc.ST.Type.SINVERT
    if inverted and eps.getWhichEigenpairs() == SLEPc.EPS.Which.SMALLEST_MAGNITUDE:
        eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)


def _per_pair(monitor: Callable[[int, Any], None]) -> Any:
    def report(slepc: Any, iteration: int, _converged: int, _values: Any, errors: Any) -> None:
        everything = (
            isinstance(slepc, SLEPc.EPS) and slepc.getWhichEigenpairs() == SLEPc.EPS.Which.ALL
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
        warnings.warn(report.advice, stacklevel=6)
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
        slepc.getEigenvector(indices[-1], u)
        slepc.getEigenvector(indices[0], v)
    else:
        slepc.getEigenvector(indices[0], u, v)
        eigenvector = (u.array_r + 1j * v.array_r) * math.sqrt(2)
        u.array_w[:], v.array_w[:] = eigenvector.real, eigenvector.imag
    return u, v
