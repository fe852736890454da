"""Building the bridge, and living without a compiler afterwards."""

import shutil
from pathlib import Path

import pytest
from support.processes import python, skewsvd

from skewsvd_slepc._bridge.stack import locate

SOLVE = "import skewsvd_slepc; print(round(skewsvd_slepc.solve([[0, 2], [-2, 0]]).sigma[0], 9))"


def test_many_ranks_build_at_once(tmp_path):
    assert (
        python(SOLVE, ranks=4, environment={"SKEWSVD_CACHE_DIR": tmp_path}).stdout.count("2.0") == 4
    )
    assert sorted(path.name for path in tmp_path.glob("*/*")) == ["libskewsvd.so", "lock"]


def test_login_node_then_compute_node(tmp_path):
    variables = {"SKEWSVD_CACHE_DIR": None, "XDG_CACHE_HOME": tmp_path}
    no_mpi = {"OMPI_MCA_pml": "no-such-component"}
    finished = skewsvd("library", environment=variables | no_mpi)
    bridge = Path(finished.stdout.removesuffix("\n"))
    assert finished.stderr == ""
    assert bridge.parents[1] == tmp_path / "skewsvd-slepc"
    assert bridge.parents[1].stat().st_mode & 0o077 == 0

    stamps = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert (
        python(SOLVE, environment=variables | {"OMPI_CC": "false", "MPICH_CC": "false"}).stdout
        == "2.0\n"
    )
    assert stamps == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}

    bridge.parents[1].chmod(0o777)
    assert "others can write" in skewsvd("library", environment=variables, status=1).stderr


def test_missing_compiler(tmp_path):
    variables = {"SKEWSVD_CACHE_DIR": tmp_path, "PATH": tmp_path}
    if shutil.which(locate("petsc").variables()["CC"], path=str(tmp_path)):
        variables |= {"OMPI_CC": "no-such-compiler", "MPICH_CC": "no-such-compiler"}
    finished = skewsvd("library", environment=variables, status=1)
    assert finished.stdout == ""
    assert "C compiler" in finished.stderr
    assert "libopenmpi-dev" in finished.stderr


@pytest.mark.parametrize(
    ("removal", "named"),
    [
        ("sysconfig.get_config_vars().update(installed_base='/nowhere')", "Python.h"),
        (
            "sysconfig.get_config_vars().update(INSTSONAME='libpython.a', LDVERSION='0')",
            "libpython",
        ),
    ],
)
def test_missing_parts_of_python(tmp_path, removal, named):
    code = f"""
import sysconfig
{removal}
from skewsvd_slepc._command.main import main
raise SystemExit(main(["library"]))
"""
    message = python(code, environment={"SKEWSVD_CACHE_DIR": tmp_path}, status=1).stderr
    assert named in message
    assert "python3-dev" in message


def test_cache_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    finished = skewsvd(
        "library", environment={"SKEWSVD_CACHE_DIR": tmp_path / "file/cache"}, status=1
    )
    assert "SKEWSVD_CACHE_DIR" in finished.stderr


def test_doctor():
    report = skewsvd("doctor", ranks=2).stdout
    for topic in ("PETSc", "SLEPc", "scalar type", "index width", "MPI", "BLAS threads", "bridge"):
        assert report.count(f"\n{topic}:") == 1
    assert "trial solve:    ok" in report
