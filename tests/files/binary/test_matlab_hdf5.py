"""MATLAB's -v7.3 files, laid out with h5py as MATLAB does."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_tools import SKEW, dense

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def stored(values):
    if values.dtype.kind != "c":
        return values
    return np.rec.fromarrays([values.real, values.imag], names=["real", "imag"])


def put(group, name, value, matlab_class="double"):
    if isinstance(value, dict):
        item, matlab_class = group.create_group(name), "struct"
        for field, content in value.items():
            put(item, field, content)
    elif scipy.sparse.issparse(value):
        item, value = group.create_group(name), value.tocsc()
        item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        item["jc"] = value.indptr.astype(np.uint64)
        if value.nnz:
            item["ir"], item["data"] = value.indices.astype(np.uint64), stored(value.data)
    else:
        item = group.create_dataset(name, data=stored(value.T), compression="gzip")
    item.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return item


@pytest.fixture
def workspace(tmp_path):
    def write(fill):
        with h5py.File(tmp_path / "written", "w", userblock_size=512) as file:
            put(file, "text", np.ones((2, 3), np.uint16), "char")
            put(file, "none", np.array([0, 3], np.uint64)).attrs["MATLAB_empty"] = 1
            put(file, "when", np.ones((2, 6), np.uint32), "datetime")
            put(file, "options", {})
            put(file, "n", np.ones((1, 1)))
            put(file.create_group("#refs#"), "a", np.eye(2))
            fill(file)
        header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"
        return header + (tmp_path / "written").read_bytes()[128:]

    return write


WIDE = SKEW[:2]


@pytest.mark.parametrize(
    ("value", "expected", "marks"),
    [
        (WIDE, WIDE, ""),
        (scipy.sparse.csc_matrix(WIDE), WIDE, ""),
        (scipy.sparse.csc_matrix((2, 3)), 0 * WIDE, ""),
        ({"A": scipy.sparse.csc_matrix(SKEW), "Zeros": np.eye(3)}, SKEW, ""),
        (1j * SKEW, SKEW, "imaginary"),
        (scipy.sparse.csc_matrix(1j * SKEW), SKEW, "imaginary"),
        (SKEW.astype(np.float32), SKEW.astype(np.float32), "single"),
    ],
)
def test_kinds_of_matrix(load, workspace, value, expected, marks):
    matrix = load(workspace(lambda file: put(file, "Problem", value)))
    np.testing.assert_array_equal(dense(matrix), expected)
    for mark in ("imaginary", "single"):
        assert bool(matrix.getAttr(f"skewsvd.{mark}")) == (mark == marks)


def test_choice_among_several(read, workspace):
    content = workspace(lambda file: (put(file, "K", SKEW), put(file, "M", np.eye(3))))
    with pytest.raises(ValueError, match="several matrices: K, M"):
        read(content)
    np.testing.assert_array_equal(read(gzip.compress(content), "K"), SKEW)
    with pytest.raises(ValueError, match="truncated"):
        read(content[:-100], "K")


def test_file_that_matlab_wrote(read):
    path = Path(scipy.io.matlab.__file__).with_name("tests") / "data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("this SciPy came without its test data")
    np.testing.assert_allclose(read(path.read_bytes()), [np.arange(9) * np.pi / 4])


def test_refusals(read, workspace, tmp_path):
    def declare(**settings):
        def fill(file):
            file.create_dataset("K", dtype="f8", **settings).attrs["MATLAB_class"] = b"double"

        return workspace(fill)

    def misplace(file):
        put(file, "K", scipy.sparse.csc_matrix(SKEW))["ir"][0] = 3

    with pytest.raises(ValueError, match="too large"):
        read(declare(shape=(10**7, 10**7), chunks=(10, 10)))
    with pytest.raises(ValueError, match="other files"):
        read(declare(shape=(3, 3), external=[(tmp_path / "outside", 0, 72)]))
    with pytest.raises(ValueError, match="damaged"):
        read(workspace(misplace))
