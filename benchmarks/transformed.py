"""Shift-and-invert and pencils, beside Krylov-Schur with the same factorization.

mpiexec -n 2 python benchmarks/transformed.py [--quick]
"""

import startup  # isort: skip

import argparse
import math
from dataclasses import replace

import numpy as np
import scipy.sparse
from contenders import TOLERANCE, Task, slepc
from problems import Problem, distribute, grid

FACTORIZATION = {
    "st_pc_type": "lu",
    "st_pc_factor_mat_solver_type": "mumps",
    "st_mat_mumps_icntl_14": 500,
    "st_mat_mumps_cntl_1": 0.1,
}
INVERT = {"st_type": "sinvert", "target": 0}


def with_mass(problem: Problem, shape: tuple[int, int]) -> Problem:
    """The mass matrix of bilinear elements, with a density that varies."""
    across, along = (scipy.sparse.diags([1 / 6, 2 / 3, 1 / 6], [-1, 0, 1], (n, n)) for n in shape)
    density = scipy.sparse.diags(np.random.default_rng(0).uniform(0.8, 1.25, math.prod(shape)))
    return replace(problem, mass=distribute(density @ scipy.sparse.kron(along, across) @ density))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    shape = (40, 31) if parser.parse_args().quick else (200, 151)
    plain = grid(shape, (1.0, 0.7))
    pencil = with_mass(plain, shape)
    cases = {
        "A, shift-and-invert": (plain, INVERT),
        "pencil, shift-and-invert": (pencil, INVERT),
        "pencil, largest": (pencil, {}),
    }
    contenders = {
        "sslbd": ("sslbd", {}),
        "sslbd, no probe": ("sslbd", {"sslbd_check_multiplicity": 0}),
        "Krylov-Schur, ncv 40": ("krylovschur", {"ncv": 40}),
        "Krylov-Schur, ncv 60": ("krylovschur", {"ncv": 60}),
    }
    startup.say(
        f"{plain.name}: linear solves (seconds), and the pairs found where some are missing."
    )
    startup.table_head("problem", "k", *contenders)
    for title, (problem, transform) in cases.items():
        for pairs in (1, 10):
            # The closed form for A; for a pencil, a tighter solve, which the others then confirm.
            tight = slepc("eps", "sslbd", tol=1e-10, **transform, **FACTORIZATION)
            reference = (
                plain.sigma[::-1][:pairs]
                if problem is plain
                else np.array(tight(Task(problem, pairs, math.inf)).sigma)
            )
            task = Task(problem, pairs, 10 * TOLERANCE * reference.max())
            runs = [
                slepc("eps", name, **settings, **transform, **FACTORIZATION)(task)
                for name, settings in contenders.values()
            ]
            found = [run.pairs_found(reference, task.accuracy) for run in runs]
            cells = (
                f"{run.solves} ({run.seconds:.1f} s)" + f", {count} found" * (count < pairs)
                for run, count in zip(runs, found, strict=True)
            )
            startup.table_row(title, pairs, *cells)


if __name__ == "__main__":
    main()
