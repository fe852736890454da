"""Import this first: one BLAS thread per rank, and PETSc's counters on."""

import os
import sys

# Without the limit CHOLMOD 3 starts four threads, which would slow the peers down.
for name in ("OMP_THREAD_LIMIT", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

import slepc4py  # noqa: E402

slepc4py.init([])

from petsc4py import PETSc  # noqa: E402

import skewsvd_slepc  # noqa: E402

skewsvd_slepc.register()
PETSc.Log.begin()


def say(text: str = "") -> None:
    if PETSc.COMM_WORLD.getRank() == 0:
        print(text, flush=True)


def table_row(*cells: object) -> None:
    say("| " + " | ".join(map(str, cells)) + " |")


def table_head(*titles: str) -> None:
    say()
    table_row(*titles)
    table_row(*["---"] * len(titles))


def progress(text: str) -> None:
    """On standard error, so that the tables can be saved alone."""
    if PETSc.COMM_WORLD.getRank() == 0:
        print(f"... {text}", file=sys.stderr, flush=True)
