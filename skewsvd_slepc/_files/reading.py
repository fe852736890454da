"""Any supported file, as a distributed matrix."""

from __future__ import annotations

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from mpi4py.util import pkl5
from petsc4py import PETSc
from scipy.io.matlab import MatReadError

from .._errors import InputError
from .._matrices.distributed import from_local_rows, require_indexable, share
from .._matrices.serial import real_matrix
from .._vectors.team import Team
from . import arrays, containers, matrix_market, petsc_binary
from .limits import Budget

# What the decompressors and SciPy's readers raise on damaged input.
_DAMAGE = (
    EOFError, OSError, ValueError, TypeError, KeyError, IndexError, NotImplementedError,
    MatReadError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def read_matrix(path: Path, comm: PETSc.Comm, name: str | None, bytes_per_row: int) -> PETSc.Mat:
    """Collective. `name` picks one of several matrices in the file."""
    team = Team(comm.tompi4py())
    budget = Budget(bytes_per_row, team.size)
    layout = whole = None
    with team, _naming(path):
        if team.rank == 0:
            layout, whole = _open(path, name, budget)
            require_indexable(max((whole if layout is None else layout).shape), "rows or columns")
    layout = team.comm.bcast(layout)
    if layout is None:
        rows, height = _scatter(whole, team)
    else:
        with team, _naming(path):
            rows, height = petsc_binary.read_rows(path, layout, team), layout.shape[0]
    return from_local_rows(rows, height, comm)


def _open(path: Path, name: str | None, budget: Budget) -> tuple[petsc_binary.Layout | None, Any]:
    """The layout of a PETSc binary file, or else the whole matrix."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError("not a regular file; a pipe cannot be read")
    with path.open("rb") as stream:
        index = petsc_binary.index_type(stream.read(8))
    if index is not None:
        return petsc_binary.read_layout(path, index, budget), None
    with ExitStack() as cleanup:
        matrix = _parse(containers.open_content(cleanup, path, name), name, budget)
    return None, real_matrix(matrix, "it", sparse=True)


def _parse(stream: IO[bytes], name: str | None, budget: Budget) -> Any:
    head = containers.peek(stream)
    if head.startswith(b"\x93NUMPY"):
        return arrays.read_npy(stream, budget)
    if head.startswith(b"PK"):
        return arrays.read_npz(stream, name, budget)
    if head.startswith(b"MATLAB") or _is_matlab_4(head):
        return arrays.read_mat(stream, name, budget)
    if petsc_binary.index_type(head) is not None:
        raise InputError("a PETSc binary file is read in parallel: decompress it first")
    return matrix_market.read(containers.as_text(stream), budget)


def _is_matlab_4(head: bytes) -> bool:
    """It has no signature, but begins with a type code below 53 and a flag of 0 or 1."""
    return len(head) > 20 and head[0] < 53 and not any(head[1:4] + head[13:16]) and head[12] < 2


def _scatter(whole: Any, team: Team) -> tuple[Any, int]:
    comm = pkl5.Intracomm(team.comm.Dup())  # pkl5 has no 2 GiB limit
    height = comm.bcast(whole.shape[0] if team.rank == 0 else None)
    if team.rank == 0:
        for rank in reversed(range(team.size)):
            owned = share(height, rank, team.size)
            rows = whole[owned.start : owned.stop]
            if rank:
                comm.send(rows, rank)
    else:
        rows = comm.recv(source=0)
    comm.Free()
    return rows, height


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: it is too large for this machine's memory") from None
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or f"the file is truncated or damaged ({error})"
        raise InputError(f"{path}: {cause}") from error
