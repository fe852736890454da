"""The fastest waves of advection on a square grid, by an ordinary slepc4py program.

    mpiexec -n 2 python examples/advection.py -svd_type sslbd -svd_nsv 12

Central differences for ∂x + ∂y give a skew-symmetric matrix. The square's symmetry repeats most
of its frequencies, and every copy is found. Only register() is particular to sslbd.
"""

import sys

import numpy as np
import slepc4py

slepc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

import skewsvd_slepc  # noqa: E402

skewsvd_slepc.register()

side = PETSc.Options().getInt("side", 120)
A = PETSc.Mat().createAIJ([side**2, side**2], nnz=(4, 4))
for row in range(*A.getOwnershipRange()):
    for position, stride in zip(divmod(row, side), (side, 1), strict=True):
        if position > 0:
            A[row, row - stride] = -1.0
        if position < side - 1:
            A[row, row + stride] = 1.0
A.assemble()

svd = SLEPc.SVD().create()
svd.setOperators(A)
svd.setFromOptions()
svd.solve()

waves = 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
exact = np.sort(np.abs(np.add.outer(waves, waves)), axis=None)[::-1]
wanted, found = svd.getDimensions()[0], svd.getConverged()
errors = [abs(svd.getValue(i) - exact[i]) for i in range(found)]
PETSc.Sys.Print(f"{svd.getType()} on a {side} x {side} grid, {A.getComm().getSize()} ranks")
PETSc.Sys.Print("pair  sigma              closed form        error    residual")
for i in range(0, found, 2):
    values = f"{svd.getValue(i):.15f}  {exact[i]:.15f}"
    PETSc.Sys.Print(f"{i // 2 + 1:4}  {values}  {errors[i]:.1e}  {svd.computeError(i):.1e}")
sys.exit(bool(found < wanted or max(errors) > 1e-7))
