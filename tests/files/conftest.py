import pytest

from skewsvd_slepc import read_matrix


@pytest.fixture
def load(tmp_path):
    """The Mat that a file with this content gives."""

    def load_content(content, name=None, **keywords):
        path = tmp_path / "matrix"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(path, name, **keywords)

    return load_content


@pytest.fixture
def read(load):
    from file_tools import dense  # it starts PETSc, which the process that hands out tests must not

    return lambda *arguments, **keywords: dense(load(*arguments, **keywords))
