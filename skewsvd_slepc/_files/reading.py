"""Any supported file, as a distributed matrix."""

from __future__ import annotations

import lzma
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from mpi4py.util import pkl5
from petsc4py import PETSc
from scipy.io.matlab import MatReadError

from .._distributed import from_local_rows, require_indexable, share
from .._errors import InputError
from .._method.team import Team
from .._serial import real_matrix
from . import arrays, containers, matlab, matrix_market, petsc_binary, sbaij
from .choice import choose_position
from .limits import Budget

# What the decompressors and SciPy's readers raise on damaged input.
_DAMAGE = (
    EOFError, OSError, ValueError, TypeError, KeyError, IndexError, NotImplementedError,
    MatReadError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def read_matrix(
    path: Path, comm: PETSc.Comm, name: str | None, bytes_per_row: int, symmetric: bool = False
) -> PETSc.Mat:
    """Collective. `name` picks one of several matrices; a `symmetric` one may be an SBAIJ's."""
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
    matrix = from_local_rows(rows, height, comm)
    if symmetric and layout is not None and height == layout.shape[1]:
        _complete_triangle(matrix, rows, path, team)
    return matrix


def _complete_triangle(matrix: PETSc.Mat, rows: Any, path: Path, team: Team) -> None:
    above = sbaij.above_diagonal_blocks(rows, matrix.getOwnershipRange()[0], team)
    if above is None:
        return
    upper = from_local_rows(above, matrix.getSize()[0], matrix.getComm())
    lower = upper.transpose(PETSc.Mat())
    matrix.axpy(1.0, lower, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    upper.destroy()
    lower.destroy()
    warnings.warn(
        f"{path}: it holds only an upper triangle, as PETSc saves an SBAIJ matrix, and is read "
        "as symmetric",
        stacklevel=1,
    )


def _open(path: Path, name: str | None, budget: Budget) -> tuple[petsc_binary.Layout | None, Any]:
    """The layout of a PETSc binary file, or else the whole matrix."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError("not a regular file; a pipe cannot be read")
    with path.open("rb") as stream:
        index = petsc_binary.index_type(stream.read(8))
    if index is not None:
        return petsc_binary.find_matrix(path, index, name, budget), None
    with ExitStack() as cleanup:
        matrix = _parse(*containers.open_content(cleanup, path, name), budget)
    return None, real_matrix(matrix, "it", sparse=True)


def _parse(stream: IO[bytes], name: str | None, budget: Budget) -> Any:
    head = containers.peek(stream)
    if head.startswith(b"PK"):
        return arrays.read_npz(stream, name, budget)
    if head.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's -v7.3 format is HDF5, which is not read. Save with -v7")
    if petsc_binary.index_type(head) is not None:
        raise InputError("a PETSc binary file is read in parallel: decompress it first")
    if head.startswith(b"\x93NUMPY"):
        choose_position(1, name)
        return arrays.read_npy(stream, budget)
    if matlab.recognizes(head):
        return matlab.read(stream, name, budget)
    choose_position(1, name)
    return matrix_market.read(containers.as_text(stream), budget)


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
