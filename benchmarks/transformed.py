"""The low end and the interior, for ten pairs, factorizations included.

    python benchmarks/transformed.py [--quick] [--problems cavity wire rotor]

Each peer is handed the best shift: the target, or the middle of the wanted values. A real build's
Krylov-Schur cannot take an imaginary one, so it gets the real symmetric form of twice the order,
or A itself where that is regular. SciPy's eigsh gets -iA, with its own SuperLU or with MUMPS.
"""

import startup  # isort: skip

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse.linalg
from measuring import PlaneCheck, Run, measured
from petsc4py import PETSc
from problems import WORLD, Problem, curl, distribute, triangles
from scipy.sparse import block_diag, bmat, diags, identity, kron
from slepc4py import SLEPc

import skewsvd_slepc

PAIRS, TOLERANCE = 10, 1e-8


@dataclass
class Case:
    name: str
    matrix: Any
    mass: Any
    regular: bool
    target: float
    fits_superlu: bool = True


def cavity(size: int) -> Case:
    matrix = skewsvd_slepc.augment(curl(size))
    return Case("3-D cavity", matrix, None, False, 0.4, fits_superlu=size < 20_000)


def wire(size: int) -> Case:
    """A Kitaev chain of so many sites. Its lowest values above zero are 1e-9 apart."""
    bonds = np.tile([-1.0, 2.0], size)[:-1]
    return Case("wire", diags([-bonds, bonds], [-1, 1], format="csr"), None, False, 2.0)


def rotor(size: int) -> Case:
    """A spinning membrane on an elastic bed, with linear elements."""
    _, mass, stiffness = triangles(size // 4)
    both, turn = identity(2), np.array([[0.0, -1.0], [1.0, 0.0]])
    stiffness = kron(both, stiffness + 5 * mass)
    matrix = bmat([[None, stiffness], [-stiffness, -kron(turn, 1.8 * mass)]], format="csr")
    return Case("gyroscopic pencil", matrix, block_diag([stiffness, kron(both, mass)]), True, 30.0)


def doubled(case: Case) -> tuple[Any, Any]:
    """-iA and B, on real and imaginary parts."""
    turn, mass = diags([[-1.0], [1.0]], [-1, 1]), case.mass
    return kron(case.matrix, turn), None if mass is None else kron(mass, identity(2))


def use_mumps(ksp: PETSc.KSP, factorization: str) -> None:
    ksp.setType("preonly")
    ksp.getPC().setType(factorization)
    ksp.getPC().setFactorSolverType("mumps")


def krylov_schur(case: Case, shift: float) -> list[Any]:
    """With no shift, on A itself."""
    matrices = [
        distribute(one)
        for one in (doubled(case) if shift else (case.matrix, case.mass))
        if one is not None
    ]
    eps = SLEPc.EPS().create()
    eps.setOperators(*matrices)
    if shift:
        matrices[0].setOption(PETSc.Mat.Option.SYMMETRIC, True)
        eps.setProblemType(
            SLEPc.EPS.ProblemType.GHEP if matrices[1:] else SLEPc.EPS.ProblemType.HEP
        )
    eps.setDimensions(2 * PAIRS, 60)
    eps.setTolerances(TOLERANCE, 30)
    eps.setTarget(shift)
    eps.getST().setType("sinvert")
    use_mumps(eps.getST().getKSP(), "cholesky" if shift else "lu")
    eps.solve()
    (real, imaginary), found = matrices[0].createVecs(), []
    for index in range(eps.getConverged()):
        value = eps.getEigenpair(index, real, imaginary)
        parts = real.array.reshape(-1, 2).T if shift else (real.array, imaginary.array)
        found.append((value.real if shift else value.imag, *(part.copy() for part in parts)))
    eps.destroy()
    return found


def eigsh(case: Case, shift: float, mumps: bool) -> list[Any]:
    inverse = None
    if mumps:
        matrix, mass = doubled(case)
        shifted = distribute(matrix - shift * (identity(matrix.shape[0]) if mass is None else mass))
        shifted.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        ksp, (x, y) = PETSc.KSP().create(), shifted.createVecs()
        ksp.setOptionsPrefix("st_")
        ksp.setOperators(shifted)
        use_mumps(ksp, "cholesky")

        def solve(vector: np.ndarray) -> np.ndarray:
            x.array_w[:] = np.ascontiguousarray(vector, complex).view(float)
            ksp.solve(x, y)
            return y.array.view(complex).copy()

        inverse = scipy.sparse.linalg.LinearOperator(case.matrix.shape, solve, dtype=complex)
    mass = None if case.mass is None else case.mass.astype(complex).tocsc()
    values, vectors = scipy.sparse.linalg.eigsh(
        (-1j * case.matrix).tocsc(), PAIRS, mass, shift, ncv=30, tol=TOLERANCE, OPinv=inverse
    )
    return [
        (value, x.real.copy(), x.imag.copy()) for value, x in zip(values, vectors.T, strict=True)
    ]


def compare(case: Case, low_end: bool) -> None:
    problem = Problem(
        case.name,
        distribute(case.matrix),
        mass=None if case.mass is None else distribute(case.mass),
    )
    low = {"shift_invert" if case.regular else "nonzero": True}
    ours, title = (
        Run(),
        f"{case.name}, n = {case.matrix.shape[0]:,}, {'lowest' if low_end else 'near'}",
    )
    with measured(ours, problem):
        result = skewsvd_slepc.solve(
            problem.matrix, PAIRS, B=problem.mass, **(low if low_end else {"near": case.target})
        )
    startup.table_row(title, "sslbd", f"{ours.seconds:.2f}", PAIRS, "")
    reference = result.sigma
    shift = (reference[0] + reference[-1]) / 2 if low_end else case.target
    peers: dict[str, Callable[[], list[Any]]] = {}
    peers["Krylov-Schur"] = lambda: krylov_schur(case, 0 if low_end and case.regular else shift)
    if WORLD.size == 1:
        peers["eigsh, MUMPS"] = lambda: eigsh(case, shift, mumps=True)
        if case.fits_superlu:
            peers["eigsh, SuperLU"] = lambda: eigsh(case, shift, mumps=False)
    for name, peer in peers.items():
        startup.progress(f"{title}: {name}")
        run, accuracy = Run(), 10 * TOLERANCE * reference.max()
        with measured(run, problem):
            found = peer()
        check = PlaneCheck(problem, math.sqrt(TOLERANCE) * reference.max())
        for triplet in found:
            check.offer(*triplet)
        run.sigma = check.sigma
        count = run.pairs_found(reference, accuracy)
        startup.table_row(
            title, name, f"{run.seconds:.2f}", count, f"{run.seconds / ours.seconds:.2f}"
        )


def main() -> None:
    cases = {"cavity": cavity, "wire": wire, "rotor": rotor}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="a twentieth of the size")
    parser.add_argument("--problems", nargs="*", choices=cases, default=list(cases))
    chosen = parser.parse_args()
    PETSc.Options().setValue("st_mat_mumps_icntl_14", 500)
    startup.table_head("problem", "solver", "seconds", "pairs found", "its time / ours")
    for name in chosen.problems:
        case = cases[name](5000 if chosen.quick else 100_000)
        for low_end in (True, False):
            compare(case, low_end)


if __name__ == "__main__":
    main()
