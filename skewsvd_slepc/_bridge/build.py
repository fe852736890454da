"""Compiles the bridge on first use, for the user's own PETSc: it includes private headers."""

import contextlib
import fcntl
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from .._errors import SolverError
from . import cache
from .stack import Installation, locate

_DEVELOPMENT_FILES = (
    "Install the development files of PETSc and SLEPc (Debian: libslepc-real-dev, or the "
    "libslepc package that matches slepc4py), or load their module"
)


def ensure_bridge() -> Path:
    """Return the bridge's path, and compile it if need be. If it exists, nothing is written."""
    bridge = cache.bridge_path()
    if bridge.exists():
        return bridge
    try:
        cache.make_folder(bridge)
        with open(bridge.with_name("lock"), "w") as lock:
            # The lock only saves work; where there are none, the atomic rename still is safe.
            with contextlib.suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
            if not bridge.exists():
                _compile(bridge)
    except OSError as error:
        raise SolverError(
            f"cannot build the bridge in {bridge.parent}: {error.strerror}. Run `skewsvd library` "
            "once where the cache is writable, or move the cache with SKEWSVD_CACHE_DIR"
        ) from error
    return bridge


def shared_libpython() -> Path | None:
    """Return the library that a C or Fortran host loads in order to run Python, if there is one."""
    name = str(sysconfig.get_config_var("INSTSONAME") or "")
    # A static interpreter, as conda's is, may still come with a shared library.
    names = [name] * (".so" in name) + [f"libpython{sysconfig.get_config_var('LDVERSION')}.so.1.0"]
    folder = Path(sysconfig.get_config_var("LIBDIR") or "")
    folders = [folder, folder / (sysconfig.get_config_var("MULTIARCH") or "")]
    folders.append(Path(sys.base_prefix, "lib"))
    paths = (folder / name for folder in folders for name in names)
    return next((path for path in paths if path.exists()), None)


def _compile(bridge: Path) -> None:
    petsc, slepc = locate("petsc"), locate("slepc")
    compiler, flags = _toolchain(petsc, slepc)
    with tempfile.TemporaryDirectory(dir=bridge.parent) as folder:
        Path(folder, "configuration.h").write_text(_configuration(petsc))
        built = Path(folder, bridge.name)
        libraries = petsc.libraries + slepc.libraries
        command = [
            *compiler,
            "-shared",
            "-fPIC",
            "-fvisibility=hidden",
            *flags,
            "-O2",
            f"-I{folder}",
            f"-I{cache.HERE}",
        ]
        command += [*map(str, cache.sources()), "-o", str(built)]
        command += [*map(str, libraries), *(f"-Wl,-rpath,{path.parent}" for path in libraries)]
        # PetscFinalize closes the library, while Python may still hold pointers into it.
        command += ["-Wl,-z,nodelete", "-ldl", "-lm"]
        run = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
        if run.returncode:
            raise SolverError(
                "cannot compile the bridge. It needs a C compiler, MPI's headers (Debian: gcc, "
                f"libopenmpi-dev) and those of PETSc and SLEPc.\n{shlex.join(command)}\n"
                + (run.stderr or run.stdout)[-2000:]
            )
        os.replace(built, bridge)


def _toolchain(petsc: Installation, slepc: Installation) -> tuple[list[str], list[str]]:
    """Return PETSc's own compiler and flags, once all that they need is seen to be there."""
    for installation, header in ((petsc, "petscconf.h"), (slepc, "slepc/private/svdimpl.h")):
        if not any((folder / header).exists() for folder in installation.includes):
            raise SolverError(f"{header} is not under {installation.root}. {_DEVELOPMENT_FILES}")
    python_headers = Path(sysconfig.get_paths()["include"])
    if not (python_headers / "Python.h").exists():
        raise SolverError(
            f"Python.h is not in {python_headers}. Install Python's headers (Debian: python3-dev)"
        )
    try:
        variables = petsc.variables()
    except FileNotFoundError as error:
        raise SolverError(f"{error.filename} is missing. {_DEVELOPMENT_FILES}") from error
    compiler = shlex.split(variables["CC"])
    if not shutil.which(compiler[0]):
        raise SolverError(
            f"the C compiler that PETSc was built with, {compiler[0]}, is not found. Install it "
            "(Debian: gcc and libopenmpi-dev) or load its module. Only `skewsvd library` needs it"
        )
    flags = shlex.split(f"{variables.get('CC_FLAGS', '')} {variables.get('PETSC_CC_INCLUDES', '')}")
    folders = [*slepc.includes, *petsc.includes, python_headers]
    return compiler, [*(f"-I{folder}" for folder in folders), *flags]


def _configuration(petsc: Installation) -> str:
    """Return configuration.h, which tells the bridge where its PETSc and its Python are."""
    settings = f"FOLDERS = {cache.import_folders()!a}\nFINGERPRINT = {cache.fingerprint()!a}\n"
    texts = {
        "PETSC_LIBRARY": petsc.libraries[0],
        "PYTHON": sys.executable,
        "LIBPYTHON": shared_libpython() or "libpython3.so",
        "BOOTSTRAP": settings + (cache.HERE / "bootstrap.py.in").read_text(),
    }
    return "".join(
        f"#define SKEWSVD_{name} {_c_string(str(text))}\n" for name, text in texts.items()
    )


def _c_string(text: str) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in os.fsencode(text)) + '"'
