"""Matrix Market files.

SciPy's reader does not serve: its releases differ in what they accept, name no line for most
faults, and take some damaged files (both triangles, a skew diagonal) without a word.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..entries import Stored
from ..request import Request
from . import triplets
from .lines import decode, lines_of
from .number_rows import Table, content_of, read_table

_NUMBERS_PER_VALUE = {
    "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0,
}  # fmt: skip


class _Header(NamedTuple):
    coordinate: bool
    field: str
    symmetry: str
    shape: tuple[int, int]
    entries: int
    lines: int


def recognizes(head: bytes) -> bool:
    """A misplaced or misspelt banner too, or the entries would be taken for a table."""
    banner = (
        r"\A\s*%+\s*matrixmarket\b|^[^\w\n]*matrix ?market\s+matrix\b|^%.*matrix\s+coordinate\s"
    )
    return bool(re.search(banner, decode(head), re.IGNORECASE | re.MULTILINE))


def read(stream: IO[bytes], request: Request) -> Stored:
    request.choose_position()
    text = lines_of(stream)
    header = _read_header(text)
    request.budget.require(header.shape, header.entries * (1 + (header.symmetry != "general")))
    columns = 2 * header.coordinate + _NUMBERS_PER_VALUE[header.field]
    table = read_table(text, header.lines + 1, columns, header.entries)
    table.refuse_non_finite()
    if header.field == "integer":
        values = table.numbers[:, -1]
        table.refuse(values != np.floor(values), "the header says integer, and this is not one")
    if header.coordinate:
        table.require_count(header.entries)
        return Stored(triplets.read_coordinates(table, header.shape, request, header.symmetry))
    rows, cols = _array_positions(table, header)
    values = triplets.as_values(table.numbers)
    return Stored(triplets.assemble(table, rows, cols, values, header.shape, header.symmetry))


def _read_header(text: Iterator[str]) -> _Header:
    numbered = ((number, line.strip()) for number, line in enumerate(text, 1) if line.strip())
    coordinate, field, symmetry = _read_banner(*next(numbered))
    number, line = next(
        ((n, content_of(line)) for n, line in numbered if content_of(line)), (0, "")
    )
    if not number:
        raise InputError("the file is truncated: it ends before the line with the sizes")
    sizes = line.split()
    if len(sizes) != 2 + coordinate or not all(
        size.isdecimal() and len(size) < 100 for size in sizes
    ):
        expected = "rows, columns and entries" if coordinate else "rows and columns"
        raise InputError(f"line {number}: expected the numbers of {expected}, found {line[:60]!r}")
    height, width, triangle = int(sizes[0]), int(sizes[1]), symmetry != "general"
    if triangle and height != width:
        raise InputError(f"line {number}: a {symmetry} matrix is square, not {height} x {width}")
    entries = (
        int(sizes[2]) if coordinate else height * (height + 1) // 2 if triangle else height * width
    )
    return _Header(coordinate, field, symmetry, (height, width), entries, number)


def _read_banner(number: int, banner: str) -> tuple[bool, str, str]:
    words = banner.lower().lstrip("%").split()
    if (
        not banner.startswith("%")
        or len(words) < 5
        or words[:2] != ["matrixmarket", "matrix"]
        or words[2] not in ("coordinate", "array")
    ):
        raise InputError(
            f"line {number}: expected '%%MatrixMarket matrix coordinate|array FIELD SYMMETRY', "
            f"found {banner[:80]!r}"
        )
    form, field, symmetry, *remark = words[2:]
    if field not in _NUMBERS_PER_VALUE or (form, field) == ("array", "pattern"):
        raise InputError(f"line {number}: '{field}' is not a field of the {form} format")
    if symmetry not in triplets.SYMMETRIES:
        raise InputError(
            f"line {number}: the symmetry '{symmetry}' is none of {', '.join(triplets.SYMMETRIES)}"
        )
    # Further words are a remark, unless they would change the meaning.
    if remark and remark[0] in {*triplets.SYMMETRIES, "skew"} - {symmetry}:
        raise InputError(
            f"line {number}: the banner has two symmetries, {symmetry} and {remark[0]}"
        )
    if form == "array" and re.search(r"row.?major", " ".join(remark)):
        raise InputError(f"line {number}: the array format goes by columns, and this says by rows")
    return form == "coordinate", field, symmetry


def _array_positions(table: Table, header: _Header) -> tuple[Any, Any]:
    """Column by column; of a symmetric or skew matrix, the lower triangle."""
    order = header.shape[0]
    # The format leaves a skew matrix's diagonal out, but some writers store its zeros.
    strict = header.symmetry == "skew-symmetric" and len(table.lines) != header.entries
    table.require_count(header.entries - order * strict)
    if header.symmetry != "general":
        return np.triu_indices(order, int(strict))[::-1]
    cols, rows = np.divmod(np.arange(header.entries), order)
    return rows, cols
