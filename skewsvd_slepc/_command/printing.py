"""A result as a table or as JSON."""

import json
import math

from .._result import Result
from .._vectors.rounding import as_list

_COUNTS = {
    "matvecs": "products with A",
    "solves": "linear solves",
    "restarts": "restarts",
    "reorthogonalizations": "reorthogonalizations",
}


def as_json(result: Result, labels: list[str] | None = None) -> str:
    values = {
        "sigma": result.sigma.tolist(),
        "residuals": result.residuals.tolist(),
        "converged": result.converged,
        "hermitian": not _is_imaginary(result),
        "left_out": result.left_out,
        "at_rounding_level": result.at_rounding_level.tolist(),
        "in_doubt": result.in_doubt.tolist(),
        "relative_residuals": [
            residual if residual < math.inf else None  # JSON has no infinity
            for residual in as_list(result.relative_residuals)
        ],
        **({"labels": labels} if labels else {}),
    }
    return json.dumps(values | {name: getattr(result, name) for name in _COUNTS})


def as_table(result: Result) -> str:
    lines = [f"{'pair':>4}  {'eigenvalues':<26}  residual"]
    for pair, (sigma, residual) in enumerate(zip(result.sigma, result.residuals, strict=True), 1):
        value = f"±{sigma:#.16g}{'i' * _is_imaginary(result)}" if sigma else " 0"
        lines.append(f"{pair:>4}  {value:<26}  {residual:.1e}{_remark(result, pair - 1)}")
    counts = (
        f"{label}: {getattr(result, name)}"
        for name, label in _COUNTS.items()
        if name != "solves" or result.solves
    )
    lines.append(", ".join(counts))
    if result.left_out:
        lines.append(f"fixed or unused unknowns left out: {result.left_out}")
    return "\n".join(lines)


def _is_imaginary(result: Result) -> bool:
    return bool(result.eigenvalues.dtype.kind == "c")


def _remark(result: Result, pair: int) -> str:
    doubt = "; may or may not be zero" * bool(result.in_doubt[pair])
    if not result.at_rounding_level[pair]:
        return doubt
    relative = f"; relative residual {result.relative_residuals[pair]:.1e}"
    return " of the norm: at rounding level" + relative * bool(result.sigma[pair]) + doubt
