"""Where bridges are kept, and what tells one from another."""

import hashlib
import os
import sys
from pathlib import Path

from .._errors import SolverError
from .stack import locate, package_folder

HERE = Path(__file__).parent
LIBRARY_NAME = "libskewsvd.so"
_IMPORTED = ("skewsvd_slepc", "petsc4py", "slepc4py", "mpi4py", "numpy", "scipy")


def sources() -> list[Path]:
    """Return all the package's C files. Each lies beside the Python that calls it."""
    return sorted(HERE.parent.rglob("*.c"))


def fingerprint() -> str:
    """Return a hash of all that a bridge and Python must agree on: our C, PETSc and SLEPc."""
    digest = hashlib.sha256()
    for source in [*sources(), *sorted(HERE.parent.rglob("*.h")), HERE / "bootstrap.py.in"]:
        digest.update(source.read_bytes())
    for library in locate("petsc").libraries + locate("slepc").libraries:
        digest.update(os.fsencode(f"{library}:{library.stat().st_size}"))
    return digest.hexdigest()


def import_folders() -> list[str]:
    """Return what an interpreter needs on its path if it lacks this process's environment."""
    return list(dict.fromkeys(str(package_folder(name).parent) for name in _IMPORTED))


def bridge_path() -> Path:
    key = repr((fingerprint(), os.path.realpath(sys.prefix), sys.version, import_folders()))
    return _root() / hashlib.sha256(os.fsencode(key)).hexdigest()[:20] / LIBRARY_NAME


def make_folder(bridge: Path) -> None:
    """Make the bridge's folder: private by default, and by the umask if the user named it."""
    mode = 0o777 if os.environ.get("SKEWSVD_CACHE_DIR") else 0o700
    bridge.parent.parent.mkdir(mode=mode, parents=True, exist_ok=True)
    bridge.parent.mkdir(mode=mode, exist_ok=True)


def _root() -> Path:
    if chosen := os.environ.get("SKEWSVD_CACHE_DIR"):
        return Path(chosen).expanduser().absolute()
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "skewsvd-slepc")
    if root.exists() and (root.stat().st_uid != os.geteuid() or root.stat().st_mode & 0o022):
        raise SolverError(
            f"others can write to {root}, which holds code that will be run. Make it private "
            "(chmod 700), or choose a folder with SKEWSVD_CACHE_DIR"
        )
    return root.absolute()
