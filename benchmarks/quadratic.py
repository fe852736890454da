"""The ten lowest frequencies from K, G and M, against PEP's own solvers, all set-up included.

    python benchmarks/quadratic.py [--quick] [--problems membrane sheet solid] [--size 100000]

TOAR runs with each factorization that suits these ranks. With the fastest, Q-Arnoldi runs too, and
TOAR with a larger basis. Only sslbd and the best peer that finds all ten are repeated.
"""

import startup  # isort: skip

import argparse
import functools
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from measuring import Run, measured
from petsc4py import PETSc
from problems import WORLD, Problem, distribute, triangles
from scipy.sparse import bmat, diags, identity, kron
from slepc4py import SLEPc

import skewsvd_slepc

PAIRS, TOLERANCE = 10, 1e-8
LARGER_NCV = 60
_CHOLMOD = "pc_type cholesky pc_factor_mat_solver_type cholmod"
FACTORIZATIONS = {
    "MUMPS": "pc_type cholesky pc_factor_mat_solver_type mumps",
    "CHOLMOD": _CHOLMOD,
    "tuned CHOLMOD": f"{_CHOLMOD} mat_cholmod_supernodal_switch 300",  # simplicial for longer
    "redundant CHOLMOD": "pc_type redundant redundant_pc_type cholesky "
    "redundant_pc_factor_mat_solver_type cholmod redundant_mat_cholmod_supernodal_switch 300",
}


class Setting(NamedTuple):
    solver: str
    factorization: str = ""
    ncv: int | None = None


def membrane(size: int) -> list[Any]:
    """Return K, G and M of a spinning membrane on an elastic bed, with linear elements."""
    _, mass, stiffness = triangles(size // 2)
    both, turn = identity(2), np.array([[0.0, -1.0], [1.0, 0.0]])
    return [kron(stiffness + 5 * mass, both), kron(1.8 * mass, turn), kron(mass, both)]


def sheet(size: int) -> list[Any]:
    """Return K, G and M of a steel plate of 1.5 × 1 m in plane stress, clamped at one end.

    It spins in its plane at 200 rad/s. Unlike the membrane's, its K couples the two components.
    """
    across = round((size / 3) ** (1 / 2))
    lines = [_line(3 * across // 2, 1.5, first=1), _line(across - 1, 1.0)]
    return _steel(lines, lame=6.6e10)


def solid(size: int) -> list[Any]:
    """Return K, G and M of a steel block of 3 × 1 × 1.2 m, clamped at one end, at 200 rad/s."""
    across = round((size / 9) ** (1 / 3)) - 1
    lines = [_line(3 * across + 3, 3.0, first=1), _line(across, 1.0), _line(across + 1, 1.2)]
    return _steel(lines, lame=1.15e11)


def _steel(lines: list[Any], lame: float) -> list[Any]:
    """Return K, G and M on the product of these lines, for a spin that couples the last two."""
    axes = range(len(lines))

    def integral(left: int | None, right: int | None) -> Any:
        """Integrate a product of shape functions, with these derivatives on either."""
        factors = (line[axis == left, axis == right] for axis, line in enumerate(lines))
        return functools.reduce(kron, factors)

    shear, mass = 7.7e10, 7800 * integral(None, None)
    laplacian = sum(integral(axis, axis) for axis in axes)
    blocks = [
        [lame * integral(i, j) + shear * (integral(j, i) + (i == j) * laplacian) for j in axes]
        for i in axes
    ]
    by_node = np.arange(len(axes) * mass.shape[0]).reshape(len(axes), -1).T.ravel()
    turn = np.zeros((len(axes), len(axes)))
    turn[-1, -2], turn[-2, -1] = 1.0, -1.0
    stiffness = bmat(blocks, format="csr")[by_node][:, by_node]
    return [stiffness, kron(400 * mass, turn), kron(mass, identity(len(axes)))]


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


def run(matrices: Sequence[PETSc.Mat], setting: Setting) -> Run:
    """Solve once, and keep the frequencies whose residuals bear them out."""
    result, pep, database = Run(), SLEPc.PEP().create(), PETSc.Options("st_")
    words = FACTORIZATIONS.get(setting.factorization, "").split()
    for name, value in zip(words[::2], words[1::2], strict=True):
        database[name] = value
    with measured(result, Problem("", matrices[0])):
        pep.setOperators(matrices)
        pep.setType(setting.solver)
        pep.setDimensions(2 * PAIRS, setting.ncv)
        pep.setTolerances(TOLERANCE)
        pep.setTarget(0.0)
        pep.getST().setType("sinvert")
        pep.getST().setFromOptions()
        pep.solve()
        values = [pep.getEigenpair(index) for index in range(pep.getConverged())]
    errors = [pep.computeError(index, pep.ErrorType.BACKWARD) for index in range(len(values))]
    pairs = zip(values, errors, strict=True)
    result.sigma = [value.imag for value, error in pairs if value.imag > 0 and error < TOLERANCE]
    pep.destroy()
    for name in words[::2]:
        database.delValue(name)
    return result


def compare(name: str, matrices: Sequence[PETSc.Mat], repeats: int, only: list[str]) -> None:
    runs: dict[Setting, list[Run]] = {}

    def timed(setting: Setting) -> float:
        startup.progress(f"{name}: {setting}")
        runs.setdefault(setting, []).append(run(matrices, setting))
        return runs[setting][-1].seconds

    def found(setting: Setting) -> int:
        reference = np.array(runs[ours][0].sigma)
        return runs[setting][0].pairs_found(reference, 100 * TOLERANCE * reference.max())

    timed(ours := Setting("sslbd"))
    fastest = min((Setting("toar", one) for one in only), key=timed).factorization
    others = [Setting("qarnoldi", fastest), Setting("toar", fastest, LARGER_NCV)]
    for setting in others:
        timed(setting)
    peers = [setting for setting in runs if setting.solver != "sslbd"]
    best = min(peers, key=lambda setting: (-found(setting), runs[setting][0].seconds))
    # These two take turns, so that a change in the machine's load falls on both alike.
    for setting in [ours, best] * (repeats - 1):
        timed(setting)
    seconds = {key: statistics.median(one.seconds for one in done) for key, done in runs.items()}
    for setting, done in runs.items():
        startup.table_row(
            f"{name}, n = {matrices[0].getSize()[0]:,}",
            ", ".join(filter(None, [*setting[:2], setting.ncv and f"ncv {setting.ncv}"])),
            f"{seconds[setting]:.2f}",
            done[0].solves,
            f"{done[-1].vectors:.0f}",
            found(setting),
            f"{seconds[setting] / seconds[ours]:.2f}",
        )


def main() -> None:
    cases = {"membrane": membrane, "sheet": sheet, "solid": solid}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="a twentieth of the size")
    parser.add_argument("--problems", nargs="*", choices=cases, default=list(cases))
    parser.add_argument("--size", type=int, default=100_000, help="about so many unknowns")
    parser.add_argument("--repeats", type=int, default=3)
    usable = [
        "MUMPS",
        *(["CHOLMOD", "tuned CHOLMOD"] if WORLD.size == 1 else ["redundant CHOLMOD"]),
    ]
    parser.add_argument("--factorizations", nargs="+", choices=usable, default=usable)
    chosen = parser.parse_args()
    skewsvd_slepc.register()
    startup.table_head(
        "problem", "solver", "seconds", "solves", "memory, in vectors", "found", "its time / ours"
    )
    for name in chosen.problems:
        parts = [part.tocsr() for part in cases[name](chosen.size // (20 if chosen.quick else 1))]
        for part in parts:
            part.eliminate_zeros()
        matrices = [distribute(part) for part in parts]
        del parts
        compare(name, matrices, chosen.repeats, chosen.factorizations)
        for matrix in matrices:
            matrix.destroy()


if __name__ == "__main__":
    main()
