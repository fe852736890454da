"""The benchmarks' matrices."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from mpi4py import MPI
from petsc4py import PETSc

import skewsvd_slepc

WORLD = MPI.COMM_WORLD


@dataclass
class Problem:
    name: str
    matrix: PETSc.Mat
    sigma: np.ndarray | None = None  # the known values, one per pair, the wanted end first
    mass: PETSc.Mat | None = None


def share(size: int) -> range:
    """This rank's rows."""
    return range(size * WORLD.rank // WORLD.size, size * (WORLD.rank + 1) // WORLD.size)


def distribute(whole: Any) -> PETSc.Mat:
    owned = share(whole.shape[0])
    rows, sizes = whole.tocsr()[owned.start : owned.stop], (len(owned), whole.shape[0])
    rows.sum_duplicates()
    indices = [part.astype(PETSc.IntType) for part in (rows.indptr, rows.indices)]
    matrix = PETSc.Mat().createAIJ((sizes, sizes), csr=(*indices, rows.data))
    matrix.assemble()
    return matrix


def grid(shape: tuple[int, ...], speeds: tuple[float, ...]) -> Problem:
    """Central differences for advection at constant speeds."""
    whole, values = scipy.sparse.csr_matrix((1, 1)), np.zeros(1)
    for size, speed in zip(shape, speeds, strict=True):
        difference = scipy.sparse.diags([-speed, speed], [-1, 1], (size, size))
        whole = scipy.sparse.kronsum(whole, difference, format="csr")
        waves = 2 * speed * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))
        values = np.add.outer(values, waves).ravel()
    whole.eliminate_zeros()
    name = f"{len(shape)}-D grid {'×'.join(map(str, shape))}"
    return Problem(name, distribute(whole), np.sort(np.abs(values))[::-2])


def plane_grid(size: int) -> Problem:
    side = math.sqrt(size)
    return grid((2 * math.ceil(0.56 * side), 2 * math.ceil(0.447 * side) + 1), (1.0, 0.7))


def space_grid(size: int) -> Problem:
    scale = (size / (70 * 61 * 53)) ** (1 / 3)
    return grid(tuple(math.ceil(scale * side - 1e-9) for side in (70, 61, 53)), (1.0, 0.7, 0.4))


def random_sparse(size: int) -> Problem:
    """Eight normally distributed entries per row, on average."""
    random = np.random.default_rng(1)
    rows, columns = random.integers(size, size=(2, 4 * size))
    half = scipy.sparse.csr_matrix(
        (random.standard_normal(4 * size), (rows, columns)), (size, size)
    )
    return Problem("random sparse", distribute(half - half.T))


def directed_graph(size: int) -> Problem:
    """W - Wᵀ for a Chung-Lu graph with five edges per node and degree exponent 2.5."""
    random = np.random.default_rng(2)
    weights = np.arange(1, size + 1) ** (-1 / 1.5)
    ends = [
        random.choice(size, 5 * size, p=random.permutation(weights) / weights.sum()) for _ in "st"
    ]
    edges = scipy.sparse.csr_matrix((np.ones(5 * size), ends), (size, size)).sign()
    return Problem("directed graph", distribute(edges - edges.T))


class Advection:
    """(w·∇ + ∇·w)/2 for a varying wind w, applied by NumPy on each rank's strip of a 2-D grid."""

    def __init__(self, height: int, width: int) -> None:
        self.lines = lines = share(height)
        y = np.arange(lines.start - 1, lines.stop)[:, None] / height
        x = np.arange(width) / width
        self._down = 1 + 0.5 * np.sin(2.1 * x + 0.4) * np.cos(3 * y - 1.1)
        self._right = (0.7 + 0.3 * np.cos(2.6 * x - 1.5 * y))[1:, :-1]
        self._padded = np.zeros((len(lines) + 2, width))
        self._above = WORLD.rank - 1 if WORLD.rank else MPI.PROC_NULL
        self._below = WORLD.rank + 1 if WORLD.rank + 1 < WORLD.size else MPI.PROC_NULL

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        padded = self._padded
        inner = padded[1:-1]
        inner[:] = x.array_r.real.reshape(inner.shape)
        WORLD.Sendrecv(padded[1], self._above, recvbuf=padded[-1], source=self._below)
        WORLD.Sendrecv(padded[-2], self._below, recvbuf=padded[0], source=self._above)
        image = y.array_w.reshape(inner.shape)
        np.multiply(self._down[1:], padded[2:], out=image)
        image -= self._down[:-1] * padded[:-2]
        image[:, :-1] += self._right * inner[:, 1:]
        image[:, 1:] -= self._right * inner[:, :-1]

    def multTranspose(self, matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.mult(matrix, x, y)
        y.scale(-1.0)


def matrix_free(size: int) -> Problem:
    height, width = math.ceil(1.1 * math.sqrt(size)), math.ceil(math.sqrt(size) / 1.1)
    operator = Advection(height, width)
    sizes = (len(operator.lines) * width, height * width)
    matrix = PETSc.Mat().createPython((sizes, sizes), operator)
    matrix.setUp()
    return Problem("matrix-free", matrix)


LARGE: dict[str, Callable[[int], Problem]] = {
    "2d": plane_grid,
    "3d": space_grid,
    "random": random_sparse,
    "graph": directed_graph,
    "free": matrix_free,
}


def paper_matrices(folder: Path) -> Iterator[tuple[Problem, dict[str, Any]]]:
    """Each matrix that the folder's reference.json lists, with its entry there."""
    for name, entry in json.loads((folder / "reference.json").read_text()).items():
        matrix = skewsvd_slepc.read_matrix(folder / entry["file"])
        if entry["build"] != "as_is":
            matrix = getattr(skewsvd_slepc, entry["build"])(matrix)
        yield Problem(name, matrix, np.array(entry["sigma"])), entry
