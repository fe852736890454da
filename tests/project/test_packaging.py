"""The package works when installed outside the checkout."""

import json
import shutil
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
from support import gallery
from support.processes import ROOT, launch


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_copy_runs_the_main_job(tmp_path, route):
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT / "skewsvd_slepc", source / "skewsvd_slepc")
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "-q"]
    if route == "wheel":
        launch(*pip, "wheel", "--no-deps", "-w", tmp_path, source)
        (requirement,) = tmp_path.glob("*-py3-none-any.whl")
        assert "skewsvd_slepc/py.typed" in zipfile.ZipFile(requirement).namelist()
    else:
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in ("init -q", "add -A", "commit -q -m source"):
            launch(*git, *command.split())
        requirement = f"git+file://{source}"
    launch(*pip, "install", "--no-deps", "--target", target, requirement)
    shutil.rmtree(source)

    matrix, values = gallery.grid((12, 9))
    scipy.io.mmwrite(tmp_path / "A.mtx", matrix)
    settings = {
        "environment": {"PYTHONPATH": target, "SKEWSVD_CACHE_DIR": tmp_path / "cache"},
        "cwd": tmp_path,
    }
    where = launch(sys.executable, "-c", "import skewsvd_slepc as s; print(s.__file__)", **settings)
    assert where.stdout.startswith(str(target))
    finished = launch(
        target / "bin/skewsvd", "solve", "A.mtx", "--pairs", 3, "--json", ranks=2, **settings
    )
    np.testing.assert_allclose(json.loads(finished.stdout)["sigma"], values[:6:2])
