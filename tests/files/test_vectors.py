"""read_vectors: results, PETSc's vectors, and the columns of any matrix."""

import gzip
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_tools import saved
from support import gallery
from support.harness import distribute

from skewsvd_slepc._files.vectors import read_vectors

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RELEASE = Path(__file__).with_name("release_bff4801")
MATRIX = gallery.block_diagonal([3, 1, 2])
COLUMNS = np.column_stack([np.arange(6.0), [1, 1, 0, 0, 1, 1]])


def petsc_vectors(*vectors):
    return b"".join(
        np.array([1211214, len(vector)], ">i4").tobytes() + np.array(vector, ">f8").tobytes()
        for vector in vectors
    )


@pytest.fixture
def columns(tmp_path):
    def read_content(content, name=None):
        (tmp_path / "vectors").write_bytes(content)
        vectors = read_vectors(tmp_path / "vectors", distribute(MATRIX), name)
        return np.reshape([vector.array_r for vector in vectors], (-1, 6)).T

    return read_content


TWO = {
    "PETSc": petsc_vectors(*COLUMNS.T),
    "PETSc, compressed": gzip.compress(petsc_vectors(*COLUMNS.T)),
    "PETSc matrix": np.array([1211216, 6, 2, -1], ">i4").tobytes()
    + COLUMNS.astype(">f8").tobytes(),
    "npy": saved(np.save, COLUMNS),
    "npy, imaginary": saved(np.save, 1j * COLUMNS),
    "npz, sparse": saved(scipy.sparse.save_npz, scipy.sparse.csr_matrix(COLUMNS)),
    "csv": b"a,b\n0,1\n1,1\n2,0\n3,0\n4,1\n5,1\n",
    "savetxt": saved(np.savetxt, COLUMNS),
    "mtx": saved(scipy.io.mmwrite, COLUMNS),
    "mat": saved(scipy.io.savemat, {"Z": COLUMNS, "small": np.eye(2)}),
}
ONE = {
    "npy": saved(np.save, COLUMNS[:, 0]),
    "npz": saved(np.savez, z=COLUMNS[:, 0]),
    "savetxt": saved(np.savetxt, COLUMNS[:, 0]),
    "named column": b"z\n0\n1\n2\n3\n4\n5\n",
    "pandas's Series": b"0\n0\n1\n2\n3\n4\n5\n",
}


@pytest.mark.parametrize("form", TWO)
def test_columns(columns, form):
    np.testing.assert_array_equal(columns(TWO[form]), COLUMNS)


@pytest.mark.parametrize("form", ONE)
def test_one_vector(columns, form):
    np.testing.assert_array_equal(columns(ONE[form]), COLUMNS[:, :1])


@pytest.mark.parametrize("name", ["result.npz", "result.petsc"])
def test_result_gives_every_u_and_v(columns, name):
    vectors = columns((RELEASE / name).read_bytes())
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(4), atol=1e-12)
    np.testing.assert_allclose(MATRIX @ vectors[:, 1::2], vectors[:, ::2] * [3, 2], atol=1e-12)


def test_result_with_no_pair(columns):
    none = np.empty((6, 0))
    assert columns(saved(np.savez, format_version=1, U=none, V=none)).shape == (6, 0)
    assert columns(petsc_vectors([1, 6, 0, 0], [], [])).shape == (6, 0)


def test_operator_is_not_taken_for_the_vectors(columns):
    workspace = saved(scipy.io.savemat, {"A": MATRIX, "z": COLUMNS[:, :1]})
    with pytest.raises(ValueError, match="several matrices: A, z"):
        columns(workspace)
    np.testing.assert_array_equal(columns(workspace, "z"), COLUMNS[:, :1])
    with pytest.warns(UserWarning, match="only its vectors"):
        found = columns((RELEASE / "matrix.petsc").read_bytes() + TWO["PETSc"])
    np.testing.assert_array_equal(found, COLUMNS)


REFUSED = {
    "have 2 entries, and the matrix has 6 rows": saved(np.save, COLUMNS.T),
    "have 5 entries": petsc_vectors(np.ones(5)),
    "from 5 to 6 entries": petsc_vectors(np.ones(6), np.ones(5)),
    "have 8 entries": petsc_vectors([1, 8, 1, 1], [1], [0], np.ones(8), np.ones(8)),
    "lacks some of its vectors": petsc_vectors([1, 6, 1, 1], [1], [0], np.ones(6)),
    "truncated": TWO["PETSc"][:-8],
    "format version 2": saved(np.savez, format_version=2, U=COLUMNS, V=COLUMNS),
    "NaN or Inf": saved(np.save, np.full(6, np.nan)),
    "complex entries": saved(np.save, COLUMNS + 1j),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refused(columns, cause):
    with pytest.raises(ValueError, match=cause):
        columns(REFUSED[cause])
