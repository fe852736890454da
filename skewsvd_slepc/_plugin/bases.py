"""Sizes and fills SLEPc's BV objects, which hold only the results. layout.c has the rest."""

from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge import library
from .._matrices.distributed import plain_vector
from .._vectors.product import release_array


def size_basis(basis: SLEPc.BV, matrix: PETSc.Mat, columns: int) -> None:
    """Give the BV so many columns. The host may hold on to it, so it is never replaced."""
    if library.ask("basis_columns", basis.handle):
        basis.resize(max(columns, 1), copy=False)
    else:
        template = _template(matrix)
        if template.getType() == PETSc.Vec.Type.NEST:
            basis.setType(SLEPc.BV.Type.VECS)  # the only one that holds such vectors
        elif basis.getType() is None:
            basis.setType(SLEPc.BV.Type.SVEC)
        basis.setSizesFromVec(template, max(columns, 1))
        release_array(template)  # or the heap would keep it
        template.destroy()
    basis.setActiveColumns(0, max(columns, 1))


def _template(matrix: PETSc.Mat) -> PETSc.Vec:
    template = matrix.createVecRight()
    # From that release on, a BV makes its vectors by the name of their type, which a nest lacks.
    if template.getType() == PETSc.Vec.Type.NEST and SLEPc.Sys.getVersion() >= (3, 21):
        sizes = template.getSizes()
        template.destroy()
        return plain_vector(sizes, matrix.comm)
    return template


def size_before_solving(basis: SLEPc.BV, matrix: PETSc.Mat) -> None:
    """Give the BV its sizes, which a host may ask for, but no memory until the results come."""
    size_basis(basis, matrix, 1)
    column = basis.getColumn(0)
    release_array(column)
    basis.restoreColumn(0, column)


def fill_column(basis: SLEPc.BV, index: int, entries: Any, factor: float = 1.0) -> None:
    """Set this rank's part of a column to factor·entries."""
    column = basis.getColumn(index)
    with column as target:
        np.multiply(entries, factor, out=target)
    basis.restoreColumn(index, column)
