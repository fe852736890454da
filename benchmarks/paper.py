"""The tables of Huang and Jia, arXiv:2212.07574: products with A at the paper's settings.

    python benchmarks/paper.py MATRIX_FOLDER

The folder holds the matrices and a reference.json; docs/performance.md describes it.
"""

import startup  # isort: skip

import argparse
import math
from collections import Counter
from pathlib import Path

from contenders import TOLERANCE, Contender, Task, slepc
from problems import paper_matrices


def columns(bound: float) -> dict[str, Contender]:
    """m = 30, and a bound on the eigenpair's residual, which is 1/√2 of the triplet's."""
    bare = {"sslbd_check_multiplicity": 0, "sslbd_check_skew": 0, "sslbd_filter_degree": 0}
    eps = {"conv_abs": None, "tol": bound, "ncv": 60}
    svd = {"conv_abs": None, "tol": bound * math.sqrt(2), "ncv": 30}
    return {
        "thick": slepc("eps", "sslbd", **eps, **bare),
        "implicit": slepc("eps", "sslbd", **eps, **bare, sslbd_restart="implicit"),
        "Krylov-Schur": slepc("eps", "krylovschur", **eps),
        "trlanczos, k": slepc("svd", "trlanczos", values_per_pair=1, **svd),
        "trlanczos, 2k": slepc("svd", "trlanczos", **svd),
        "defaults": slepc("svd", "sslbd"),
        "defaults, no probe": slepc("svd", "sslbd", sslbd_check_multiplicity=0),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--quick", action="store_true", help="without the implicit restart and peers"
    )
    chosen = parser.parse_args()
    folder = chosen.folder
    names = ["thick", "defaults", "defaults, no probe"] if chosen.quick else list(columns(1.0))
    products, found, complete, seconds = Counter(), Counter(), Counter(), Counter()
    startup.say("Products with A and, in brackets, the pairs found where some are missing.")
    startup.table_head("matrix", "k", "paper", *names)
    for problem, entry in paper_matrices(folder):
        start = problem.matrix.createVecRight()
        start.set(1.0)
        if entry["build"] == "augment":
            problem.matrix.mult(start.copy(), start)
        bound = TOLERANCE * problem.sigma[0]
        for pairs in (1, 5, 10):
            cells = [entry["paper_matvecs"][str(pairs)]]
            products["paper"] += cells[0]
            for name in names:
                given = None if name.startswith("defaults") else start
                run = columns(bound)[name](Task(problem, pairs, 2 * bound, start=given))
                count = run.pairs_found(problem.sigma[:pairs], 2 * bound)
                products[name] += run.products
                seconds[name] += run.seconds
                found[name] += count
                complete[name] += count == pairs
                cells.append(f"{run.products}" + f" ({count})" * (count < pairs))
            startup.table_row(problem.name, pairs, *cells)
    startup.table_row("products", "", products["paper"], *(products[name] for name in names))
    startup.table_row("pairs found", "", "", *(found[name] for name in names))
    startup.table_row("cases right", "", "", *(complete[name] for name in names))
    startup.table_row("seconds", "", "", *(f"{seconds[name]:.1f}" for name in names))
    extra = products["defaults"] / products["defaults, no probe"] - 1
    startup.say(f"\nThe probe adds {extra:.0%} to the products.")


if __name__ == "__main__":
    main()
