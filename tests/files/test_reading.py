"""Files as people save them give the same matrix; damaged ones give their cause."""

import bz2
import gzip
import io
import lzma
import re
import tarfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_tools import SKEW, saved
from petsc4py import PETSc
from support.harness import distribute
from support.processes import SHARED, shared

from skewsvd_slepc._errors import InputError

BANNER = "%%MatrixMarket matrix coordinate real skew-symmetric\n"
ARRAY_BANNER = BANNER.replace("coordinate", "array")
TEXT = BANNER + "% Université\n3 3 3\n2 1 1.5\n3 1 -2\n3 2 2.5e-2\n"


def archive(members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as tar:
        for name, text in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(text.encode())
            tar.addfile(info, io.BytesIO(text.encode()))
    return stream.getvalue()


def petsc_binary(
    index=">i4", scalar=">f8", columns=(1, 2, 0, 2, 0, 1), lengths=(2, 2, 2), factor=1
):
    header = np.array([1211216, 3, 3, 6, *lengths, *columns], index)
    return header.tobytes() + (factor * SKEW[SKEW != 0]).astype(scalar).tobytes()


RESAVINGS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")
    },
    "upper case": str.upper,
    "tabs": lambda text: text.replace(" ", "\t"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "D exponents": lambda text: re.sub(r"(\d)[eE]([-+\d])", r"\1D\2", text),
    "no last newline": str.rstrip,
    "gz": lambda text: gzip.compress(text.encode("utf-16")),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "SuiteSparse": lambda text: archive({"a/a_b.mtx": "other", "a/a.mtx": text}),
}
SAME = {
    **{name: resave(TEXT) for name, resave in RESAVINGS.items()},
    "upper triangle": BANNER + "3 3 3\n1 2 -1.5\n1 3 2\n2 3 -.025\n",
    "stored zero diagonal": TEXT.replace("3 3 3", "3 3 4") + "2 2 0\n",
    "remark after the banner": TEXT.replace("symmetric\n", "symmetric written by hand\n"),
    "complex, with no imaginary part": saved(scipy.io.mmwrite, scipy.sparse.coo_matrix(SKEW + 0j)),
    "npz, beside pickled objects": saved(np.savez, matrix=SKEW, notes=np.array([{}], object)),
    "array": ARRAY_BANNER + "3 3\n1.5\n-2\n.025\n",
    "array with diagonal": ARRAY_BANNER + "3 3\n0\n1.5\n-2\n0\n.025\n0\n",
    "array, general": saved(scipy.io.mmwrite, SKEW, symmetry="general"),
    "npy": saved(np.save, np.asfortranarray(SKEW)),
    "npz, dense": saved(np.savez, matrix=SKEW, vector=np.ones(3)),
    **{
        f"npz, {form}": saved(scipy.sparse.save_npz, scipy.sparse.coo_matrix(SKEW).asformat(form))
        for form in ("csr", "csc", "coo", "dia", "bsr")
    },
    "mat": saved(scipy.io.savemat, {"K": scipy.sparse.csc_matrix(SKEW), "n": 3, "title": "text"}),
    "mat, version 4": saved(scipy.io.savemat, {"K": SKEW}, format="4"),
    "mat, SuiteSparse": saved(
        scipy.io.savemat,
        {"Problem": {"A": scipy.sparse.csc_matrix(SKEW), "Zeros": np.eye(3), "id": 1}},
    ),
    "PETSc": petsc_binary(),
    "PETSc, compressed": gzip.compress(petsc_binary()),
    "PETSc, 64-bit and complex": petsc_binary(">i8", ">c16"),
    "PETSc, dense": np.array([1211216, 3, 3, -1], ">i4").tobytes() + SKEW.astype(">f8").tobytes(),
}


@pytest.mark.parametrize("name", SAME)
def test_same_matrix(read, name):
    np.testing.assert_array_equal(read(SAME[name]), SKEW)


def test_file_that_petsc_wrote(read, tmp_path):
    viewer = PETSc.Viewer().createBinary(str(tmp_path / "written"), "w")
    distribute(SKEW).view(viewer)
    viewer.destroy()
    np.testing.assert_array_equal(read((tmp_path / "written").read_bytes()), SKEW)


def test_duplicates_are_summed_with_a_warning(read):
    with pytest.warns(UserWarning, match="duplicate.*line 7"):
        np.testing.assert_array_equal(
            read(TEXT.replace("3 3 3", "3 3 4").replace(" -2\n", " -3\n") + "3 1 1\n"), SKEW
        )


SEVERAL = {
    "mat": saved(scipy.io.savemat, {"first": np.eye(2), "second": SKEW}),
    "npz": saved(np.savez, first=np.eye(2), second=SKEW),
    "tar": archive({"x/first.mtx": "other", "x/second.mtx": TEXT}),
}


@pytest.mark.parametrize("container", SEVERAL)
def test_choice_among_several(read, container):
    with pytest.raises(InputError, match=r"several matrices: .*first.*second.*--name"):
        read(SEVERAL[container])
    with pytest.raises(InputError, match="no matrix named third"):
        read(SEVERAL[container], "third")
    np.testing.assert_array_equal(read(SEVERAL[container], "second"), SKEW)


@pytest.mark.parametrize("kind", ["CRLF", "npy", "npz, csr", "PETSc"])
def test_name_is_not_ignored_where_there_is_one_matrix(read, kind):
    with pytest.warns(UserWarning, match="name K is not used"):
        np.testing.assert_array_equal(read(SAME[kind], "K"), SKEW)
    with pytest.raises(InputError, match="one matrix, and no matrix 2"):
        read(SAME[kind], "2")


def npy_header(shape):
    return saved(
        np.lib.format.write_array_header_1_0,
        {"descr": "<f8", "fortran_order": False, "shape": shape},
    )


DAMAGED = {
    "is empty": "",
    "line 1: expected '%%MatrixMarket": TEXT.replace("Market", "Markt"),
    "two symmetries": TEXT.replace("skew-symmetric", "symmetric skew"),
    "truncated: it ends before": BANNER,
    "truncated after line 5: it has 2 entries of 3": TEXT[: TEXT.index("3 2 ")],
    "line 6: expected 3 numbers.*truncated": TEXT[: TEXT.index(" 2.5")],
    "line 7: more entries": TEXT + "3 1 1\n",
    "line 5: index out of range": TEXT.replace("3 1 -2", "4 1 -2"),
    "line 4: index out of range": TEXT.replace("2 1 1.5", "2 0 1.5"),
    "line 4: an index is not a whole": TEXT.replace("2 1 1.5", "2.5 1 1.5"),
    "line 7: both triangles": TEXT.replace("3 3 3", "3 3 4") + "1 2 -1.5\n",
    "line 7: a skew-symmetric matrix has a zero diagonal": TEXT.replace("3 3 3", "3 3 4")
    + "1 1 5\n",
    "line 4: expected 4 numbers": TEXT.replace("real", "complex"),
    "line 4: expected 3 numbers, found '2 1 1.5 7'": TEXT.replace("1.5", "1.5 7"),
    "line 4: expected 3 numbers.*decimal point": TEXT.replace("1.5", "1,5"),
    "line 4: NaN or Inf": TEXT.replace("1.5", "nan"),
    "line 4: the header says integer": TEXT.replace("real", "integer"),
    "line 3: a skew-symmetric matrix is square": TEXT.replace("3 3 3", "3 4 3"),
    "line 3: expected the numbers of rows": TEXT.replace("3 3 3", "3 -3 3"),
    "symmetry 'antisymmetric'": TEXT.replace("skew-", "anti"),
    "has 2 entries of 3": ARRAY_BANNER + "3 3\n1\n2\n",
    "3 x 3 with 2000000000000 entries, too large": TEXT.replace("3 3 3", f"3 3 {10**12}"),
    "with 6 entries, too large": TEXT.replace("3 3 3", f"{10**12} {10**12} 3"),
    "1000000 x 1000000 with 1000000000000 entries, too large": npy_header((10**6, 10**6)),
    "truncated or damaged": gzip.compress(TEXT.encode())[:-12],
    "truncated or damaged ": SAME["mat"][:-90],
    "damaged": SAME["npz, csr"][:-30],
    "truncated": SAME["npy"][:-8],
    "pickled": saved(np.save, np.array([[{}, {}]], object)),
    "complex entries": saved(np.save, (1 + 1j) * SKEW),
    "not a matrix": saved(np.save, np.ones(3)),
    "index values must be|indices must be": saved(
        np.savez, format="csr", shape=(2, 2), data=[1.0], indices=[5], indptr=[0, 1, 1]
    ),
    "its header implies": petsc_binary()[:-8],
    "column index is out of range": petsc_binary(columns=(1, 2, 0, 2, 0, 3)),
    "row lengths": petsc_binary(lengths=(2, 2, 3)),
    "has complex entries": petsc_binary(scalar=">c16", factor=1 + 1j),
    "zip archive, but not NumPy's": b"PK\5\6" + bytes(18),
}


@pytest.mark.parametrize("cause", DAMAGED)
def test_damaged(read, cause):
    with pytest.raises(InputError, match=cause):
        read(DAMAGED[cause])


def test_line_numbers_past_the_first_chunk(read):
    entries = "".join(f"{row} 1 1\n" for row in range(2, 150_001))
    with pytest.raises(InputError, match="line 150003: expected 3 numbers, found '5 2 x'"):
        read(f"{BANNER}150000 150000 150000\n\n{entries}5 2 x\n")


REFUSED_SAMPLES = {
    "fmm_py_matrix_coordinate_real_skew-symmetric.mtx": "zero diagonal",
    "lagraph_skew_fp64.mtx": "Inf",
}


@pytest.mark.parametrize(
    "name", sorted(path.name for path in SHARED.glob("matrix-market-samples/*.mtx")) or ["none"]
)
def test_public_samples_and_their_resaved_forms(read, name):
    text = shared("matrix-market-samples", name).read_text()
    if cause := REFUSED_SAMPLES.get(name):
        with pytest.raises(InputError, match=cause):
            read(text)
        return
    # Tidied, so that every release of SciPy can serve as the reference.
    lines = [" ".join(line.lower().split()) for line in text.splitlines()]
    tidy = [
        f"%%MatrixMarket {lines[0].split(' ', 1)[1]}",
        *(line for line in lines if line and line[0] != "%"),
        "",
    ]
    expected = scipy.sparse.coo_matrix(
        scipy.io.mmread(io.BytesIO("\n".join(tidy).encode()))
    ).toarray()
    if expected.real.any() and expected.imag.any():
        with pytest.raises(InputError, match=r"complex entries|real diagonal"):
            read(text)
        return
    for resave in (str, *RESAVINGS.values()):
        np.testing.assert_array_equal(read(resave(text)), expected)
