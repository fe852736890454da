"""A result as a table or as JSON."""

from __future__ import annotations

import json

from .._result import Result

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
        **({"labels": labels} if labels else {}),
    }
    return json.dumps(values | {name: getattr(result, name) for name in _COUNTS})


def as_table(result: Result) -> str:
    lines = [f"{'pair':>4}  {'eigenvalues':<26}  residual"]
    for pair, (sigma, residual) in enumerate(zip(result.sigma, result.residuals, strict=True), 1):
        value = f"±{sigma:#.16g}i" if sigma else " 0"
        lines.append(f"{pair:>4}  {value:<26}  {residual:.1e}")
    counts = (
        f"{label}: {getattr(result, name)}"
        for name, label in _COUNTS.items()
        if name != "solves" or result.solves
    )
    return "\n".join([*lines, ", ".join(counts)])
