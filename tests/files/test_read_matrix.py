"""The function's arguments, and the marks that it leaves on a Mat for the solver."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_tools import SKEW, dense, saved
from mpi4py import MPI
from petsc4py import PETSc
from support.harness import COMPLEX

from skewsvd_slepc import read_matrix
from skewsvd_slepc._command import arguments, inputs
from skewsvd_slepc._files import writing

HERMITIAN = "%%MatrixMarket matrix coordinate complex hermitian\n3 3 3\n2 1 0 1.5\n3 1 0 -2\n"


def petsc_dense(entries):
    return (
        np.array([1211216, *entries.shape, -1], ">i4").tobytes() + entries.astype(">c16").tobytes()
    )


ARRAY_WRITERS = {
    "npy": lambda entries: saved(np.save, entries),
    "big-endian npy": lambda entries: saved(np.save, entries.astype(entries.dtype.newbyteorder())),
    "npz": lambda entries: saved(scipy.sparse.save_npz, scipy.sparse.csc_matrix(entries)),
    "mat": lambda entries: saved(scipy.io.savemat, {"H": entries}),
    "mat, struct": lambda entries: saved(scipy.io.savemat, {"model": {"H": entries}}),
}
WRITERS = {
    **ARRAY_WRITERS,
    "mat, sparse": lambda entries: saved(scipy.io.savemat, {"H": scipy.sparse.csc_matrix(entries)}),
    "mtx, array": lambda entries: saved(scipy.io.mmwrite, entries),
    "mtx, general": lambda entries: saved(
        scipy.io.mmwrite, scipy.sparse.coo_matrix(entries), symmetry="general"
    ),
    "PETSc": petsc_dense,
}


def marks(matrix):
    return {mark for mark in ("imaginary", "single") if matrix.getAttr(f"skewsvd.{mark}")}


@pytest.mark.parametrize("comm", [None, PETSc.COMM_SELF, MPI.COMM_SELF, MPI.COMM_WORLD])
def test_paths_and_communicators(tmp_path, comm):
    np.save(tmp_path / "A.npy", SKEW)
    for path in (tmp_path / "A.npy", str(tmp_path / "A.npy")):
        matrix = read_matrix(path, comm=comm)
        assert (matrix.getType(), marks(matrix)) == ("seqaij", set())
        np.testing.assert_array_equal(dense(matrix), SKEW)


def test_what_is_no_file(tmp_path):
    for path, cause in (
        (tmp_path / "no", "No such"),
        (tmp_path, "directory"),
        ("/dev/null", "device"),
    ):
        with pytest.raises(ValueError, match=cause):
            read_matrix(path)


def test_position_as_a_number(read):
    np.testing.assert_array_equal(read(petsc_dense(np.eye(2)) + petsc_dense(SKEW), 2), SKEW)


@pytest.mark.parametrize("form", WRITERS)
def test_complex_entries(load, form):
    write = WRITERS[form]
    for factor, expected in ((1 + 0j, set()), (1j, {"imaginary"})):
        matrix = load(write(factor * SKEW))
        assert marks(matrix) == expected
        np.testing.assert_array_equal(dense(matrix), SKEW)
    with pytest.raises(ValueError, match="real parts up to 1 and imaginary parts up to 2"):
        load(write(1j * SKEW + np.eye(3)))
    with pytest.raises(ValueError, match="imaginary, and B must be real"):
        load(write(1j * SKEW), symmetric=True)


def test_hermitian_triangle(load):
    matrix = load(HERMITIAN + "3 2 0 .025\n")
    assert marks(matrix) == {"imaginary"}
    np.testing.assert_array_equal(dense(matrix), SKEW)
    with pytest.raises(ValueError, match="line 5: a Hermitian matrix has a real diagonal"):
        load(HERMITIAN + "2 2 0 1\n")


@pytest.mark.parametrize("form", ARRAY_WRITERS)
def test_single_precision(load, form):
    single = SKEW.astype(np.float32)
    for entries, expected in ((single, {"single"}), (1j * single, {"single", "imaginary"})):
        matrix = load(ARRAY_WRITERS[form](entries))
        assert marks(matrix) == expected
        np.testing.assert_array_equal(dense(matrix), single)
    assert marks(load(ARRAY_WRITERS[form](SKEW.astype(np.int8)))) == set()


@pytest.mark.parametrize("flag", ["--skew-part", "--augment"])
def test_constructions_stay_imaginary(tmp_path, flag):
    upper = np.triu(SKEW)
    np.save(tmp_path / "H.npy", 1j * upper)
    matrix = inputs.read_operator(arguments.parse(["solve", str(tmp_path / "H.npy"), flag]), 32)
    assert marks(matrix) == {"imaginary"}
    augmented = np.block([[0 * upper, upper], [-upper.T, 0 * upper]])
    np.testing.assert_array_equal(dense(matrix), SKEW / 2 if flag == "--skew-part" else augmented)


def test_imaginary_matrix_is_converted_as_it_was_or_not_at_all(load, tmp_path):
    matrix = load(saved(np.save, 1j * SKEW))
    if COMPLEX:
        writing.write_matrix(tmp_path / "H.petsc", matrix)
        converted = read_matrix(tmp_path / "H.petsc")
        assert marks(converted) == {"imaginary"}
        np.testing.assert_array_equal(dense(converted), SKEW)
    else:
        with pytest.raises(ValueError, match="imaginary, and this PETSc is built for real"):
            writing.write_matrix(tmp_path / "H.petsc", matrix)
        assert not (tmp_path / "H.petsc").exists()
