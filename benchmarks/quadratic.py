"""The ten lowest frequencies from K, G and M, against PEP's own solvers, all set-up included.

    python benchmarks/quadratic.py [--quick] [--problems membrane solid] [--repeats 3]

TOAR and Q-Arnoldi run with each Cholesky factorization that PETSc has for these ranks, and with
the default ncv and a larger one. The row of each shows its fastest setting that finds all ten.
"""

import startup  # isort: skip

import argparse
import itertools
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np
from measuring import Run, measured
from petsc4py import PETSc
from problems import WORLD, Problem, distribute, triangles
from scipy.sparse import bmat, diags, identity, kron
from slepc4py import SLEPc

import skewsvd_slepc

PAIRS, TOLERANCE = 10, 1e-8
LARGER_NCV = 60


def membrane(size: int) -> list[Any]:
    """Return K, G and M of a spinning membrane on an elastic bed, with linear elements."""
    _, mass, stiffness = triangles(size // 2)
    both, turn = identity(2), np.array([[0.0, -1.0], [1.0, 0.0]])
    return [kron(stiffness + 5 * mass, both), kron(1.8 * mass, turn), kron(mass, both)]


def solid(size: int) -> list[Any]:
    """Return K, G and M of a steel block of 3 × 1 × 1.2 m, clamped at one end, at 200 rad/s."""
    across = round((size / 9) ** (1 / 3)) - 1
    lines = [_line(3 * across + 3, 3.0, first=1), _line(across, 1.0), _line(across + 1, 1.2)]

    def integral(left: int | None, right: int | None) -> Any:
        """Integrate a product of shape functions, with these derivatives on either."""
        x, y, z = (line[axis == left, axis == right] for axis, line in enumerate(lines))
        return kron(kron(x, y), z)

    lame, shear, mass = 1.15e11, 7.7e10, 7800 * integral(None, None)
    laplacian = sum(integral(axis, axis) for axis in range(3))
    blocks = [
        [lame * integral(i, j) + shear * (integral(j, i) + (i == j) * laplacian) for j in range(3)]
        for i in range(3)
    ]
    by_node = np.arange(3 * mass.shape[0]).reshape(3, -1).T.ravel()
    turn = np.array([[0.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])
    stiffness = bmat(blocks, format="csr")[by_node][:, by_node]
    return [stiffness, kron(400 * mass, turn), kron(mass, identity(3))]


def _line(elements: int, length: float, first: int = 0) -> dict[tuple[bool, bool], Any]:
    """Return the integrals of linear elements, by whether each factor is differentiated."""
    step, shape = length / elements, (elements + 1, elements + 1)
    ends = diags(np.r_[1.0, np.zeros(elements - 1), 1.0])
    mixed = diags([0.5, -0.5], [-1, 1], shape) + diags(np.r_[-0.5, np.zeros(elements - 1), 0.5])
    parts = {
        (False, False): (diags([1.0, 4.0, 1.0], [-1, 0, 1], shape) - 2 * ends) * step / 6,
        (True, True): (diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape) - ends) / step,
        (True, False): mixed,
        (False, True): mixed.T,
    }
    return {key: part.tocsr()[first:, first:] for key, part in parts.items()}


def run(matrices: Sequence[PETSc.Mat], solver: str, package: str = "", ncv: int = -1) -> Run:
    """Solve once, and keep the frequencies whose residuals bear them out."""
    result, pep = Run(), SLEPc.PEP().create()
    with measured(result, Problem("", matrices[0])):
        pep.setOperators(matrices)
        pep.setType(solver)
        pep.setDimensions(2 * PAIRS, None if ncv < 0 else ncv)
        pep.setTolerances(TOLERANCE)
        pep.setTarget(0.0)
        pep.getST().setType("sinvert")
        if package:
            ksp = pep.getST().getKSP()
            ksp.setType("preonly")
            ksp.getPC().setType("cholesky")
            ksp.getPC().setFactorSolverType(package)
        pep.solve()
        values = [pep.getEigenpair(index) for index in range(pep.getConverged())]
    errors = [pep.computeError(index, pep.ErrorType.BACKWARD) for index in range(len(values))]
    pairs = zip(values, errors, strict=True)
    result.sigma = [value.imag for value, error in pairs if value.imag > 0 and error < TOLERANCE]
    pep.destroy()
    return result


def compare(name: str, matrices: Sequence[PETSc.Mat], repeats: int) -> None:
    packages = ["mumps"] + ["cholmod"] * (WORLD.size == 1)
    ours = run(matrices, "sslbd")
    reference, title = np.array(ours.sigma), f"{name}, n = {matrices[0].getSize()[0]:,}"
    accuracy = 100 * TOLERANCE * reference.max()
    finalists = [("sslbd", "", -1)]
    for solver in ("toar", "qarnoldi"):
        trials = {}
        for setting in itertools.product([solver], packages, (-1, LARGER_NCV)):
            startup.progress(f"{title}: {setting}")
            trial = run(matrices, *setting)
            trials[setting] = (-trial.pairs_found(reference, accuracy), trial.seconds)
        finalists.append(min(trials, key=trials.__getitem__))
    # The finalists take turns, so that a change in the machine's load falls on all alike.
    rounds = [[run(matrices, *setting) for setting in finalists] for _ in range(repeats)]
    seconds = [statistics.median(one.seconds for one in runs) for runs in zip(*rounds, strict=True)]
    for (solver, package, ncv), last, time in zip(finalists, rounds[-1], seconds, strict=True):
        startup.table_row(
            title,
            ", ".join(filter(None, [solver, package, f"ncv {ncv}" * (ncv > 0)])),
            f"{time:.2f}",
            last.solves,
            f"{last.vectors:.0f}",
            last.pairs_found(reference, accuracy),
            f"{time / seconds[0]:.2f}",
        )


def main() -> None:
    cases = {"membrane": membrane, "solid": solid}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="a twentieth of the size")
    parser.add_argument("--problems", nargs="*", choices=cases, default=list(cases))
    parser.add_argument("--repeats", type=int, default=3)
    chosen = parser.parse_args()
    skewsvd_slepc.register()
    startup.table_head(
        "problem", "solver", "seconds", "solves", "memory, in vectors", "found", "its time / ours"
    )
    for name in chosen.problems:
        parts = [part.tocsr() for part in cases[name](5000 if chosen.quick else 100_000)]
        for part in parts:
            part.eliminate_zeros()
        matrices = [distribute(part) for part in parts]
        del parts
        compare(name, matrices, chosen.repeats)
        for matrix in matrices:
            matrix.destroy()


if __name__ == "__main__":
    main()
