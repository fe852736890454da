"""Files that Octave wrote, by octave/write.m."""

from pathlib import Path

import numpy as np
import pytest
from file_tools import RESAVINGS, SKEW, dense

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MATRICES, WORKSPACE = (
    (Path(__file__).with_name("octave") / name).read_text("utf-8")
    for name in ("matrices.txt", "workspace.txt")
)
EXPECTED = {
    **dict.fromkeys(["K", "sparse_K", "H", "sparse_H", "G", "model.K"], SKEW),
    **dict.fromkeys(["positive", "sparse_positive"], SKEW > 0),
    "single_K": SKEW.astype(np.float32),
    "whole": 40 * SKEW,
    "D": np.diag([1, 2, 3]),
    "P": np.eye(3)[:, [1, 2, 0]],
    "Q": np.eye(3)[[1, 2, 0]],
    "model.after": 2 * SKEW,
}


@pytest.mark.parametrize("name", EXPECTED)
def test_kinds_of_matrix(load, name):
    for resave in (str, *RESAVINGS.values()):
        matrix = load(resave(MATRICES), name)
        np.testing.assert_array_equal(dense(matrix), EXPECTED[name])
    assert bool(matrix.getAttr("skewsvd.imaginary")) == name.endswith("H")
    assert bool(matrix.getAttr("skewsvd.single")) == name.startswith("single")


def test_other_variables_do_not_matter(read):
    np.testing.assert_array_equal(read(WORKSPACE), SKEW)
    with pytest.raises(
        ValueError, match=r"several matrices: .*model\.K, model\.after, pos.*--name"
    ):
        read(MATRICES)


ONE = "# name: K\n# type: sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 2\n2 1 1\n1 2 -1\n"
DAMAGED = {
    "truncated after line 6": ONE[:-7],
    "line 8: more lines of K": ONE + "1 1 1\n",
    "line 6: index out of range": ONE.replace("2 1 1", "3 1 1"),
    "line 7: NaN or Inf": ONE.replace("-1", "Inf"),
    "line 7: expected 3 numbers": ONE.replace("-1", "NA"),
    "lacks its nnz": ONE.replace("# nnz: 2\n", ""),
    "too large": ONE.replace("nnz: 2", f"nnz: {10**14}"),
    "save -text": b"Octave-1-L\0",
}


@pytest.mark.parametrize("cause", DAMAGED)
def test_damaged(read, cause):
    with pytest.raises(ValueError, match=cause):
        read(DAMAGED[cause])
