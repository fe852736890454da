"""The picture that --plot draws."""

from pathlib import Path

import numpy as np

from .._errors import InputError
from .._result import Result
from .._vectors.rounding import EPSILON, Array

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps")


def check_available(path: Path) -> None:
    if _format(path) not in _FORMATS:
        raise InputError(f"cannot write {path}: a plot's name ends in .{', .'.join(_FORMATS)}")
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError:
        raise InputError("--plot needs matplotlib: pip install matplotlib") from None


def draw(staged: Path, path: Path, history: list[Array], result: Result, title: str) -> None:
    from matplotlib import colormaps
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    pairs = max(len(result.sigma), *map(len, history), 1)
    errors = np.full((len(history), pairs), np.nan)
    for row, known in zip(errors, history, strict=True):
        row[: len(known)] = np.where(known < 1e300, np.maximum(known, EPSILON / 10), np.nan)
    colors = colormaps["viridis"](np.linspace(0, 0.85, pairs))

    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(title + ("" if result.converged else " (not converged)"), parse_math=False)
    convergence, spectrum = figure.subplots(1, 2)
    for pair, color in enumerate(colors):
        label = f"pair {pair + 1}" if pair in (0, pairs - 1) else None
        marker = "." if len(history) < 60 else None
        convergence.semilogy(
            range(1, len(history) + 1), errors[:, pair], color=color, marker=marker, label=label
        )
    convergence.set(title="Convergence", xlabel="iteration", ylabel="error estimate")
    convergence.legend()
    found = len(result.sigma)
    spectrum.scatter(range(1, found + 1), result.sigma, c=colors[:found], zorder=2)
    spectrum.set(
        title=f"Eigenvalues ±{'i' * (result.eigenvalues.dtype.kind == 'c')}σ",
        xlabel="pair",
        ylabel="σ",
    )
    if found and 0 < 100 * result.sigma.min() < result.sigma.max():
        spectrum.set_yscale("log")
    else:
        spectrum.ticklabel_format(axis="y", useOffset=False)
    for axes in (convergence, spectrum):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.grid(alpha=0.3)
    figure.savefig(staged, format=_format(path), dpi=120)


def _format(path: Path) -> str:
    return path.suffix.lower().lstrip(".")
