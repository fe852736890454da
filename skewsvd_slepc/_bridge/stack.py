"""Where this Python's PETSc and SLEPc are, found without starting either of them, or MPI."""

import importlib.util
import os
import re
from dataclasses import dataclass
from pathlib import Path

from .._errors import SolverError


@dataclass(frozen=True)
class Installation:
    name: str  # "petsc" or "slepc"
    root: Path
    arch: str

    @property
    def libraries(self) -> list[Path]:
        """The shared libraries, with the one that holds the initialization routine first."""
        folder = self.root / self.arch / "lib"
        # Wheels cannot hold links, so there the plain .so is a stand-in for the numbered one.
        candidates = sorted(
            folder.glob(f"lib{self.name}*.so*"),
            key=lambda path: (path.is_symlink() and path.suffix == ".so", path.name),
        )
        by_name = {path.name.partition(".")[0]: path for path in candidates if path.exists()}
        found = {path.resolve() for path in by_name.values()}
        if not found:
            raise SolverError(
                f"no shared lib{self.name} in {folder}: the bridge needs {self.name}4py "
                "to be built on shared libraries"
            )
        return sorted(found, key=lambda path: ("sys" not in path.name, len(path.name), path.name))

    @property
    def includes(self) -> list[Path]:
        return [self.root / self.arch / "include", self.root / "include"]

    def variables(self) -> dict[str, str]:
        """Return the make variables that the installation was configured with."""
        path = self.root / self.arch / "lib" / self.name / "conf" / f"{self.name}variables"
        values = {f"{self.name.upper()}_DIR": str(self.root), "PETSC_ARCH": self.arch}
        values = _assignments(path) | values

        def expand(text: str) -> str:
            return re.sub(r"\$[({](\w+)[)}]", lambda match: values.get(match[1], ""), text)

        return {name: expand(value) for name, value in values.items()}


def package_folder(name: str) -> Path:
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise SolverError(f"the Python package {name} is not installed; the README says how")
    return Path(spec.origin).parent.resolve()


def locate(name: str) -> Installation:
    """Read what petsc4py or slepc4py recorded when it was built."""
    library = package_folder(f"{name}4py") / "lib"
    recorded = _assignments(library / f"{name}.cfg")
    root = Path(recorded[f"{name.upper()}_DIR"])
    if not (root / "lib").is_dir():  # a wheel that was built in another environment
        root = package_folder(name)
    # The same choice among several builds as petsc4py makes.
    choices = f"{os.environ.get('PETSC_ARCH', '')}:{recorded.get('PETSC_ARCH', '')}".split(":")
    arch = next((arch for arch in choices if arch and (library / arch).is_dir()), "")
    return Installation(name, root, arch if (root / arch).is_dir() else "")


def _assignments(path: Path) -> dict[str, str]:
    lines = re.findall(r"^(\w+)[ \t]*=(.*)$", path.read_text(errors="replace"), re.MULTILINE)
    return {name: value.strip() for name, value in lines}
