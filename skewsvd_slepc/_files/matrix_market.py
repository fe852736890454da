"""Matrix Market files.

SciPy's reader does not serve: its releases differ in what they accept, name no line for most
faults, and take some damaged files (both triangles, a skew diagonal) without a word.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .._errors import InputError
from .limits import Budget
from .text_table import Table, content_of, read_table

_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


class _Header(NamedTuple):
    coordinate: bool
    field: str
    mirror_sign: int
    shape: tuple[int, int]
    entries: int
    lines: int


def read(text: Iterator[str], budget: Budget) -> Any:
    header = _read_header(text)
    budget.require(header.shape, header.entries * (2 if header.mirror_sign else 1))
    columns = (2 if header.field == "pattern" else 3) if header.coordinate else 1
    table = read_table(text, header.lines + 1, columns, header.entries)
    table.refuse(~np.isfinite(table.numbers).all(axis=1), "NaN or Inf")
    values = np.ones(len(table.lines)) if header.field == "pattern" else table.numbers[:, -1]
    if header.field == "integer":
        table.refuse(values != np.floor(values), "the header says integer, and this is not one")
    rows, cols = (
        _coordinates(table, header) if header.coordinate else _array_positions(table, header)
    )

    if header.mirror_sign < 0:
        table.refuse((rows == cols) & (values != 0), "a skew-symmetric matrix has a zero diagonal")
    if header.coordinate:
        _check_repeats(table, rows, cols, header)
    if header.mirror_sign:
        off = rows != cols
        rows, cols = np.concatenate([rows, cols[off]]), np.concatenate([cols, rows[off]])
        values = np.concatenate([values, header.mirror_sign * values[off]])
    matrix = scipy.sparse.csr_matrix((values, (rows, cols)), shape=header.shape)
    matrix.eliminate_zeros()
    return matrix


def _read_header(text: Iterator[str]) -> _Header:
    numbered = ((number, line.strip()) for number, line in enumerate(text, 1) if line.strip())
    number, banner = next(numbered, (0, ""))
    if not number:
        raise InputError("the file is empty")
    words = banner.lower().lstrip("%").split()
    if not banner.startswith("%") or words[:1] != ["matrixmarket"]:
        raise InputError(
            f"line {number}: no %%MatrixMarket banner, and not a PETSc binary, MATLAB, .npz or "
            ".npy file either"
        )
    if len(words) != 5 or words[1] != "matrix" or words[2] not in ("coordinate", "array"):
        raise InputError(
            f"line {number}: expected '%%MatrixMarket matrix coordinate|array FIELD SYMMETRY', "
            f"found {banner[:80]!r}"
        )
    coordinate, field, symmetry = words[2] == "coordinate", words[3], words[4]
    if field == "complex":
        raise InputError(f"line {number}: it has complex entries; only real matrices are solved")
    if field not in ("real", "double", "integer", "unsigned-integer", *["pattern"] * coordinate):
        raise InputError(f"line {number}: '{field}' is not a field of the {words[2]} format")
    if symmetry not in _MIRROR_SIGNS:
        raise InputError(
            f"line {number}: the symmetry '{symmetry}' is none of {', '.join(_MIRROR_SIGNS)}"
        )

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
    height, width, sign = int(sizes[0]), int(sizes[1]), _MIRROR_SIGNS[symmetry]
    if sign and height != width:
        raise InputError(f"line {number}: a {symmetry} matrix is square, not {height} x {width}")
    entries = (
        int(sizes[2]) if coordinate else height * (height + 1) // 2 if sign else height * width
    )
    return _Header(coordinate, field, sign, (height, width), entries, number)


def _require_count(table: Table, expected: int) -> None:
    count = len(table.lines)
    if count < expected:
        where = f" after line {table.lines[-1]}" if count else ""
        raise InputError(f"the file is truncated{where}: it has {count} entries of {expected}")
    table.refuse(np.arange(count) >= expected, f"more entries than the header's {expected}")


def _coordinates(table: Table, header: _Header) -> tuple[Any, Any]:
    _require_count(table, header.entries)
    indices = table.numbers[:, :2]
    table.refuse((indices != np.floor(indices)).any(axis=1), "an index is not a whole number")
    table.refuse(
        ((indices < 1) | (indices > header.shape)).any(axis=1),
        "index out of range for a {} x {} matrix, counted from 1".format(*header.shape),
    )
    return indices[:, 0].astype(np.int64) - 1, indices[:, 1].astype(np.int64) - 1


def _array_positions(table: Table, header: _Header) -> tuple[Any, Any]:
    """Column by column; of a symmetric or skew matrix, the lower triangle."""
    order = header.shape[0]
    # The format leaves a skew matrix's diagonal out, but some writers store its zeros.
    strict = header.mirror_sign < 0 and len(table.lines) != header.entries
    _require_count(table, header.entries - order * strict)
    if header.mirror_sign:
        return np.triu_indices(order, int(strict))[::-1]
    cols, rows = np.divmod(np.arange(header.entries), order)
    return rows, cols


def _check_repeats(table: Table, rows: Any, cols: Any, header: _Header) -> None:
    keys = (np.minimum(rows, cols), np.maximum(rows, cols)) if header.mirror_sign else (cols, rows)
    order = np.lexsort(keys)
    earlier, later = order[:-1], order[1:]
    repeated = (keys[0][earlier] == keys[0][later]) & (keys[1][earlier] == keys[1][later])
    mirrored = np.zeros(len(rows), bool)
    mirrored[later[repeated & (rows[earlier] != rows[later])]] = True
    table.refuse(
        mirrored,
        "both triangles are stored, although the header's symmetry implies one from the other. "
        "Keep one triangle, or say 'general'",
    )
    if repeated.any():
        warnings.warn(
            f"{repeated.sum()} duplicate entries, the first on line "
            f"{table.lines[later[repeated].min()]}, are summed",
            stacklevel=1,
        )
