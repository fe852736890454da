"""What PETSc's -mat_view prints, plain or as ascii_matlab."""

from __future__ import annotations

import array
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import scipy.sparse

from ..._errors import InputError
from ..entries import Stored
from ..request import Request
from . import triplets
from .lines import decode, lines_of
from .number_rows import Table, read_table

_OBJECT = re.compile(r"[ \t%]*(\w+) Object: *([^\s(]*?) ?(?:\(\S*\))? ?\d+ MPI process")
_TYPE = re.compile(r"[ \t%]*type: *(\w+)")
_SIZE = re.compile(r"\s*%\s*Size = (\d{1,18}) +(\d{1,18})\s*$")
_ARRAY = re.compile(r"\s*(\w+) = zeros\((\d{1,18}), *(\d{1,18})\);")
_ASSIGNMENT = re.compile(r"\s*(\w+) = spconvert")
_ROW = re.compile(r"\s*row (\d{1,18}):")
_REAL = r"(?:\d++\.?\d*+(?:[eE][+-]?\d+)?|nan\.?|inf\.?)"
_ENTRY = re.compile(rf"\s*\((\d{{1,15}}),\s*(-?{_REAL})(?:\s*([+-])\s*({_REAL})\s*i)?\)")
_LOOKS_LIKE_ENTRY = re.compile(r"\(\d+, ")
_IMAGINARY_PART = re.compile(r"(?<=\d) ?\+ ?(\S+?) ?i")


@dataclass
class _View:
    first_line: int
    is_matrix: bool = True
    name: str = ""
    type: str = ""
    last_line: int | None = None
    form: str = ""  # "rows", "matlab" or "dense"; none in a view without entries
    body_line: int = 0


def recognizes(head: bytes) -> bool:
    marks = (
        r"^[ \t%]*Mat Object:.* MPI process|\A\s*row 0:|\A\s*% Size = \d+ \d+\s*\n(%|\w+ = zeros)"
    )
    return bool(re.search(marks, decode(head), re.MULTILINE))


def read(stream: IO[bytes], request: Request) -> Stored:
    views = _list_views(lines_of(stream))
    matrices = [view for view in views if view.is_matrix and view.form]
    if not matrices:
        raise InputError("it holds no matrix, or only a view without entries such as ascii_info")
    named = [view for view in matrices if view.name == request.name]
    others = not all(view.is_matrix for view in views)
    view = named[0] if len(named) == 1 else matrices[request.choose_position(len(matrices), others)]
    lines = itertools.islice(lines_of(stream), view.body_line - 1, view.last_line)
    reader = {"rows": _read_rows, "matlab": _read_matlab, "dense": _read_dense}[view.form]
    return Stored(reader(lines, view, request))


def _list_views(lines: Iterator[str]) -> list[_View]:
    views = [view := _View(1)]
    for number, line in enumerate(lines, 1):
        if "Object:" in line and (title := _OBJECT.match(line)):
            view.last_line = number - 1
            views.append(view := _View(number, title[1] == "Mat", title[2]))
        elif view.form:
            if "spconvert" in line and (assignment := _ASSIGNMENT.match(line)):
                view.name = assignment[1]
        elif kind := _TYPE.match(line):
            view.type = kind[1]
        elif _ROW.match(line) or _LOOKS_LIKE_ENTRY.search(line):
            view.form, view.body_line = "rows", number
        elif _SIZE.match(line):
            view.form, view.body_line = "matlab", number
        elif view.type and re.search(r"\d\.\d+[eE][+-]\d", line):
            view.form, view.body_line = "dense", number
    return views


def _read_rows(lines: Iterator[str], view: _View, request: Request) -> Any:
    """Lines such as 'row 0: (1, -1.5)  (2, 0.3)', perhaps amid the program's other output."""
    numbers, places, height = array.array("d"), array.array("q"), 0
    for number, line in enumerate(lines, view.body_line):
        row = _ROW.match(line)
        if not row and not _LOOKS_LIKE_ENTRY.search(line):
            continue
        entries = line[row.end() :] if row else line
        if not row or int(row[1]) != height or _ENTRY.sub("", entries).strip():
            raise InputError(
                f"line {number}: expected 'row {height}:' and pairs of (column, value), found "
                f"{line.strip()[:60]!r}"
            )
        height += 1
        for column, real, sign, imaginary in _ENTRY.findall(entries):
            parts = float(real.rstrip(".")), float(sign + imaginary.rstrip(".") or 0)
            numbers.extend((height, int(column) + 1, *parts))
            places.append(number)
        request.budget.require_entries(height + len(places))
    table = Table(np.reshape(numbers, (-1, 4)), np.array(places, np.int64))
    # The view does not say how many columns there are.
    width = max(height, int(table.numbers[:, 1].max(initial=0)))
    if width > height:
        request.warn(
            f"it has {height} rows but entries in column {width - 1}: the matrix is wider than "
            "tall, or the file is truncated"
        )
    request.budget.require((height, width), len(places))
    matrix = triplets.read_coordinates(table, (height, width), request)
    _warn_of_rounding(table.numbers[:, 2:], request)
    if "sbaij" not in view.type:
        return matrix
    if width > height:
        raise InputError(f"the file is truncated: an SBAIJ matrix has no {height} x {width}")
    return scipy.sparse.triu(matrix) + scipy.sparse.triu(matrix, 1).T


def _read_matlab(lines: Iterator[str], view: _View, request: Request) -> Any:
    size = _SIZE.match(next(lines))
    assert size is not None
    shape, declared = (int(size[1]), int(size[2])), None
    for number, line in enumerate(lines, view.body_line + 1):  # noqa: B007
        declared = declared or _ARRAY.match(line)
        if line.rstrip().endswith("= ["):
            break
    else:
        declared = None
    if declared is None:
        raise InputError(f"line {view.body_line}: no 'zeros(...)' and '= [' follow this size")
    count, columns = int(declared[2]), int(declared[3])
    is_sparse = declared[1] == "zzz"
    if not (columns in (3, 4) if is_sparse else (count, columns) == shape):
        raise InputError(f"line {view.body_line}: this size does not fit {declared[0].strip()!r}")
    request.budget.require(shape, count if is_sparse else count * columns)
    body = _until_bracket(lines)
    if is_sparse:
        table = read_table(body, number + 1, columns, count)
        table.require_count(count)
        return triplets.read_coordinates(table, shape, request)
    entries, table = _read_numbers(body, number + 1, columns, request)
    table.require_count(count, "rows")
    return entries


def _until_bracket(lines: Iterator[str]) -> Iterator[str]:
    for line in lines:
        if "]" in line and line.strip() == "];":
            return
        yield line
    raise InputError("the file is truncated: it ends before '];'")


def _read_dense(lines: Iterator[str], view: _View, request: Request) -> Any:
    first = next(lines)
    columns = len(_IMAGINARY_PART.sub("", first).split())
    entries, table = _read_numbers(
        itertools.chain([first], lines), view.body_line, columns, request
    )
    if not re.search(r"\d{15}", first):
        _warn_of_rounding(table.numbers, request)
    return entries


def _read_numbers(
    lines: Iterator[str], first_line: int, columns: int, request: Request
) -> tuple[Any, Table]:
    """Whole rows, in which every entry has an imaginary part or none has."""
    first = next(lines, "")
    parts = 2 if _IMAGINARY_PART.search(first) else 1
    lines = itertools.chain([first], lines)
    if parts == 2:
        lines = (_IMAGINARY_PART.sub(r" \1", line) for line in lines)
    most_rows = request.budget.most_entries // columns
    table = read_table(lines, first_line, parts * columns, most_rows)
    request.budget.require((len(table.lines), columns), len(table.lines) * columns)
    table.refuse_non_finite()
    return triplets.as_values(table.numbers.reshape(-1, parts)).reshape(-1, columns), table


def _warn_of_rounding(values: Any, request: Request) -> None:
    """Six digits are printed. Where no value uses more than four, they are hardly rounded."""
    sizes = np.abs(values[np.abs(values) > 1e-300])
    scaled = sizes / 10 ** (np.floor(np.log10(sizes)) - 3)
    if (np.abs(scaled - np.round(scaled)) > 1e-6).any():
        request.warn(
            "PETSc printed only 6 digits of each entry, which limits the accuracy of the results. "
            "View the matrix as ::ascii_matlab or in binary to keep them all"
        )
