"""The command's readers, for programs."""

from os import PathLike
from pathlib import Path
from typing import Any

from .._plugin.registration import start_petsc
from .._turns import turn


@turn()
def read_matrix(path: str | PathLike[str], name: str | None = None, *, comm: Any = None) -> Any:
    """Read any file that the command reads, as a distributed PETSc Mat. Collective on `comm`."""
    start_petsc()
    from petsc4py import PETSc

    from .._files import limits, reading

    return reading.read_matrix(
        Path(path), comm or PETSc.COMM_WORLD, name, limits.BYTES_PER_ROW_TO_CONVERT
    )
