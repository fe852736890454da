"""What the tests of file input share."""

import io
from contextlib import contextmanager

import numpy as np
import scipy.sparse
from petsc4py import PETSc

SKEW = np.array([[0, -1.5, 2], [1.5, 0, -0.025], [-2, 0.025, 0]])


def dense(matrix):
    """Of a Mat on one rank."""
    return scipy.sparse.csr_matrix(matrix.getValuesCSR()[::-1], matrix.getSize()).toarray()


def saved(save, *arguments, **keywords):
    stream = io.BytesIO()
    save(stream, *arguments, **keywords)
    return stream.getvalue()


@contextmanager
def binary_viewer(path):
    viewer = PETSc.Viewer().createBinary(str(path), "w")
    yield viewer
    viewer.destroy()


def as_sbaij(entries, block):
    matrix = PETSc.Mat().createSBAIJ(entries.shape, block, nnz=len(entries) // block)
    matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
    for row in range(*matrix.getOwnershipRange()):
        for column in np.flatnonzero(entries[row]).tolist():
            matrix.setValue(row, column, entries[row, column])
    matrix.assemble()
    return matrix
