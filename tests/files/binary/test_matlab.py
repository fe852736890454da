"""MATLAB workspaces: what else they hold does not matter."""

import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_tools import SKEW, saved

from skewsvd_slepc._errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WORKSPACE = saved(scipy.io.savemat, {"K": SKEW})
# SciPy ships files that MATLAB itself wrote.
FROM_MATLAB = Path(scipy.io.matlab.__file__).with_name("tests") / "data"


def element(kind, content):
    return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)


def variables(**values):
    return saved(scipy.io.savemat, values, do_compression=True)[128:]


# How MATLAB stores a string, table or datetime: class 17, which has no dimensions.
OBJECT = element(
    14,
    element(6, struct.pack("<2I", 17, 0))
    + b"".join(element(1, text) for text in (b"title", b"MCOS", b"string"))
    + saved(scipy.io.savemat, {"x": np.ones((6, 1), np.uint32)})[128:],
)
UNRELATED = {
    "object": OBJECT,
    "empty struct": variables(options={}),
    "nested structs": variables(options={"inner": {}, "text": "x", "none": np.empty((0, 0))}),
    "struct array": variables(runs=np.zeros((2, 2), [("a", "f8")])),
    "cell": variables(cell=np.array([[np.eye(2), "x"], [1, 2]], object)),
    "other shapes": variables(cube=np.ones((2, 2, 2)), none=np.empty((0, 3)), text=["ab", "cd"]),
}


@pytest.mark.parametrize("name", UNRELATED)
def test_unrelated_variable(read, name):
    other = UNRELATED[name]
    for content in (WORKSPACE + other, WORKSPACE[:128] + other + WORKSPACE[128:]):
        np.testing.assert_array_equal(read(content), SKEW)
        np.testing.assert_array_equal(read(content, "K"), SKEW)
    with pytest.raises(InputError, match=r"no matrix|not a matrix"):
        read(WORKSPACE[:128] + other)


@pytest.mark.parametrize(
    "name", ["some_functions", "parabola", "test_empty_struct", "testobject_7.4_GLNX86"]
)
def test_unrelated_variables_that_matlab_wrote(read, name):
    if not (path := FROM_MATLAB / f"{name}.mat").exists():
        pytest.skip("this SciPy came without its test data")
    np.testing.assert_array_equal(read(path.read_bytes() + WORKSPACE[128:]), SKEW)


def test_damaged_struct_is_not_passed_over_in_silence(read):
    content = WORKSPACE + variables(model={"M": np.arange(900.0).reshape(30, 30)})[:-40]
    with pytest.warns(UserWarning, match="struct model cannot be read"):
        np.testing.assert_array_equal(read(content), SKEW)
    with pytest.raises(InputError, match="damaged"):
        read(content, "model.M")


@pytest.mark.parametrize("unknown", [0, 14, 200])
def test_damaged_type_of_data(read, unknown):
    tag = struct.pack("<2I", 9, SKEW.nbytes)
    with pytest.raises(InputError, match=f"unknown type {unknown}"):
        read(WORKSPACE.replace(tag, struct.pack("<2I", unknown, SKEW.nbytes)))


@pytest.mark.parametrize("sparse", [False, True])
def test_big_endian_version_4(read, sparse):
    entries = scipy.sparse.coo_matrix(SKEW)
    triplets = np.column_stack([entries.row + 1, entries.col + 1, entries.data])
    table = np.vstack([triplets, [3, 3, 0]]) if sparse else SKEW
    header = struct.pack(">5i", 1000 + 2 * sparse, *table.shape, 0, 2) + b"K\0"
    np.testing.assert_array_equal(read(header + table.astype(">f8").tobytes("F")), SKEW)
