"""Where the objects in a PETSc binary file lie."""

from __future__ import annotations

import mmap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._vectors.rounding import as_list
from ..result_format import LABELS_OPENING

_VECTOR_ID, _MATRIX_ID, INDEX_SET_ID = 1211214, 1211216, 1211218
_OBJECT_IDS = range(1211210, 1211300)
_DENSE = -1


@dataclass(frozen=True)
class Layout:
    """Where a matrix lies in the file. A vector is a dense matrix of one column."""

    index: np.dtype[Any]
    shape: tuple[int, int]
    dense: bool
    entries: int
    body_at: int
    values_at: int
    scalar: np.dtype[Any]

    @property
    def end(self) -> int:
        return self.values_at + self.entries * self.scalar.itemsize


@dataclass
class Contents:
    matrices: list[Layout] = field(default_factory=list)
    vectors: list[Layout] = field(default_factory=list)
    labels: dict[int, bytes] = field(default_factory=dict)  # by the byte at which they begin
    others: bool = False
    damage: str | None = None  # why the list ends before the file does


def index_type(head: bytes) -> np.dtype[Any] | None:
    """The index type of the PETSc that wrote these first bytes, if one did."""
    for width in (4, 8):
        if int.from_bytes(head[:width], "big") in _OBJECT_IDS:
            return np.dtype(f">i{width}")
    return None


def list_contents(path: Path) -> Contents:
    contents, at = Contents(), 0
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        index = index_type(data[:8])
        assert index is not None
        try:
            while at < len(data):
                kind, length = _words(data, index, at, 2)
                if kind in (_MATRIX_ID, _VECTOR_ID):
                    layout = _layout(data, index, at)
                    (contents.matrices if kind == _MATRIX_ID else contents.vectors).append(layout)
                    at = layout.end
                elif kind == INDEX_SET_ID and _holds_labels(data, index, at + 2 * index.itemsize):
                    words = _words(data, index, at, 2 + max(length, 0))
                    contents.labels[at] = bytes(word & 0xFF for word in words[2:])
                    at += len(words) * index.itemsize
                else:
                    contents.others = True
                    known_words = 2 + max(length, 0) if kind == INDEX_SET_ID else 1
                    at = _next_object(data, index, at + known_words * index.itemsize)
        except InputError as error:
            contents.damage = str(error)
    return contents


def _words(data: mmap.mmap, index: np.dtype[Any], at: int, count: int) -> list[int]:
    if at + count * index.itemsize > len(data):
        raise InputError("a PETSc binary header is truncated")
    words: list[int] = as_list(np.frombuffer(data[at : at + count * index.itemsize], index))
    return words


def _layout(data: mmap.mmap, index: np.dtype[Any], at: int) -> Layout:
    kind, height = _words(data, index, at, 2)
    width, entries = _words(data, index, at, 4)[2:] if kind == _MATRIX_ID else (1, _DENSE)
    if min(height, width) < 0 or entries < _DENSE:
        raise InputError("a PETSc binary header is damaged")
    dense = entries == _DENSE
    entries = height * width if dense else entries
    body_at = at + index.itemsize * (4 if kind == _MATRIX_ID else 2)
    values_at = body_at + (0 if dense else index.itemsize * (height + entries))
    # The file does not say whether it is complex, but it ends, or goes on with another object.
    for scalar in map(np.dtype, (">f8", ">c16")):
        layout = Layout(index, (height, width), dense, entries, body_at, values_at, scalar)
        end = min(layout.end, len(data))
        following = int.from_bytes(data[end : end + index.itemsize], "big")
        if layout.end == len(data) or following in _OBJECT_IDS:
            return layout
    raise InputError(
        f"the file is truncated, damaged or not in double precision: it has {len(data)} bytes, "
        f"and its header implies {values_at + 8 * entries}"
    )


def _next_object(data: mmap.mmap, index: np.dtype[Any], at: int) -> int:
    """Bags, DMs and solvers do not state their length, so search for the next matrix or vector."""
    marks = [np.array(kind, index).tobytes() for kind in (_MATRIX_ID, _VECTOR_ID)]
    while (at := data.find(marks[0][:-1], min(at, len(data)))) >= 0:
        if data[at : at + index.itemsize] in marks:
            return at
        at += 1
    return len(data)


def _holds_labels(data: mmap.mmap, index: np.dtype[Any], at: int) -> bool:
    opening = np.frombuffer(LABELS_OPENING, np.uint8).astype(index).tobytes()
    return data[at : at + len(opening)] == opening
