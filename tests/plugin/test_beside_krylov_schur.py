"""Kinds of operand, ways to set up the KSP, and modes: what Krylov-Schur solves, we solve.

In the modes that are ours alone, we solve or refuse by name. With SKEWSVD_EXAMPLES set, every
operand meets every set-up.
"""

import os
import re
from contextlib import ExitStack

import numpy as np
import pytest
import scipy.sparse
from petsc4py import PETSc
from slepc4py import SLEPc
from support import gallery, linear_solvers, operands
from support.harness import (
    WORLD,
    collect,
    configure,
    dense_spectrum,
    distribute,
    has_inertia,
    has_pivoting_lu,
    shell,
)
from support.operands import c_shell

pytestmark = pytest.mark.collective

SIZE = 16
A = (gallery.block_diagonal(1.4 ** np.arange(SIZE // 2)) + 0.05 * gallery.chain(SIZE)).tocsr()
B = gallery.mass_matrix(SIZE)

# Each makes a matrix from its entries, given whether they are skew (-1) or symmetric (1).
OPERANDS = {
    "aij": lambda m, _: distribute(m),
    "baij": lambda m, _: distribute(m).convert("baij"),
    "sell": lambda m, _: operands.sell(m),
    "sbaij": lambda m, sign: operands.sbaij(m) if sign > 0 else distribute(m),
    "nest": lambda m, _: PETSc.Mat().createNest([[distribute(m)]]),
    "dense": lambda m, _: distribute(m).convert("dense"),
    "python": lambda m, _: shell(m),
    "C shell": lambda m, _: c_shell(m),
    "transposed aij": lambda m, sign: operands.transpose(distribute(sign * m)),
    "transposed shell": lambda m, sign: operands.transpose(c_shell(sign * m)),
    "sum of aij": lambda m, _: operands.composite(distribute(m / 4), distribute(0.75 * m)),
    "sum with a shell": lambda m, _: operands.composite(distribute(m / 4), c_shell(0.75 * m)),
    "part of aij": lambda m, _: operands.virtual_submatrix(distribute(m)),
    "part of a shell": lambda m, _: operands.virtual_submatrix(c_shell(m)),
    "normal of aij": lambda m, sign: normal(distribute, m, sign),
    "normal of a shell": lambda m, sign: normal(c_shell, m, sign),
    "own product": lambda m, _: operands.replaced(m, m),
}
SET_UPS = {
    "default": lambda *_: None,
    "gmres": linear_solvers.gmres,
    "python": linear_solvers.python_preconditioner,
    "shell inverse": linear_solvers.shell_inverse,
    "multigrid": linear_solvers.multigrid,
    "fields": linear_solvers.fields,
    "mumps": linear_solvers.mumps,
    "cholesky": lambda *given: linear_solvers.mumps(*given, "cholesky"),
}
INVERT = "st_type=sinvert target=0"
# The settings, whether there is a B, and the places of the wanted σ in ascending order.
SHARED_MODES = {
    "largest": ("", False, [-1]),
    "largest of a pencil": ("", True, [-1]),
    "inverted": (INVERT, False, [0]),
    "inverted pencil": (INVERT, True, [0]),
}
OUR_MODES = {
    "nonzero": ("sslbd_nonzero", True, [0]),
    "near": ("sslbd_near=2", False, [2]),
    "interval": ("interval=1.2,2.3", False, [1, 2]),
}
NAMED = (
    r"LU factorization that pivots.*type|preconditioner of type \w+ is made for the 16 unknowns"
    r"|solves with a transpose|factorization of .* failed.*PETSc says: \w"
)


def normal(make, entries, sign):
    if sign < 0:
        return make(entries)
    return operands.normal(make(np.linalg.cholesky(entries.toarray()).T))


def cases():
    for operand in OPERANDS:
        for set_up in SET_UPS:
            # PETSc cannot split these, and 3.26 then crashes in PCReset, under Krylov-Schur too.
            if set_up == "fields" and operand in ("nest", "normal of aij", "normal of a shell"):
                continue
            needs_mumps = set_up in ("mumps", "cholesky")
            # Iterations are slow on ranks that share a core.
            usual = operand == "aij" or set_up == "default" or (set_up, WORLD.size) == ("gmres", 1)
            if (usual or "SKEWSVD_EXAMPLES" in os.environ) and (has_inertia() or not needs_mumps):
                yield operand, set_up


def refusal(solver_type, operand, set_up, mode):
    """None for the right answer, or the error's text. Anything else fails the test."""
    settings, pencil, places = mode
    with ExitStack() as cleanup:
        given = [OPERANDS[operand](A, -1), *[OPERANDS[operand](B, 1)] * pencil]
        solver = SLEPc.EPS().create()
        for one in (*given, solver):
            cleanup.callback(one.destroy)
        solver.setOperators(*given)
        solver.setDimensions(2)
        configure(solver, f"type={solver_type} {settings}")
        SET_UPS[set_up](solver.getST().getKSP(), A if settings else B)
        try:
            solver.solve()
        except (PETSc.Error, SystemError) as error:
            return str(error.__cause__ or error)
        found = collect(solver)
    mass = B if pencil else scipy.sparse.identity(SIZE)
    expected = np.repeat(dense_spectrum(A, mass)[::-2][places], 2)
    sigma = found.sigma if solver_type == "sslbd" else found.sigma[:2]
    if solver_type != "sslbd" and not (len(sigma) and np.allclose(sigma, expected)):
        return "a wrong answer"
    assert found.reason > 0
    np.testing.assert_allclose(sigma, expected, rtol=1e-8)
    assert np.abs(A @ found.right - mass @ found.right * found.values)[:, :2].max() < 1e-6
    return None


@pytest.mark.parametrize(("operand", "set_up"), list(cases()))
def test_what_krylov_schur_solves_is_solved(operand, set_up):
    for name, mode in SHARED_MODES.items():
        if (ours := refusal("sslbd", operand, set_up, mode)) is not None:
            assert re.search(NAMED, ours), name
            assert refusal("krylovschur", operand, set_up, mode) is not None, (name, ours)


@pytest.mark.parametrize(("operand", "set_up"), list(cases()))
def test_our_own_modes_are_solved_or_refused_by_name(operand, set_up):
    factorizes = operand in ("aij", "own product") and set_up in ("default", "mumps", "cholesky")
    tied = set_up in ("python", "shell inverse", "multigrid", "fields")
    for name, mode in OUR_MODES.items():
        ours = refusal("sslbd", operand, set_up, mode)
        if set_up == "gmres" or (factorizes and has_pivoting_lu()):
            assert ours is None, name
        elif tied and name != "nonzero":
            assert "is made for the 16 unknowns" in ours
        else:
            assert ours is None or re.search(NAMED, ours), name
