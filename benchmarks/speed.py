"""SSLBD against SLEPc's solvers, SciPy's eigs and PRIMME, and against the floor.

    mpiexec -n 2 python benchmarks/speed.py [--quick] [--matrices FOLDER] [--plot FILE]

A peer is stopped once it has taken a quarter longer than the fastest correct one so far.
The solvers that the ratios rest on are run several times, in turn, and their medians are given.
"""

import startup  # isort: skip

import argparse
import math
import statistics
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from contenders import TOLERANCE, Task, peers, slepc
from measuring import Run, product_seconds
from problems import SPECIAL, STANDARD, WORLD, Problem, paper_matrices

OURS = {
    "sslbd": slepc("svd", "sslbd"),
    "sslbd, no probe": slepc("svd", "sslbd", sslbd_check_multiplicity=0),
}
PATIENCE = 1.25


@dataclass
class Comparison:
    problem: str
    pairs: int
    best_peer: str
    peer_seconds: float
    seconds: float
    seconds_without_probe: float
    floor_seconds: float

    @property
    def ratios(self) -> tuple[float, float, float]:
        bare = self.seconds_without_probe
        return self.peer_seconds / self.seconds, self.peer_seconds / bare, bare / self.floor_seconds


def reference_values(problem: Problem, pairs: int) -> np.ndarray:
    """The closed form, or a tighter solve of ours, which a correct peer then confirms."""
    if problem.sigma is not None:
        return problem.sigma[:pairs]
    settings = {"tol": 1e-10, "sslbd_reorthogonalization": "full"}
    return np.array(slepc("svd", "sslbd", **settings)(Task(problem, pairs, math.inf)).sigma)


def unrestarted_products(task: Task, restarted_products: int) -> int:
    steps = max(restarted_products // 2 + 1, 2 * task.pairs)
    bare = {"sslbd_check_multiplicity": 0, "sslbd_filter_degree": 0, "max_it": 1}
    run = slepc("svd", "sslbd", ncv=steps, **bare)(task)
    assert run.finished
    return run.steps


def compare(problem: Problem, pairs: int, repeats: int) -> Comparison:
    reference = reference_values(problem, pairs)
    task = Task(problem, pairs, accuracy=10 * TOLERANCE * reference[0])
    contenders = OURS | peers(pairs)
    runs: dict[str, list[Run]] = {}
    best, limit, correct = "none", math.inf, []
    for name, contender in contenders.items():
        runs[name] = [run := contender(replace(task, time_limit=limit))]
        right = run.pairs_found(reference, task.accuracy) == pairs
        if name in OURS:
            assert right, f"{name} is wrong on {problem.name}"
        elif right:
            correct.append(name)
            if PATIENCE * run.seconds < limit:
                best, limit = name, PATIENCE * run.seconds
    # The floor's products are all run, and as often as ours, so that both meet the same noise.
    needed = unrestarted_products(task, runs["sslbd, no probe"][0].products)
    bare_products = [product_seconds(problem.matrix, needed)]
    for _ in range(repeats - 1):
        for name in [best, *OURS][best == "none" :]:
            runs[name].append(contenders[name](task))
        bare_products.append(product_seconds(problem.matrix, needed))

    floor = needed * statistics.median(bare_products)
    seconds = {name: statistics.median(run.seconds for run in runs[name]) for name in runs}
    for name, (run, *_) in runs.items():
        found = run.pairs_found(reference, task.accuracy) if run.finished else "stopped"
        reductions = run.reductions if WORLD.size > 1 else ""
        cells = (f"{seconds[name]:.2f}", run.products, reductions, f"{run.vectors:.0f}")
        cells += (f"{run.reorthogonalizations / run.steps:.0%}" if run.steps else "",)
        startup.table_row(problem.name, pairs, name, *cells, f"{seconds[name] / floor:.1f}", found)
    startup.table_row(problem.name, pairs, "floor", f"{floor:.2f}", needed, "", "", "", "1.0", "")
    best = min(correct, key=seconds.__getitem__, default=best)  # the median may have lost its lead
    ours = (seconds[name] for name in OURS)
    return Comparison(problem.name, pairs, best, seconds.get(best, math.nan), *ours, floor)


def summarize(comparisons: list[Comparison]) -> None:
    startup.table_head(
        "problem",
        "k",
        "fastest correct peer",
        "its time / ours",
        "without probe",
        "ours without probe / floor",
    )
    for pairs in sorted({comparison.pairs for comparison in comparisons}):
        group = [comparison for comparison in comparisons if comparison.pairs == pairs]
        for one in group:
            startup.table_row(
                one.problem, pairs, one.best_peer, *(f"{ratio:.2f}" for ratio in one.ratios)
            )
        means = np.exp(np.nanmean(np.log([one.ratios for one in group]), axis=0))
        startup.table_row("geometric mean", pairs, "", *(f"{mean:.2f}" for mean in means))


def compare_on_paper_matrices(folder: Path, repeats: int) -> None:
    contenders = OURS | dict(list(peers(10).items())[:2])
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
    figure = Figure(figsize=(2 + 3 * len(requests), 3.4), layout="constrained")
    panels = figure.subplots(1, len(requests), sharex=True, sharey=True, squeeze=False)[0]
    for axes, pairs in zip(panels, requests, strict=True):
        group = [comparison for comparison in comparisons if comparison.pairs == pairs]
        places = np.arange(len(group))
        for column, label in enumerate(("defaults", "probe off")):
            ratios = np.array([one.ratios[column] for one in group])
            bars = axes.barh(places + 0.4 * column - 0.2, ratios - 1, 0.38, left=1, label=label)
            axes.bar_label(bars, [f"{ratio:.1f}" for ratio in ratios], padding=2, fontsize=8)
        axes.set(title=f"k = {pairs}", xscale="log", xlim=(0.6, 50), ylim=(len(group) - 0.4, -0.6))
        axes.set_xticks([1, 3, 10, 30], ["1", "3", "10", "30"])
        axes.set_yticks(places, [one.problem for one in group])
        axes.axvline(1, color="black", linewidth=0.8)
    panels[-1].legend(loc="lower right")
    figure.supxlabel(
        f"time of the fastest correct peer / time of sslbd, on {WORLD.size} rank(s)", fontsize=10
    )
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="n = 10,000, ten pairs, one run each")
    parser.add_argument("--size", type=int, default=100_000, help="the least order of the problems")
    parser.add_argument("--pairs", type=int, nargs="+", default=[1, 10, 50])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument(
        "--problems", nargs="*", choices=STANDARD | SPECIAL, default=list(STANDARD | SPECIAL)
    )
    parser.add_argument("--matrices", type=Path, help="the folder of the paper's matrices")
    parser.add_argument("--plot", type=Path)
    chosen = parser.parse_args()
    usual = (chosen.size, chosen.pairs, chosen.repeats)
    size, requests, repeats = (10_000, [10], 1) if chosen.quick else usual

    startup.table_head(
        "problem",
        "k",
        "solver",
        "seconds",
        "products",
        "reductions",
        "memory, vectors",
        "steps that reorthogonalize",
        "time / floor",
        "pairs found",
    )
    comparisons = []
    for name in chosen.problems:
        problem = (STANDARD | SPECIAL)[name](size)
        comparisons += [compare(problem, pairs, repeats) for pairs in requests]
        problem.matrix.destroy()
    summarize(comparisons)
    if chosen.matrices:
        compare_on_paper_matrices(chosen.matrices, repeats)
    if chosen.plot and WORLD.rank == 0:
        plot(comparisons, chosen.plot)


if __name__ == "__main__":
    main()
