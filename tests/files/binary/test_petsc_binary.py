"""PETSc binary files with several objects, and of SBAIJ matrices, as PETSc's viewers write them."""

import json

import numpy as np
import pytest
from file_tools import SKEW, as_sbaij, binary_viewer, dense
from petsc4py import PETSc
from support import gallery
from support.harness import dense_spectrum, distribute
from support.processes import PRELUDE, ROOT, python, skewsvd

from skewsvd_slepc import read_matrix
from skewsvd_slepc._errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MASS = gallery.mass_matrix(12).toarray()


@pytest.fixture
def dump(tmp_path):
    first, grid = distribute(SKEW), PETSc.DMDA().create([4, 3])
    grid.setUniformCoordinates()
    # An index that equals a matrix's mark is not the start of one.
    indices = PETSc.IS().createGeneral([1211216, 3, 3, 0])
    objects = [first.createVecRight(), first, indices, distribute(MASS), grid, distribute(2 * SKEW)]
    with binary_viewer(tmp_path / "dump") as viewer:
        for petsc_object in objects:
            petsc_object.view(viewer)
    return tmp_path / "dump"


def test_position_counts_matrices_only(dump):
    for name, expected in (("1", SKEW), ("2", MASS), ("3", 2 * SKEW)):
        np.testing.assert_array_equal(dense(read_matrix(dump, name)), expected)
    with pytest.warns(UserWarning, match="3 matrices, and only the first.*--name"):
        np.testing.assert_array_equal(dense(read_matrix(dump)), SKEW)


@pytest.mark.parametrize("name", ["0", "4", "B", "-1", ""])
def test_no_such_position(dump, name):
    with pytest.raises(InputError, match="position from 1 to 3"):
        read_matrix(dump, name)


def test_damage_matters_only_from_where_it_lies(dump):
    dump.write_bytes(dump.read_bytes()[:-8])
    np.testing.assert_array_equal(dense(read_matrix(dump, "2")), MASS)
    with pytest.raises(InputError, match="truncated"):
        read_matrix(dump, "3")


def test_vectors_are_reported_or_refused(tmp_path):
    matrix = distribute(SKEW)
    for name, objects in (("Ab", [matrix, matrix.createVecLeft()]), ("b", [matrix.getDiagonal()])):
        with binary_viewer(tmp_path / name) as viewer:
            for petsc_object in objects:
                petsc_object.view(viewer)
    with pytest.warns(UserWarning, match="also holds vectors"):
        np.testing.assert_array_equal(dense(read_matrix(tmp_path / "Ab")), SKEW)
    with pytest.raises(InputError, match="no matrix"):
        read_matrix(tmp_path / "b")


@pytest.mark.parametrize("block", [1, 2, 3])
def test_sbaij_is_completed_only_where_symmetry_is_known(tmp_path, block):
    with binary_viewer(tmp_path / "B") as viewer:
        as_sbaij(MASS, block).view(viewer)
    with pytest.warns(UserWarning, match="SBAIJ"):
        np.testing.assert_array_equal(dense(read_matrix(tmp_path / "B", symmetric=True)), MASS)
    assert not np.tril(dense(read_matrix(tmp_path / "B")), -block).any()


def test_other_matrices_are_not_completed(tmp_path):
    lopsided = MASS.copy()
    lopsided[5, 4] = 0
    for entries in (MASS, np.eye(4), lopsided, np.tril(MASS)):
        with binary_viewer(tmp_path / "B") as viewer:
            distribute(entries).view(viewer)
        np.testing.assert_array_equal(dense(read_matrix(tmp_path / "B", symmetric=True)), entries)


def test_pencil_dumped_on_two_ranks(tmp_path):
    code = f"""
sys.path.insert(0, {str(ROOT / "tests/files")!r})
from file_tools import as_sbaij, binary_viewer
from support import gallery, harness
A = harness.distribute(gallery.chain(12))
with binary_viewer("AB") as viewer:
    for item in (A, A.createVecLeft(), as_sbaij(gallery.mass_matrix(12).toarray(), 2)):
        item.view(viewer)
"""
    python(PRELUDE + code, ranks=2, cwd=tmp_path)
    words = ["AB", "--name", 1, "--mass", "AB", "--mass-name", 2, "--json"]
    finished = skewsvd("solve", *words, ranks=3, cwd=tmp_path)
    expected = dense_spectrum(gallery.chain(12), gallery.mass_matrix(12))[:1]
    np.testing.assert_allclose(json.loads(finished.stdout)["sigma"], expected)
    assert finished.stderr.count("warning") == finished.stderr.count("SBAIJ") == 1


def test_mass_name_without_mass():
    assert "needs --mass" in skewsvd("solve", "AB", "--mass-name", 2, status=2).stderr
