"""Tries a matrix's entries against its MatMult, which defines the problem. All is collective.

They differ after MatSetOperation, and where PETSc's conversion of a wrapper forgets a scaling.
"""

import sys
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from .._bridge import library
from .._errors import SolverError, describe, unwrapped
from .operators import AIJ, SHELLS, aij_copy, is_stored, wrapped
from .rounding import EPSILON, Array

# The two products may differ by this much of the sum of a row's magnitudes. A sum of k terms errs
# by at most k·ε of that, so there is room for long rows and for a product that sums by elements.
_AGREEMENT = 1024 * EPSILON


def entries_give_product(matrix: PETSc.Mat) -> bool:
    """Tell whether the matrix multiplies by its entries. PETSc's own code needs no trial."""
    if not matrix.comm.tompi4py().allreduce(_is_replaced(matrix), MPI.LOR):
        return True
    if not is_stored(matrix):
        return False  # its other terms have no entries to try them with
    if matrix.getType() in AIJ:
        return same_product(matrix, matrix)
    if (copy := aij_copy(matrix)) is None:
        return False
    try:
        return same_product(copy, matrix)
    finally:
        copy.destroy()


def _is_replaced(matrix: PETSc.Mat) -> bool:
    if matrix.getType() in SHELLS:
        return False
    replaced = library.ask("product_is_replaced", matrix.handle)
    return bool(replaced) or any(map(_is_replaced, wrapped(matrix)))


def same_product(stored: PETSc.Mat, matrix: PETSc.Mat) -> bool:
    """Compare the entries of an AIJ matrix with one product of `matrix`.

    Each row is judged on its own scale, so that large rows hide no difference in small ones.
    """
    starts, columns, values = stored.getValuesCSR()
    terms, filled = values * _random_entries(columns), np.flatnonzero(np.diff(starts))
    x, y = matrix.createVecs()
    same, failure = False, ""
    try:
        with x as entries:
            entries[:] = _random_entries(np.arange(*matrix.getOwnershipRangeColumn()))
        matrix.mult(x, y)
        with y as entries:
            defect, sizes = np.array(entries), np.zeros(len(entries))
        defect[filled] -= np.add.reduceat(terms, starts[filled])
        sizes[filled] = np.add.reduceat(np.abs(terms), starts[filled])
        # NaN passes, to be refused as what it is.
        same = not (np.abs(defect) > _AGREEMENT * sizes + sys.float_info.min).any()
    except PETSc.Error as error:
        failure = describe(unwrapped(error))
    finally:
        x.destroy()
        y.destroy()
    verdicts = matrix.comm.tompi4py().allgather((same, failure))
    if failures := [text for _, text in verdicts if text]:
        raise SolverError(f"MatMult failed: {failures[0]}")
    return all(verdict for verdict, _ in verdicts)


def _random_entries(indices: Any) -> Array:
    """Return a random vector's entries. They hash their indices, so no rank has to fetch any."""
    bits = indices.astype(np.uint64) + np.uint64(1)
    for odd in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64's
        bits *= np.uint64(odd)
        bits ^= bits >> np.uint64(31)
    return bits.view(np.int64) / 2.0**63
