"""What to try after a solve that did not converge, or whose result needs a word of caution."""

import sys
from typing import Any

from petsc4py import PETSc

from ..._plans.selection import Wanted
from ..._search.driver import Outcome
from ..._search.settings import Reason, Report

_ONLY_ZEROS = (
    "all the values found are zero. For the lowest that are not, use nonzero=True, "
    "-eps_sslbd_nonzero, -svd_sslbd_nonzero, -pep_sslbd_nonzero or --nonzero"
)


def advice(outcome: Outcome, report: Report, wanted: Wanted, tolerance: float, most: int) -> str:
    """Return the words for this outcome, which are none for a plain success."""
    if outcome.reason > 0:
        zeros = outcome.modes and not any(mode.sigma for mode in outcome.modes)
        return "; ".join(report.notes + [_ONLY_ZEROS] * bool(zeros and wanted.target == 0))
    if outcome.reason == Reason.OUT_OF_ITERATIONS:
        text = f"the limit of {most} iterations was reached"
        if report.probe == "unfinished":
            text += " during the search for missed values"
        text += ". Raise max_it or ncv"
        if wanted.target == 0 and not wanted.factorize:
            text += (
                ", or use shift-and-invert (-eps_type sslbd -st_type sinvert -eps_target 0, "
                "its like for PEP, -svd_sslbd_shift_invert or --shift-invert): products alone "
                "reach the smallest values slowly"
            )
        return text
    if outcome.reason != Reason.BREAKDOWN:
        return "the stopping test ended the solve"
    if report.causes is None:
        return "the Lanczos vectors lost their independence"
    causes = "; ".join(report.causes) or "no cause was found"
    return f"true residuals stay above the tolerance {tolerance:g}: {causes}"


class Adviser:
    """ConvergedReasonView cannot be extended, so a host that calls it is told unasked."""

    def __init__(self, kind: str) -> None:
        self._option, self._latest = f"{kind}_converged_reason", ""

    def tell(self, slepc: Any, text: str, unasked: bool) -> None:
        """Print the advice with the converged reason, or else once on standard error."""
        if not text:
            return
        if PETSc.Options(slepc.getOptionsPrefix()).hasName(self._option):
            PETSc.Sys.Print(f" sslbd: {text}", comm=slepc.getComm())
        elif unasked and text != self._latest and slepc.getComm().getRank() == 0:
            print(f"sslbd: {text}", file=sys.stderr, flush=True)
        self._latest = text
