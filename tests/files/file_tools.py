"""What the tests of file input share."""

import gzip
import io
from contextlib import contextmanager

import numpy as np
import scipy.sparse
from petsc4py import PETSc

SKEW = np.array([[0, -1.5, 2], [1.5, 0, -0.025], [-2, 0.025, 0]])
RESAVINGS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    },
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no last newline": str.rstrip,
    "gz": lambda text: gzip.compress(text.encode()),
}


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


def ascii_view(path, form, *objects):
    viewer = PETSc.Viewer().createASCII(str(path))
    viewer.pushFormat(getattr(PETSc.Viewer.Format, form))
    for petsc_object in objects:
        petsc_object.view(viewer)
    viewer.destroy()
    return path.read_text()


def as_sbaij(entries, block):
    matrix = PETSc.Mat().createSBAIJ(entries.shape, block, nnz=len(entries) // block)
    matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
    for row in range(*matrix.getOwnershipRange()):
        for column in np.flatnonzero(entries[row]).tolist():
            matrix.setValue(row, column, entries[row, column])
    matrix.assemble()
    return matrix


def boeing(kind="RZA", form="(2E10.3)", values=" 0.150E+01-0.200E+01\n 0.250E-01"):
    """SKEW's lower triangle, in Rutherford-Boeing's format."""
    return (
        f"{'A skew matrix, 3 by 3':72}KEY\n"
        f"{4:14}{1:14}{1:14}{2:14}\n"
        f"{kind:14}{3:14}{3:14}{3:14}{0:14}\n"
        f"(4I2) (3I2) {form}\n"
        f" 1 3 4 4\n 2 3 3\n{values}\n"
    )
