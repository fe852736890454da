"""Symmetric factorizations that count negative eigenvalues, by Sylvester's law."""

from collections.abc import Iterator
from contextlib import contextmanager

from petsc4py import PETSc

from .._bridge.options_database import temporary_options
from .._errors import SolveError
from .._vectors.product import COMPLEX_BUILD, VecMap
from . import mumps, packages


def package_for(matrix: PETSc.Mat, must_pivot: bool) -> str | None:
    names = ["mumps"] * (not COMPLEX_BUILD) + ["petsc"] * (not must_pivot)
    return next((name for name in names if packages.can_factor(matrix, name, True)), None)


@contextmanager
def factorized(
    matrix: PETSc.Mat,
    package: str,
    prefix: str,
    kind: packages.Kind,
    controls: mumps.Controls | None = None,
) -> Iterator[tuple[int, VecMap] | None]:
    """Yields the count and the solve, or None if a pivot is zero. `controls` are the user's."""
    attempts = (controls or mumps.Controls()).attempts(packages.PIVOT_THRESHOLDS.get(kind))
    ksp = PETSc.KSP().create(matrix.comm)
    factor = ksp.getPC()

    def set_up() -> None:
        ksp.setOperators(matrix)
        ksp.setErrorIfNotConverged(True)
        ksp.setUp()

    try:
        ksp.setOptionsPrefix(prefix)
        ksp.setType(PETSc.KSP.Type.PREONLY)
        factor.setType(PETSc.PC.Type.CHOLESKY)
        factor.setFactorSolverType(package)
        factor.setFactorPivot(1e-300)
        try:
            # ScaLAPACK, which MUMPS would give its last block to, does not count.
            with temporary_options({f"{prefix}mat_mumps_icntl_13": 1}):
                packages.factorize(set_up, ksp.reset, prefix, kind, attempts)
        except SolveError:
            yield None
            return
        factors = factor.getFactorMatrix()
        negative = factors.getMumpsInfog(12) if package == "mumps" else factors.getInertia()[0]
        factors.destroy()
        yield negative, factor.apply
    finally:
        factor.destroy()
        ksp.destroy()
