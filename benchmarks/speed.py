"""SSLBD against SLEPc's solvers, SciPy's eigs and PRIMME, and against the memory's bandwidth.

    mpiexec -n 2 python benchmarks/speed.py [--quick] [--matrices FOLDER] [--plot FILE]

All peers first race on a tenth of the size, and the two fastest correct ones go on. At full
size, a peer is stopped once it has taken a quarter longer than the fastest correct one so far.
The solvers that the ratios rest on are run several times, in turn, and their medians are given.
"""

import startup  # isort: skip

import argparse
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from contenders import TOLERANCE, Contender, Task, peers, slepc
from measuring import Run, bandwidth
from problems import SPECIAL, STANDARD, WORLD, Problem, paper_matrices

PATIENCE, PATIENCE_IN_THE_HEAT = 1.25, 2.0
LONGEST_TO_REPEAT = 5.0  # seconds
SMALLEST_HEAT, FINALISTS = 5000, 2


@dataclass
class Comparison:
    problem: str
    standard: bool
    pairs: int
    best_peer: str
    peer_seconds: float
    seconds: float
    floor_seconds: float

    @property
    def ratios(self) -> tuple[float, float]:
        return self.peer_seconds / self.seconds, self.seconds / self.floor_seconds


def ours(problem: Problem, **settings: object) -> Contender:
    return slepc("eps" if problem.mass else "svd", "sslbd", **settings)


def task_for(problem: Problem, pairs: int) -> tuple[Task, np.ndarray]:
    """With the closed form, or a tighter solve of ours, which a correct peer then confirms."""
    if problem.sigma is not None:
        reference = problem.sigma[:pairs]
    else:
        reference = np.array(ours(problem, tol=1e-10)(Task(problem, pairs, math.inf)).sigma)
    return Task(problem, pairs, accuracy=10 * TOLERANCE * reference[0]), reference


def race(
    entrants: dict[str, Contender], task: Task, reference: np.ndarray, patience: float, shown: bool
) -> dict[str, Run]:
    """The runs of those that were correct and in time."""
    correct, limit = {}, math.inf
    for name, contender in entrants.items():
        startup.progress(f"{task.problem.name}: {name}")
        run = contender(replace(task, time_limit=limit))
        if shown:
            show(task, name, run, reference)
        if run.pairs_found(reference, task.accuracy) == task.pairs:
            correct[name], limit = run, min(limit, patience * run.seconds)
    return {name: run for name, run in correct.items() if run.seconds <= limit}


def show(task: Task, name: str, run: Run, reference: np.ndarray) -> None:
    found = run.pairs_found(reference, task.accuracy) if run.finished else "stopped"
    reductions = run.reductions if WORLD.size > 1 else ""
    cells = f"{run.seconds:.3f}", run.products, reductions, f"{run.vectors:.0f}"
    startup.table_row(task.problem.name, task.pairs, name, *cells, found)


def qualified(make: Callable[[int], Problem], size: int, pairs: int) -> list[str] | None:
    """The peers that stand a chance, the fastest first; None if all should run."""
    if size // 10 < SMALLEST_HEAT:
        return None
    small = make(size // 10)
    runs = race(peers(small, pairs), *task_for(small, pairs), PATIENCE_IN_THE_HEAT, shown=False)
    return sorted(runs, key=lambda name: runs[name].seconds)[:FINALISTS] or None


def floor(problem: Problem, products: int, speed: float) -> float:
    """The time to move what so many unrestarted steps must: three vectors, and one triangle."""
    size, stored = problem.matrix.getSize()[0], problem.matrix.getType().endswith("aij")
    entries = problem.matrix.getInfo()["nz_used"] if stored else 0
    return products * 8 * (3 * size + entries / 2) / speed


def compare(name: str, size: int, pairs: int, repeats: int, speed: float) -> Comparison:
    make = (STANDARD | SPECIAL)[name]
    names, problem = qualified(make, size, pairs), make(size)
    (task, reference), entrants = task_for(problem, pairs), peers(problem, pairs)
    mine = [*race({"sslbd": ours(problem)}, task, reference, math.inf, shown=True).values()]
    assert mine, f"sslbd is wrong on {problem.name}"
    chosen = {name: entrants[name] for name in names or entrants if name in entrants}
    runs = race(chosen or entrants, task, reference, PATIENCE, shown=True)
    best = min(runs, key=lambda name: runs[name].seconds, default="none")
    theirs = [runs[best].seconds] if runs else [math.nan]
    for _ in range(repeats - 1):
        startup.progress(f"{problem.name}: repeating")
        mine.append(ours(problem)(task))
        if theirs[0] < LONGEST_TO_REPEAT:
            theirs.append(entrants[best](task).seconds)
    seconds = statistics.median(run.seconds for run in mine)
    least = floor(problem, mine[0].products, speed)
    problem.matrix.destroy()
    return Comparison(
        problem.name, name in STANDARD, pairs, best, statistics.median(theirs), seconds, least
    )


def summarize(comparisons: list[Comparison]) -> None:
    titles = "fastest correct peer", "its seconds", "ours", "its time / ours", "ours / floor"
    startup.table_head("problem", "k", *titles)
    for pairs in sorted({comparison.pairs for comparison in comparisons}):
        group = [comparison for comparison in comparisons if comparison.pairs == pairs]
        for one in group:
            times = (f"{seconds:.3f}" for seconds in (one.peer_seconds, one.seconds))
            ratios = (f"{ratio:.2f}" for ratio in one.ratios)
            startup.table_row(one.problem, pairs, one.best_peer, *times, *ratios)
        if standard := [one.ratios for one in group if one.standard]:
            means = (f"{mean:.2f}" for mean in np.exp(np.nanmean(np.log(standard), axis=0)))
            startup.table_row("geometric mean of the standard ones", pairs, "", "", "", *means)


def compare_on_paper_matrices(folder: Path, repeats: int) -> None:
    contenders = {
        "sslbd": slepc("svd", "sslbd"),
        "sslbd, no probe": slepc("svd", "sslbd", sslbd_check_multiplicity=0),
        "Krylov-Schur, ncv 40": slepc("eps", "krylovschur", ncv=40),
    }
    totals = {name: np.zeros(3) for name in contenders}
    for problem, _ in paper_matrices(folder):
        for pairs in (1, 5, 10):
            task = Task(problem, pairs, accuracy=10 * TOLERANCE * problem.sigma[0])
            for name, contender in contenders.items():
                runs = [contender(task) for _ in range(repeats)]
                right = runs[0].pairs_found(problem.sigma[:pairs], task.accuracy) == pairs
                totals[name] += (
                    statistics.median(run.seconds for run in runs),
                    runs[0].products,
                    right,
                )
    startup.table_head("the paper's cases", "seconds", "products", "cases right")
    for name, (seconds, products, right) in totals.items():
        startup.table_row(name, f"{seconds:.2f}", int(products), int(right))


def plot(comparisons: list[Comparison], path: Path) -> None:
    from matplotlib.figure import Figure

    requests = sorted({comparison.pairs for comparison in comparisons})
    figure = Figure(figsize=(3 + 3.5 * len(requests), 3.4), layout="constrained")
    panels = figure.subplots(1, len(requests), sharex=True, sharey=True, squeeze=False)[0]
    for axes, pairs in zip(panels, requests, strict=True):
        group = [comparison for comparison in comparisons if comparison.pairs == pairs]
        places = np.arange(len(group))
        ratios = np.array([one.ratios[0] for one in group])
        bars = axes.barh(places, ratios - 1, 0.7, left=1)
        axes.bar_label(bars, [f"{ratio:.1f}" for ratio in ratios], padding=2, fontsize=8)
        axes.set(title=f"k = {pairs}", xscale="log", xlim=(0.6, 200), ylim=(len(group) - 0.4, -0.6))
        axes.set_xticks([1, 3, 10, 30, 100], ["1", "3", "10", "30", "100"])
        axes.set_yticks(places, [one.problem for one in group])
        axes.axvline(1, color="black", linewidth=0.8)
    figure.supxlabel(
        f"time of the fastest correct peer / time of sslbd, on {WORLD.size} rank(s)", fontsize=10
    )
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="n = 10,000, ten pairs, one run each")
    parser.add_argument("--size", type=int, default=200_000, help="the least order of the problems")
    parser.add_argument("--pairs", type=int, nargs="+", default=[10])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--problems", nargs="*", choices=STANDARD | SPECIAL, default=list(STANDARD | SPECIAL)
    )
    parser.add_argument("--matrices", type=Path, help="the folder of the paper's matrices")
    parser.add_argument("--plot", type=Path)
    chosen = parser.parse_args()
    usual = (chosen.size, chosen.pairs, chosen.repeats)
    size, requests, repeats = (10_000, [10], 1) if chosen.quick else usual

    speed = bandwidth()
    startup.say(f"The memory moves {speed / 1e9:.1f} GB/s, over {WORLD.size} rank(s).")
    counts = "products", "reductions", "memory, vectors", "pairs found"
    startup.table_head("problem", "k", "solver", "seconds", *counts)
    comparisons = [
        compare(name, size, pairs, repeats, speed) for name in chosen.problems for pairs in requests
    ]
    summarize(comparisons)
    if chosen.matrices:
        compare_on_paper_matrices(chosen.matrices, repeats)
    if chosen.plot and WORLD.rank == 0:
        plot(comparisons, chosen.plot)


if __name__ == "__main__":
    main()
