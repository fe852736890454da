"""A spinning membrane in DOLFINx, with its default boundary conditions, against the closed form.

    mpiexec -n 2 python examples/dolfinx_membrane.py

The displacement q has two components, which the Coriolis force couples. With v = q̇, the pencil
is A = [[0, K], [-K, -G]] and B = diag(K, M). DOLFINx leaves the fixed nodes in both, with ones on
the diagonal; the solver leaves them out. On the unit square the frequencies are π·√(i² + j²) ± Ω.
"""

import sys

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from slepc4py import SLEPc

import skewsvd_slepc

CELLS, SPIN, PAIRS = 20, 0.9, 8

square = mesh.create_unit_square(MPI.COMM_WORLD, CELLS, CELLS)
if hasattr(fem, "functionspace"):
    space = fem.functionspace(square, ("Lagrange", 2, (4,)))
else:  # before DOLFINx 0.7
    space = fem.VectorFunctionSpace(square, ("Lagrange", 2), dim=4)
rim = fem.locate_dofs_geometrical(space, lambda x: np.isclose(abs(x[:2] - 0.5).max(axis=0), 0.5))
fixed = [fem.dirichletbc(fem.Function(space), rim)]

(q, v), (p, w) = (
    (ufl.as_vector([x[0], x[1]]), ufl.as_vector([x[2], x[3]]))
    for x in (ufl.TrialFunction(space), ufl.TestFunction(space))
)


def stiffness(trial: object, test: object) -> object:
    return ufl.inner(ufl.grad(trial), ufl.grad(test)) - SPIN**2 * ufl.inner(trial, test)


coriolis = 2 * SPIN * ufl.inner(ufl.perp(v), w)
forms = stiffness(v, p) - stiffness(q, w) - coriolis, stiffness(q, p) + ufl.inner(v, w)
A, B = (assemble_matrix(fem.form(form * ufl.dx), bcs=fixed) for form in forms)
A.assemble()
B.assemble()

skewsvd_slepc.register()
eps = SLEPc.EPS().create(square.comm)
eps.setOperators(A, B)
eps.setType("sslbd")
eps.setDimensions(2 * PAIRS)
eps.getST().setType("sinvert")
eps.setTarget(0)
eps.setFromOptions()
eps.solve()

found = np.array([eps.getEigenvalue(i).imag for i in range(0, eps.getConverged(), 2)])
at_rest = np.pi * np.hypot(*np.mgrid[1:5, 1:5]).ravel()
exact = np.sort(np.concatenate([at_rest - SPIN, at_rest + SPIN]))[:PAIRS]
left_out = skewsvd_slepc.report(eps).left_out
if square.comm.rank == 0:
    print(f"{left_out} of {A.getSize()[0]} unknowns are fixed, and were left out")
    print("frequency     closed form   error of the mesh")
    for value, known in zip(found, exact, strict=True):
        print(f"{value:12.8f}  {known:12.8f}  {abs(value / known - 1):.1e}")
sys.exit(not np.allclose(found, exact, rtol=1e-4, atol=0))
