"""What a solver of our type has to tell beyond SLEPc's own getters."""

from dataclasses import dataclass, fields
from typing import Any

from .._errors import InputError


@dataclass(frozen=True)
class Report:
    """Of the latest solve; docs/python.md explains the attributes."""

    matvecs: int
    solves: int
    steps: int
    restarts: int
    reorthogonalizations: int
    left_out: int
    probe: str
    advice: str
    factorizations: int = 0


def report(solver: Any) -> Report:
    """Return the counts and the probe's verdict of a slepc4py SVD, EPS or PEP of type `sslbd`."""
    if not hasattr(solver, "getConverged") or solver.getType() != "sslbd":
        raise InputError("report needs a slepc4py SVD, EPS or PEP of type sslbd")
    from .._plugin.dispatch import solver_behind

    latest = solver_behind(solver).report
    if latest is None:
        raise InputError("there is nothing to report before the first solve")
    return Report(latest.products, *(getattr(latest, field.name) for field in fields(Report)[1:]))
