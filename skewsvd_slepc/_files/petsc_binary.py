"""PETSc's binary matrix format, of which each rank reads its own rows.

MatLoad does not serve: it reads only files of the build's own index width and scalar type, and
trusts their indices.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from .._errors import InputError
from .._matrices.distributed import share
from .._matrices.serial import real_array
from .._vectors.team import Team
from .limits import Budget

_MATRIX_ID = 1211216
_OBJECT_IDS = range(1211210, 1211300)
_DENSE = -1


@dataclass(frozen=True)
class Layout:
    index: np.dtype[Any]
    shape: tuple[int, int]
    dense: bool
    entries: int
    values_at: int
    scalar: np.dtype[Any]


def index_type(head: bytes) -> np.dtype[Any] | None:
    """The index type of the PETSc that wrote these first bytes, if one did."""
    for width in (4, 8):
        if int.from_bytes(head[:width], "big") in _OBJECT_IDS:
            return np.dtype(f">i{width}")
    return None


def read_layout(path: Path, index: np.dtype[Any], budget: Budget) -> Layout:
    header = [int(word) for word in np.fromfile(path, index, 4)]
    if header[0] != _MATRIX_ID:
        raise InputError("this PETSc binary file does not begin with a matrix")
    if len(header) < 4 or header[3] < _DENSE:
        raise InputError("the PETSc binary header is truncated or damaged")
    _, height, width, entries = header
    dense = entries == _DENSE
    entries = height * width if dense else entries
    budget.require((height, width), entries, shared=True)
    values_at = index.itemsize * (4 if dense else 4 + height + entries)
    size = path.stat().st_size
    # The file does not say whether it is complex, but it ends, or goes on with another object.
    for scalar in map(np.dtype, (">f8", ">c16")):
        end = values_at + entries * scalar.itemsize
        following = [*np.fromfile(path, index, 1, offset=end)] if end < size else []
        if end == size or (following and following[0] in _OBJECT_IDS):
            return Layout(index, (height, width), dense, entries, values_at, scalar)
    raise InputError(
        f"the file is truncated, damaged or not in double precision: it has {size} bytes, and "
        f"its header implies {values_at + 8 * entries}"
    )


def read_rows(path: Path, layout: Layout, team: Team) -> Any:
    """This rank's rows as a CSR matrix."""
    (height, width), index = layout.shape, layout.index
    owned = share(height, team.rank, team.size)

    def read(dtype: np.dtype[Any], base: int, first: int, count: int) -> Any:
        return np.fromfile(path, dtype, count, offset=base + first * dtype.itemsize)

    if layout.dense:
        values = read(layout.scalar, layout.values_at, owned.start * width, len(owned) * width)
        return scipy.sparse.csr_matrix(real_array(values, "it").reshape(len(owned), width))
    lengths = read(index, 0, 4 + owned.start, len(owned)).astype(np.int64)
    counts = team.comm.allgather(-1 if (lengths < 0).any() else int(lengths.sum()))
    if min(counts) < 0 or sum(counts) != layout.entries:
        raise InputError("the file is damaged: its row lengths do not add up to its entries")
    first, count = sum(counts[: team.rank]), counts[team.rank]
    columns = read(index, 0, 4 + height + first, count).astype(index.newbyteorder("="))
    if ((columns < 0) | (columns >= width)).any():
        raise InputError(f"the file is damaged: a column index is out of range for {width} columns")
    values = real_array(read(layout.scalar, layout.values_at, first, count), "it")
    pointers = np.concatenate([[0], np.cumsum(lengths)])
    return scipy.sparse.csr_matrix((values, columns, pointers), (len(owned), width))
