"""Time, counts and memory of one run, and the check of its answer."""

from __future__ import annotations

import ctypes
import gc
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from problems import WORLD, Problem
from scipy.linalg import blas


@dataclass
class Run:
    seconds: float = math.inf
    products: int = 0
    solves: int = 0
    reductions: int = 0  # as PETSc counts them, so only on several ranks
    vectors: float = 0.0  # the peak memory beyond the matrix, in vectors of length n
    finished: bool = True
    sigma: list[float] = field(default_factory=list)  # of the distinct planes that were verified

    def pairs_found(self, reference: np.ndarray, accuracy: float) -> int:
        """How many of the reference values it has, with their multiplicities."""
        left, count = list(self.sigma), 0
        for value in reference:
            nearest = min(left, key=lambda sigma: abs(sigma - value), default=math.inf)
            if abs(nearest - value) <= accuracy:
                left.remove(nearest)
                count += 1
        return count


@contextmanager
def measured(run: Run, problem: Problem) -> Iterator[None]:
    whole = PETSc.Log.Event("Benchmark")
    counters = {
        "products": (["MatMult", "MatMultTranspose"], "count"),
        "solves": (["MatSolve", "SSLBDSolve"], "count"),
        "reductions": (["Benchmark"], "numReductions"),
    }

    def read(events: list[str], key: str) -> int:
        return sum(int(PETSc.Log.Event(event).getPerfInfo()[key]) for event in events)

    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    resident, before = (
        _memory("VmRSS"),
        {name: read(*counter) for name, counter in counters.items()},
    )
    WORLD.Barrier()
    began = MPI.Wtime()
    whole.begin()
    yield
    whole.end()
    run.seconds = WORLD.allreduce(MPI.Wtime() - began, MPI.MAX)
    run.vectors = WORLD.allreduce(_memory("VmHWM") - resident) / (8 * problem.matrix.getSize()[0])
    for name, counter in counters.items():
        setattr(run, name, read(*counter) - before[name])


def _memory(key: str) -> int:
    match = re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert match is not None
    return int(match[1]) * 1024


def product_seconds(matrix: PETSc.Mat, count: int) -> float:
    """The mean time of so many bare MatMults in a row."""
    x, y = matrix.createVecs()
    x.setRandom()
    matrix.mult(x, y)
    WORLD.Barrier()
    began = MPI.Wtime()
    for _ in range(count):
        matrix.mult(x, y)
    seconds = WORLD.allreduce(MPI.Wtime() - began, MPI.MAX)
    x.destroy()
    y.destroy()
    return seconds / count


def bandwidth() -> float:
    """Bytes per second of y += a·x on all ranks at once, over as much memory as a basis takes."""
    rows, best = np.ones((60, 200_000)), math.inf
    for _ in range(5):
        WORLD.Barrier()
        began = MPI.Wtime()
        for x, y in zip(rows[0::2], rows[1::2], strict=True):
            blas.daxpy(x, y)
        best = min(best, WORLD.allreduce(MPI.Wtime() - began, MPI.MAX))
    return WORLD.size * 1.5 * rows.nbytes / best


class PlaneCheck:
    """Keeps the σ of each vector that lies in an invariant plane, and in one not seen before.

    Solvers return a plane once or twice, as singular vectors or as eigenvectors; this puts them
    all to the same test.
    """

    def __init__(self, problem: Problem, accuracy: float) -> None:
        self.sigma: list[float] = []
        self._problem = problem
        self._accuracy = accuracy
        self._planes: list[np.ndarray] = []

    def offer(self, sigma: float, u: np.ndarray, v: np.ndarray) -> None:
        """Local parts of vectors with A·v = σ·B·u and A·u = -σ·B·v, scaled alike."""
        matrix, mass = self._problem.matrix, self._problem.mass
        bu, bv = _apply(mass, u), _apply(mass, v)
        first, second = _apply(matrix, v) - sigma * bu, _apply(matrix, u) + sigma * bv
        squares = WORLD.allreduce(
            np.array([first @ first + second @ second, bu @ bu + bv @ bv, v @ bv])
        )
        overlap = WORLD.allreduce(np.array([known @ bv for known in self._planes]))
        if (
            math.sqrt(squares[0] / squares[1]) <= self._accuracy
            and overlap @ overlap < squares[2] / 2
        ):
            self.sigma.append(sigma)
            self._planes += [u / math.sqrt(squares[2]), v / math.sqrt(squares[2])]


def _apply(matrix: PETSc.Mat | None, entries: np.ndarray) -> np.ndarray:
    if matrix is None:
        return entries
    x, y = matrix.createVecs()
    x.array_w[:] = entries
    matrix.mult(x, y)
    image = y.array_r.real.copy()
    x.destroy()
    y.destroy()
    return image
