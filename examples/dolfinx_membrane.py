"""A spinning membrane in DOLFINx, with its default boundary conditions, against the closed form.

    mpiexec -n 2 python examples/dolfinx_membrane.py

The displacement q has two components, which the Coriolis force couples: M·q̈ + G·q̇ + K·q = 0.
DOLFINx leaves the fixed nodes in all three matrices, with ones on the diagonal; the solver leaves
them out. On the unit square the frequencies are π·√(i² + j²) ± Ω.
"""

import sys

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI

import skewsvd_slepc

CELLS, SPIN, PAIRS = 20, 0.9, 8

square = mesh.create_unit_square(MPI.COMM_WORLD, CELLS, CELLS)
if hasattr(fem, "functionspace"):
    space = fem.functionspace(square, ("Lagrange", 2, (2,)))
else:  # before DOLFINx 0.7
    space = fem.VectorFunctionSpace(square, ("Lagrange", 2))
rim = fem.locate_dofs_geometrical(space, lambda x: np.isclose(abs(x[:2] - 0.5).max(axis=0), 0.5))
fixed = [fem.dirichletbc(fem.Function(space), rim)]

q, w = ufl.TrialFunction(space), ufl.TestFunction(space)
stiffness = ufl.inner(ufl.grad(q), ufl.grad(w)) - SPIN**2 * ufl.inner(q, w)
forms = stiffness, 2 * SPIN * ufl.inner(ufl.perp(q), w), ufl.inner(q, w)
K, G, M = (assemble_matrix(fem.form(form * ufl.dx), bcs=fixed) for form in forms)
for matrix in (K, G, M):
    matrix.assemble()

result = skewsvd_slepc.solve_quadratic(K, G, M, PAIRS)

at_rest = np.pi * np.hypot(*np.mgrid[1:5, 1:5]).ravel()
exact = np.sort(np.concatenate([at_rest - SPIN, at_rest + SPIN]))[:PAIRS]
if square.comm.rank == 0:
    print(f"{result.left_out} of {K.getSize()[0]} unknowns are fixed, and were left out")
    print("frequency     closed form   error of the mesh")
    for value, known in zip(result.sigma, exact, strict=True):
        print(f"{value:12.8f}  {known:12.8f}  {abs(value / known - 1):.1e}")
sys.exit(not np.allclose(result.sigma, exact, rtol=1e-4, atol=0))
