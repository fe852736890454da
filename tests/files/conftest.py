import pytest
from file_tools import dense
from petsc4py import PETSc

from skewsvd_slepc._files.limits import BYTES_PER_ROW_TO_SOLVE
from skewsvd_slepc._files.reading import read_matrix


@pytest.fixture
def read(tmp_path):
    def read_content(content, name=None):
        path = tmp_path / "matrix"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return dense(read_matrix(path, PETSc.COMM_WORLD, name, BYTES_PER_ROW_TO_SOLVE))

    return read_content
