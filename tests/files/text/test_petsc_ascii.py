"""What PETSc's own viewers print."""

import numpy as np
import pytest
from file_tools import RESAVINGS, SKEW, as_sbaij, ascii_view, dense
from support import gallery
from support.harness import distribute

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def view(tmp_path):
    return lambda form, *objects: ascii_view(tmp_path / "view", form, *objects)


@pytest.mark.parametrize("kind", ["aij", "baij", "dense"])
@pytest.mark.parametrize("form", ["DEFAULT", "ASCII_MATLAB", "ASCII_DENSE", "ASCII_COMMON"])
def test_views(read, view, form, kind):
    entries = np.pad(SKEW, (0, 1))  # the last row and column have no entry
    text = view(form, distribute(entries).convert(kind))
    for resave in (str, *RESAVINGS.values()):
        np.testing.assert_array_equal(read(resave(text)), entries)


@pytest.mark.parametrize("form", ["DEFAULT", "ASCII_MATLAB"])
@pytest.mark.parametrize("block", [1, 2])
def test_sbaij(read, view, form, block):
    mass = gallery.mass_matrix(6).toarray().round(3)
    np.testing.assert_array_equal(read(view(form, as_sbaij(mass, block))), mass)


def test_rounded_digits_are_reported(read, view):
    thirds = distribute(SKEW / 3)
    for form in ("DEFAULT", "ASCII_DENSE"):
        with pytest.warns(UserWarning, match="only 6 digits.*ascii_matlab"):
            np.testing.assert_allclose(read(view(form, thirds)), SKEW / 3, rtol=1e-5)
    np.testing.assert_array_equal(read(view("ASCII_MATLAB", thirds)), SKEW / 3)
    np.testing.assert_array_equal(read(view("DEFAULT", thirds.convert("dense"))), SKEW / 3)


@pytest.mark.parametrize("form", ["DEFAULT", "ASCII_MATLAB"])
def test_several_objects_amid_other_output(read, view, form):
    first, second = distribute(SKEW), distribute(np.eye(2))
    second.setName("B")
    second.setOptionsPrefix("mass_")
    text = f"Assembling\n{view(form, first, first.createVecLeft(), second)}Done in 1.5e+00 s\n"
    with pytest.warns(UserWarning, match="2 matrices, and only the first"):
        np.testing.assert_array_equal(read(text), SKEW)
    for name in ("2", "B"):
        np.testing.assert_array_equal(read(text, name), np.eye(2))


TITLE = "Mat Object: 1 MPI process\n  type: seqaij\n"
# As a complex build prints them.
IMAGINARY = {
    "rows": "row 0: (1, 0. - 2.5 i)\nrow 1: (0, 0. + 2.5 i) (1, 0.) \n",
    "dense": " 0.00000e+00+0.00000e+00 i  0.00000e+00+-2.50000e+00 i \n"
    " 0.00000e+00+2.50000e+00 i  0.00000e+00+0.00000e+00 i \n",
    "matlab": "% Size = 2 2 \n% Nonzeros = 2 \nzzz = zeros(2,4);\nzzz = [\n"
    "1 2  0.0e+00 -2.5e+00\n2 1  0.0e+00 2.5e+00\n];\n",
    "matlab, dense": "% Size = 2 2 \nH = zeros(2,2);\nH = [\n"
    "0.0e+00 + 0.0e+00i 0.0e+00 + -2.5e+00i \n0.0e+00 + 2.5e+00i 0.0e+00 + 0.0e+00i \n];\n",
}


@pytest.mark.parametrize("form", IMAGINARY)
def test_imaginary(load, form):
    matrix = load(TITLE + IMAGINARY[form])
    assert matrix.getAttr("skewsvd.imaginary")
    np.testing.assert_array_equal(dense(matrix), [[0, -2.5], [2.5, 0]])


def test_missing_rows_are_reported(read, view):
    text = view("DEFAULT", distribute(SKEW))
    with pytest.warns(UserWarning, match="2 rows but entries in column 2.*truncated"):
        np.testing.assert_array_equal(read(text[: text.index("row 2")]), SKEW[:2])


DAMAGED = {
    "without entries": "  rows=3, cols=3\n  total: nonzeros=6, allocated nonzeros=6\n",
    "line 4: expected 'row 1:'": "row 0: (1, 1.)\nrow 2: (0, 1.)\n",
    "line 3: expected 'row 0:'": "row 0: (1, 1.) (2, 1",
    "line 3: NaN or Inf": "row 0: (0, nan.)\n",
    "ends before '];'": IMAGINARY["matlab"][:-3],
    "it has 1 entries of 2": IMAGINARY["matlab"].replace("1 2  0.0e+00 -2.5e+00\n", ""),
    "too large": IMAGINARY["matlab"].replace("zeros(2", f"zeros({10**14}"),
}


@pytest.mark.parametrize("cause", DAMAGED)
def test_damaged(read, cause):
    with pytest.raises(ValueError, match=cause):
        read(TITLE + DAMAGED[cause])
