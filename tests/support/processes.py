"""Runs programs, always with a time-out."""

import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
SKEWSVD = Path(sys.executable).with_name("skewsvd")
SPINS = Path(sys.executable).with_name("hydra_pmi_proxy").exists()  # PyPI's mpich
# Lets a script use these helpers.
PRELUDE = (
    f"import sys; sys.path.insert(0, {str(ROOT / 'tests')!r}); import conftest; conftest.start()\n"
)


def shared(*parts):
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"needs the data file ../shared/{'/'.join(parts)}")
    return path


def launch(*command, ranks=None, status=0, timeout=120, environment=None, cwd=None):
    """status=None accepts any failure. A variable set to None is removed from the environment."""
    if SPINS and (ranks or 1) > len(os.sched_getaffinity(0)):
        pytest.skip("this MPICH spins while it waits, so it needs a core for each rank")
    command = [*(["mpiexec", "-n", ranks] if ranks else []), *command]
    command = [str(word) for word in command]
    variables = {
        name: str(value)
        for name, value in (os.environ | (environment or {})).items()
        if value is not None
    }
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command, **pipes, text=True, env=variables, cwd=cwd, start_new_session=True
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGTERM)  # mpiexec passes it on to the ranks
            pytest.fail(f"{shlex.join(command)} hung:\n{''.join(process.communicate(timeout=30))}")
    expected = process.returncode != 0 if status is None else process.returncode == status
    assert expected, (
        f"{shlex.join(command)} gave {process.returncode}:\n{out[-6000:]}\n{err[-6000:]}"
    )
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def python(code, *arguments, **settings):
    return launch(sys.executable, "-c", code, *arguments, **settings)


def skewsvd(*arguments, **settings):
    return launch(SKEWSVD, *arguments, **settings)
