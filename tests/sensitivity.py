"""Shows how much a tuning number matters, by counting the work on suites of solves.

    python tests/sensitivity.py _transforms.filter_choice _GAIN 0.55 2.2 --on paper gallery

It prints each suite's counts with the number as it is, and their change for each other value. The
counts repeat from run to run, as times would not. `paper` and `bare` need the paper's matrices,
where the tests look for them.
"""

import argparse
import importlib
import json
from functools import cache
from typing import Any, NamedTuple
from unittest import mock

import conftest
import numpy as np
import scipy.sparse
from support import gallery
from support.processes import shared

import skewsvd_slepc

COUNTS = ("products", "solves", "steps", "restarts", "reorthogonalizations", "converged")


class Case(NamedTuple):
    matrix: Any
    pairs: int
    settings: str = "max_it=3000"
    kind: str = "svd"
    mass: Any = None
    start: Any = None


@cache
def papers_matrices():
    found = []
    for entry in json.loads(shared("matrices", "reference.json").read_text()).values():
        matrix = skewsvd_slepc.read_matrix(shared("matrices", entry["file"]))
        if entry["build"] != "as_is":
            matrix = getattr(skewsvd_slepc, entry["build"])(matrix)
        found.append((scipy.sparse.csr_matrix(matrix.getValuesCSR()[::-1]), entry))
    return found


def paper():
    """The paper's 42 cases, with our default settings."""
    return [Case(matrix, k, "") for matrix, _ in papers_matrices() for k in (1, 5, 10)]


def bare():
    """The same with the paper's settings: no filter, no probe, and its start vectors."""
    off = "sslbd_check_multiplicity=0 sslbd_check_skew=0 sslbd_filter_degree=0"
    for matrix, entry in papers_matrices():
        ones = np.ones(matrix.shape[0])
        start = matrix @ ones if entry["build"] == "augment" else ones
        settings = f"conv_abs tol={1e-8 * entry['sigma'][0]} ncv=60 {off}"
        yield from (Case(matrix, k, settings, "eps", start=start) for k in (1, 5, 10))


def grid(*shape):
    return gallery.grid(shape, (1, 0.7, 0.5)[: len(shape)])[0]


def mixed():
    """The largest values of grids, a random matrix, a grid with outliers, and a cluster."""
    matrices = [
        gallery.chain(1500),
        grid(90, 80),
        gallery.grid((60, 60))[0],
        grid(20, 18, 16),
        gallery.random_sparse(5000),
        scipy.sparse.block_diag([grid(60, 50), gallery.block_diagonal([40, 9, 4])]),
        gallery.block_diagonal(np.r_[np.linspace(0, 0.9, 1400), np.linspace(0.999, 1, 100)]),
    ]
    return [Case(matrix, k) for matrix in matrices for k in (1, 5, 20)]


def wide():
    """Many values, with a large basis."""
    return [Case(matrix, 40, "ncv=120") for matrix in (gallery.chain(1500), grid(90, 80))]


def clusters():
    """A cluster or many copies just above an even spectrum, with up to two values above them."""
    for random in map(np.random.default_rng, range(40)):
        count, floor = random.integers(2, 150), 1 + 10 ** random.uniform(-3.5, -1)
        width = 10 ** random.uniform(-5, -2) * random.integers(2)
        lone = floor + width + 10 ** random.uniform(-3, -1, random.integers(3))
        sigma = np.r_[lone, floor + width * random.random(count), 1 - np.arange(1500) / 1500]
        yield Case(gallery.block_diagonal(sigma), int(random.integers(1, 9)))


def tight():
    """A narrow cluster, well apart from the rest."""
    for random in map(np.random.default_rng, range(40)):
        count, floor = random.integers(20, 300), 1 + 10 ** random.uniform(-3, 0)
        width = 10 ** random.uniform(-7, -3)
        sigma = np.r_[floor + width * random.random(count), 1 - np.arange(1000) / 1000]
        yield Case(gallery.block_diagonal(sigma), int(random.integers(1, 6)), "max_it=500")


def ill_conditioned():
    """The smallest values by products, with condition numbers of 100 and more."""
    matrices = [gallery.random_sparse(300), gallery.random_sparse(200, seed=2)]
    matrices += map(gallery.block_diagonal, (np.linspace(0.002, 1, 300), np.logspace(-2, 0, 100)))
    return [Case(matrix, k, "smallest max_it=3000") for matrix in matrices for k in (1, 3)]


def near():
    """Values near a target, with a basis so small that it restarts."""
    cavity = gallery.cavity(16, 14)[0]
    for matrix in (gallery.chain(600), grid(30, 26), cavity, gallery.random_sparse(400)):
        yield from (Case(matrix, k, f"sslbd_near=0.9 ncv={2 * k + 6}", "eps") for k in (2, 5))


def nonzero():
    """The lowest nonzero values of singular matrices, by products."""
    matrices = [gallery.cavity(*shape)[0] for shape in ((10, 9), (16, 14))]
    matrices += [gallery.periodic(100), gallery.grid((12, 12))[0]]
    return [Case(matrix, 2, "smallest sslbd_nonzero max_it=3000") for matrix in matrices]


def mass():
    """A pencil whose B is solved by the Chebyshev polynomial."""
    return [Case(gallery.random_sparse(50_000, 2), 2, "", "eps", gallery.mass_matrix(50_000))]


SUITES = {"gallery": mixed} | {
    suite.__name__: suite
    for suite in (paper, bare, wide, clusters, tight, ill_conditioned, near, nonzero, mass)
}


def count(suite):
    """Return the suite's totals, with the convergence tests, which no report has."""
    from support.harness import run

    from skewsvd_slepc._lanczos.process import SkewProcess

    with mock.patch.object(
        SkewProcess, "ritz", autospec=True, side_effect=SkewProcess.ritz
    ) as tests:
        totals = dict.fromkeys((*COUNTS, "tests"), 0)
        for case in SUITES[suite]():
            arguments = case.kind, case.matrix, 2 * case.pairs, case.settings, case.mass, case.start
            report = run(*arguments).report
            for name in COUNTS:
                totals[name] += getattr(report, name)
            totals["tests"] += tests.call_count
            tests.reset_mock()  # its record of calls holds the bases
    return {name: total for name, total in totals.items() if total}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("module", help="within skewsvd_slepc")
    parser.add_argument("name", help="of a constant in it")
    parser.add_argument("values", nargs="*", type=json.loads)
    parser.add_argument("--on", nargs="+", choices=SUITES, default=["gallery"])
    chosen = parser.parse_args()
    conftest.start()
    module = importlib.import_module(f"skewsvd_slepc.{chosen.module}")
    present = getattr(module, chosen.name)
    for suite in chosen.on:
        before = count(suite)
        print(f"{suite}, at {present}:", ", ".join(f"{n} {name}" for name, n in before.items()))
        for value in chosen.values:
            with mock.patch.object(module, chosen.name, value):
                after = count(suite)
            changes = (f"{after.get(name, 0) / n - 1:+.1%} {name}" for name, n in before.items())
            print(f"  at {value}:", ", ".join(changes))


if __name__ == "__main__":
    main()
