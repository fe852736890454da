"""PETSc's binary format, of which each rank reads its own rows.

MatLoad does not serve: it reads only files of the build's own index width and scalar type, trusts
their indices, and cannot skip an object.
"""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import scipy.sparse
from mpi4py import MPI

from ..._errors import InputError
from ..._vectors.team import Team
from ..containers import is_pipe, spooled
from ..entries import Stored, as_csr
from ..request import Request
from ..result_format import decode_labels, require_known_version
from .petsc_objects import Contents, Layout, index_type, list_contents


class Selection(NamedTuple):
    """One matrix, or vectors side by side."""

    shape: tuple[int, int]
    parts: list[Layout]


def recognizes(head: bytes) -> bool:
    return index_type(head) is not None


def lies_bare(path: Path) -> bool:
    """Whether all ranks can read it in place: not out of a pipe, compression or an archive."""
    if is_pipe(path):
        return False
    with path.open("rb") as file:
        return recognizes(file.read(8))


def read(stream: IO[bytes], request: Request) -> Stored:
    """All rows, on this rank alone."""
    with ExitStack() as cleanup:
        path = Path(spooled(cleanup, stream).name)
        selection, labels = select(path, request, shared=False)
        rows = read_rows(path, selection, range(selection.shape[0]), Team(MPI.COMM_SELF))
    return Stored(rows, labels, may_be_triangle=True)


def select(path: Path, request: Request, shared: bool) -> tuple[Selection, list[str] | None]:
    """What the request means, and its labels."""
    contents, name = list_contents(path), request.name
    if request.vector_size is not None and name is None and contents.vectors:
        return _select_vectors(path, contents, request, shared), None
    count = len(contents.matrices)
    if contents.damage and (not count or (name and name.isdecimal() and int(name) > count)):
        raise InputError(contents.damage)
    others = bool(contents.vectors or contents.others or contents.damage)
    layout = contents.matrices[request.choose_position(count, others)]
    request.budget.require(layout.shape, layout.entries, shared)
    labels = contents.labels.get(layout.end)
    return Selection(layout.shape, [layout]), (
        None if labels is None else decode_labels(labels, layout.shape[0])
    )


def _select_vectors(path: Path, contents: Contents, request: Request, shared: bool) -> Selection:
    if contents.damage:
        raise InputError(contents.damage)
    if contents.matrices or contents.others:
        request.warn("only its vectors are read, not its matrices or other objects")
    vectors = contents.vectors
    sizes = [vector.entries for vector in vectors]
    size = sizes[0]
    if size == 4 and len(sizes) >= 3 and sizes[1] == sizes[2]:
        first = vectors[0]
        version, rows, pairs, converged = np.fromfile(path, first.scalar, 4, offset=first.values_at)
        if pairs == sizes[1] and converged in (0, 1) and 2 * pairs.real <= rows.real < 2**62:
            require_known_version(version.real)
            vectors, sizes, size = vectors[3:], sizes[3:], int(rows.real)
            if len(vectors) != 2 * pairs:
                raise InputError("the result is truncated or damaged: it lacks some of its vectors")
    if set(sizes) - {size}:
        raise InputError(
            f"its vectors have from {min(size, *sizes)} to {max(size, *sizes)} entries, and the "
            f"matrix has {request.vector_size} rows"
        )
    request.budget.require((size, max(len(vectors), 1)), sum(sizes), shared)
    return Selection((size, len(vectors)), vectors)


def read_rows(path: Path, selection: Selection, owned: range, team: Team) -> Any:
    """Collective. This rank's rows as a CSR matrix; the ranks own them in order."""
    parts = [_read_part(path, layout, owned, team) for layout in selection.parts]
    if not parts:
        return scipy.sparse.csr_matrix((len(owned), 0))
    return parts[0] if len(parts) == 1 else scipy.sparse.hstack(parts, format="csr")


def _read_part(path: Path, layout: Layout, owned: range, team: Team) -> Any:
    (height, width), index = layout.shape, layout.index

    def load(dtype: np.dtype[Any], base: int, first: int, count: int) -> Any:
        stored = np.fromfile(path, dtype, count, offset=base + first * dtype.itemsize)
        return stored.astype(dtype.newbyteorder("="))

    if layout.dense:
        values = load(layout.scalar, layout.values_at, owned.start * width, len(owned) * width)
        return as_csr(values.reshape(len(owned), width))
    lengths = load(index, layout.body_at, owned.start, len(owned)).astype(np.int64)
    plausible = ((lengths >= 0) & (lengths <= layout.entries)).all()
    counts = team.comm.allgather(int(lengths.sum()) if plausible else -1)
    if min(counts) < 0 or sum(counts) != layout.entries:
        raise InputError("the file is damaged: its row lengths do not add up to its entries")
    first, count = sum(counts[: team.rank]), counts[team.rank]
    columns = load(index, layout.body_at, height + first, count)
    if ((columns < 0) | (columns >= width)).any():
        raise InputError(f"the file is damaged: a column index is out of range for {width} columns")
    values = load(layout.scalar, layout.values_at, first, count)
    pointers = np.concatenate([[0], np.cumsum(lengths)])
    return scipy.sparse.csr_matrix((values, columns, pointers), (len(owned), width))
