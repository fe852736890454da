"""Why a solve did not converge, and what to try."""

from ..._search.settings import Reason, Report


def advice(reason: int, report: Report, tolerance: float, most: int, by_products: bool) -> str:
    """`by_products`: whether the smallest values were sought without a factorization."""
    if reason == Reason.OUT_OF_ITERATIONS:
        text = f"the limit of {most} iterations was reached"
        if report.probe == "unfinished":
            text += " during the search for missed values"
        text += ". Raise max_it or ncv"
        if by_products:
            text += (
                ", or use shift-and-invert (-eps_type sslbd -st_type sinvert -eps_target 0, "
                "or --shift-invert): products alone reach the smallest values slowly"
            )
        return text
    if reason != Reason.BREAKDOWN:
        return "the stopping test ended the solve"
    causes = ["the tolerance is below what rounding errors allow"]
    causes += ["the linear solves are too inexact (see -st_ksp_rtol)"] * bool(report.solves)
    causes += ["the deflation space is not invariant"] * bool(report.deflated)
    causes += ["the matrix is not skew-symmetric to that accuracy"]
    return f"true residuals stay above the tolerance {tolerance:g}: {', or '.join(causes)}"
