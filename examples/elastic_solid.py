"""The lowest frequencies of a spinning steel block, by multigrid and with no factorization.

    mpiexec -n 2 python examples/elastic_solid.py [CELLS ACROSS] [-skewsvd_st_pc_type hypre]

The block is clamped at one end, and spins about its long axis. Each rank assembles its own rows, of
trilinear elements. K carries the rigid motions as its near null space, which GAMG needs.
"""

import sys

import numpy as np
import slepc4py
from scipy.sparse import diags, kron

import skewsvd_slepc

slepc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402

ACROSS = int(sys.argv[1]) if sys.argv[1:2] and sys.argv[1].isdigit() else 8
LAME, SHEAR, DENSITY, SPIN, PAIRS = 1.15e11, 7.7e10, 7800.0, 200.0, 4
WORLD = PETSc.COMM_WORLD


def line(cells: int) -> dict[tuple[bool, bool], np.ndarray]:
    """Return the integrals of linear elements, by whether each factor is differentiated."""
    step, shape = 1 / ACROSS, (cells + 1, cells + 1)
    ends = diags(np.r_[1.0, np.zeros(cells - 1), 1.0])
    mixed = diags([0.5, -0.5], [-1, 1], shape) + diags(np.r_[-0.5, np.zeros(cells - 1), 0.5])
    parts = {
        (False, False): (diags([1.0, 4.0, 1.0], [-1, 0, 1], shape) - 2 * ends) * step / 6,
        (True, True): (diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape) - ends) / step,
        (True, False): mixed,
        (False, True): mixed.T,
    }
    return {key: part.toarray() for key, part in parts.items()}


# The clamped layer of nodes is left out, and each rank takes a slab of the others.
slab = np.array_split(np.arange(1, 3 * ACROSS + 1), WORLD.size)[WORLD.rank]
lines = [{key: part[slab, 1:] for key, part in line(3 * ACROSS).items()}, *[line(ACROSS)] * 2]


def integral(left: int | None, right: int | None, components: np.ndarray) -> object:
    """Integrate a product of shape functions, with these derivatives on either."""
    x, y, z = (parts[axis == left, axis == right] for axis, parts in enumerate(lines))
    return kron(kron(x, kron(y, z, "coo"), "coo"), components, "csr")


def as_mat(rows: object) -> PETSc.Mat:
    csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
    matrix = PETSc.Mat().createAIJ((rows.shape, rows.shape), csr=csr, comm=WORLD)
    matrix.setBlockSize(3)
    return matrix


unit = np.eye(3)
elasticity = sum(
    integral(
        i,
        j,
        LAME * np.outer(unit[i], unit[j]) + SHEAR * (np.outer(unit[j], unit[i]) + (i == j) * unit),
    )
    for i in range(3)
    for j in range(3)
)
turn = np.cross(unit, unit[0]).T
K = as_mat(elasticity + integral(None, None, DENSITY * SPIN**2 * turn @ turn))
G = as_mat(integral(None, None, 2 * DENSITY * SPIN * turn))
M = as_mat(integral(None, None, DENSITY * unit))

nodes = np.meshgrid(slab, np.arange(ACROSS + 1), np.arange(ACROSS + 1), indexing="ij")
coordinates = K.createVecRight()
coordinates.array_w[:] = np.stack(nodes, axis=-1).ravel() / ACROSS
K.setNearNullSpace(PETSc.NullSpace().createRigidBody(coordinates))

multigrid = {"st_ksp_type": "cg", "st_pc_type": "gamg"}
for name, value in multigrid.items():
    if not PETSc.Options("skewsvd_").hasName(name):
        PETSc.Options("skewsvd_")[name] = value
result = skewsvd_slepc.solve_quadratic(K, G, M, PAIRS)

PETSc.Sys.Print(f"{K.getSize()[0]} unknowns, {result.solves} solves by multigrid")
PETSc.Sys.Print("frequency (rad/s)  relative residual")
worst = 0.0
for sigma, (u, v) in zip(result.sigma.tolist(), result.eigenvectors[::2], strict=True):
    forces = [K * u - sigma * (G * v), K * v + sigma * (G * u)]
    inertial = [sigma**2 * (M * u), sigma**2 * (M * v)]
    residual = np.hypot(*((a - b).norm() for a, b in zip(forces, inertial, strict=True)))
    worst = max(worst, relative := residual / np.hypot(*(b.norm() for b in inertial)))
    PETSc.Sys.Print(f"{sigma:17.6f}  {relative:.1e}")
sys.exit(bool(worst > 1e-8))
