"""skewsvd doctor: what the solver stands on, and whether it works."""

import ctypes
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import scipy.sparse

from .._api.solve import solve
from .._bridge.build import ensure_bridge, shared_libpython
from .._bridge.stack import locate
from .._errors import SolverError
from .._plugin.registration import register, start_petsc

_THREAD_QUERIES = (
    "openblas_get_num_threads",
    "openblas_get_num_threads64_",
    "scipy_openblas_get_num_threads",
    "scipy_openblas_get_num_threads64_",
    "MKL_Get_Max_Threads",
    "bli_thread_get_num_threads",
)


def examine() -> None:
    """Each line is printed as it is found, so that a failure shows how far things work."""
    roots = {name: locate(name).root for name in ("petsc", "slepc")}
    start_petsc()
    from mpi4py import MPI
    from petsc4py import PETSc
    from slepc4py import SLEPc

    def show(label: str, text: object) -> None:
        if PETSc.COMM_WORLD.getRank() == 0:
            print(f"{label + ':':<16}{text}", flush=True)

    show("skewsvd-slepc", version("skewsvd-slepc"))
    show("Python", f"{platform.python_version()} ({sys.executable})")
    show("NumPy, SciPy", f"{np.__version__}, {scipy.__version__}")
    for name, system in (("PETSc", PETSc.Sys), ("SLEPc", SLEPc.Sys)):
        show(name, f"{'.'.join(map(str, system.getVersion()))} ({roots[name.lower()]})")
    scalar = np.dtype(PETSc.ScalarType)
    show("scalar type", f"{'complex' if scalar.kind == 'c' else 'real'} ({scalar})")
    show("index width", f"{8 * np.dtype(PETSc.IntType).itemsize} bits")
    mpi = re.split(r"[,\n\0]", MPI.Get_library_version())[0]
    show("MPI", f"{mpi}, mpi4py {version('mpi4py')}, ranks: {PETSc.COMM_WORLD.getSize()}")
    show("libpython", shared_libpython() or "none shared, so C and Fortran hosts will not work")
    show("bridge", ensure_bridge())
    register()
    error, factorizations = _trial()
    show("BLAS threads", _blas_threads())
    show(
        "pivoting LU",
        ", ".join(factorizations) or "none in PETSc, so SciPy's SuperLU, on one rank only",
    )
    show("trial solve", f"ok, error {error:.0e} against the closed form")


def _trial() -> tuple[float, list[str]]:
    """Solve a small problem on all ranks; also returns the packages that could factorize it."""
    from petsc4py import PETSc

    from .._linear.packages import PIVOTING_PACKAGES, can_factor
    from .._matrices.distributed import from_local_rows, share

    size, pairs, comm = 200, 3, PETSc.COMM_WORLD
    owned = share(size, comm.getRank(), comm.getSize())
    difference = scipy.sparse.diags([-1.0, 1.0], [-1, 1], (size, size), format="csr")
    matrix = from_local_rows(difference[owned.start : owned.stop], size, comm)
    exact = 2 * np.cos(np.pi * np.arange(1, pairs + 1) / (size + 1))
    error = float(np.abs(solve(matrix, pairs).sigma - exact).max())
    if error > 1e-10:
        raise SolverError(f"the trial solve is wrong by {error:.1e}: suspect the BLAS or MPI")
    return error, [package for package in PIVOTING_PACKAGES if can_factor(matrix, package)]


def _blas_threads() -> str:
    """Ask the BLAS libraries that are loaded."""
    maps = Path("/proc/self/maps")
    loaded = (
        set(re.findall(r"/\S*(?:blas|mkl_rt|blis)[^/\s]*\.so\S*", maps.read_text()))
        if maps.exists()
        else set()
    )
    counts = set()
    for path in loaded:
        blas = ctypes.CDLL(path)
        counts |= {getattr(blas, name)() for name in _THREAD_QUERIES if hasattr(blas, name)}
    if not counts:
        return f"unknown (OMP_NUM_THREADS={os.environ.get('OMP_NUM_THREADS', 'unset')})"
    return f"{max(counts)}" + (" (under mpiexec, set OMP_NUM_THREADS=1)" if max(counts) > 1 else "")
