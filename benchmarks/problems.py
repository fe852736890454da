"""The benchmarks' matrices."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import scipy.spatial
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


def varying_grid(size: int) -> Problem:
    """Advection on a 3-D grid by a wind that varies smoothly."""
    shape = [math.ceil((size / (70 * 61 * 53)) ** (1 / 3) * side) for side in (70, 61, 53)]
    x, y, z = np.meshgrid(*(np.linspace(0, 1, side) for side in shape), indexing="ij")
    winds = (
        1 + 0.3 * np.sin(3 * y + z),
        0.7 + 0.2 * np.cos(2 * z - x),
        0.4 + 0.1 * np.sin(4 * x * y),
    )
    index, half = np.arange(x.size).reshape(shape), 0
    for axis, wind in enumerate(winds):
        here, there, speed = (
            np.delete(field, end, axis).ravel()
            for field, end in ((index, -1), (index, 0), (wind, -1))
        )
        half += scipy.sparse.csr_matrix((speed, (here, there)), (x.size, x.size))
    return Problem("3-D grid, varying", distribute(half - half.T))


def triangles(size: int) -> tuple[Any, Any, Any]:
    """Linear elements on an unstructured mesh of the unit square: the skew part of advection by a
    vortex, the mass matrix and the stiffness matrix, numbered for a small bandwidth."""
    side = math.ceil(math.sqrt(size))
    jitter = np.random.default_rng(3).uniform(-0.35, 0.35, (side * side, 2))
    points = np.mgrid[:side, :side].reshape(2, -1).T
    points = (points + jitter * ((points > 0) & (points < side - 1))) / (side - 1)
    cells = scipy.spatial.Delaunay(points).simplices
    corners = points[cells]
    edges = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    areas = (edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0])[:, None, None] / 2
    gradients = edges[:, :, ::-1] * [-1, 1] / (2 * areas)
    wind = (corners.mean(axis=1) - 0.5)[:, ::-1] * [-1, 1]
    local = (
        np.einsum("ck,cjk->cj", wind, gradients)[:, None, :] * np.ones((3, 1)) / 3,
        (1 + np.eye(3)) / 12,
        gradients @ gradients.transpose(0, 2, 1),
    )
    places = np.repeat(cells, 3, axis=1).ravel(), np.tile(cells, 3).ravel()
    advection, mass, stiffness = (
        scipy.sparse.csr_matrix(((np.abs(areas) * part).ravel(), places)) for part in local
    )
    order = scipy.sparse.csgraph.reverse_cuthill_mckee(mass)
    return tuple(one[order][:, order] for one in (advection - advection.T, mass, stiffness))


def finite_elements(size: int) -> Problem:
    return Problem("unstructured mesh", distribute(triangles(size)[0]))


def finite_element_pencil(size: int) -> Problem:
    advection, mass, _ = triangles(size)
    return Problem("finite-element pencil", distribute(advection), mass=distribute(mass))


def lumped_pencil(size: int) -> Problem:
    """A 2-D grid with a density that varies, and so a diagonal B."""
    problem = plane_grid(size)
    density = 1 + 0.3 * np.sin(np.linspace(0, 5, problem.matrix.getSize()[0]))
    return Problem("diagonal B", problem.matrix, mass=distribute(scipy.sparse.diags(density)))


def curl(size: int) -> Any:
    """Of Yee's grid in a 3-D box with conducting walls, filled with a graded dielectric."""
    cells = [math.ceil((size / 6 / 0.63) ** (1 / 3) * side + 0.5) for side in (1.0, 0.9, 0.7)]

    def derivative(component: int, axis: int) -> Any:
        factors = [scipy.sparse.identity(n - (i != component)) for i, n in enumerate(cells)]
        factors[axis] = scipy.sparse.diags([1.0, -1.0], [0, -1], (cells[axis], cells[axis] - 1))
        return functools.reduce(scipy.sparse.kron, factors)

    whole = scipy.sparse.bmat(
        [
            [None, -derivative(1, 2), derivative(2, 1)],
            [derivative(0, 2), None, -derivative(2, 0)],
            [-derivative(0, 1), derivative(1, 0), None],
        ]
    )
    speeds = 1 + 0.05 * np.sin(np.linspace(0, 11, whole.shape[1]))
    whole = (whole @ scipy.sparse.diags(speeds)).tocsr()
    whole.eliminate_zeros()
    return whole


def cavity(size: int) -> Problem:
    return Problem("Maxwell cavity", distribute(skewsvd_slepc.augment(curl(size))))


def grid_with_outlier(size: int) -> Problem:
    """One bond of a 2-D grid is twenty times the rest of the spectrum."""
    matrix = plane_grid(size).matrix
    row = matrix.getSize()[0] // 3
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    if WORLD.rank == 0:
        matrix.setValue(row, row + 1, 68.0)
        matrix.setValue(row + 1, row, -68.0)
    matrix.assemble()
    return Problem("grid with an outlier", matrix)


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


STANDARD: dict[str, Callable[[int], Problem]] = {
    "2d": plane_grid,
    "3d": space_grid,
    "random": random_sparse,
    "graph": directed_graph,
    "free": matrix_free,
    "varying": varying_grid,
    "mesh": finite_elements,
    "cavity": cavity,
}
SPECIAL: dict[str, Callable[[int], Problem]] = {
    "pencil": finite_element_pencil,
    "lumped": lumped_pencil,
    "outlier": grid_with_outlier,
}


def paper_matrices(folder: Path) -> Iterator[tuple[Problem, dict[str, Any]]]:
    """Each matrix that the folder's reference.json lists, with its entry there."""
    for name, entry in json.loads((folder / "reference.json").read_text()).items():
        matrix = skewsvd_slepc.read_matrix(folder / entry["file"])
        if entry["build"] != "as_is":
            matrix = getattr(skewsvd_slepc, entry["build"])(matrix)
        yield Problem(name, matrix, np.array(entry["sigma"])), entry
