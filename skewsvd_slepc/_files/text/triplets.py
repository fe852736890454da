"""Sparse matrices from rows of (row, column, value), perhaps of one triangle only."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from ..request import Request
from .number_rows import Table

SYMMETRIES = ("general", "symmetric", "hermitian", "skew-symmetric")


def read_coordinates(
    table: Table, shape: tuple[int, int], request: Request, symmetry: str = "general"
) -> Any:
    """Indices count from 1. No value follows them in a pattern, and two in a complex matrix."""
    table.refuse_non_finite()
    indices = table.numbers[:, :2]
    table.refuse((indices != np.floor(indices)).any(axis=1), "an index is not a whole number")
    table.refuse(
        ((indices < 1) | (indices > shape)).any(axis=1),
        "index out of range for a {} x {} matrix, counted from 1".format(*shape),
    )
    rows, cols = indices[:, 0].astype(np.int64) - 1, indices[:, 1].astype(np.int64) - 1
    parts = table.numbers[:, 2:]
    values = as_values(parts) if parts.shape[1] else np.ones(len(rows))
    matrix = assemble(table, rows, cols, values, shape, symmetry)
    _check_repeats(table, rows, cols, symmetry != "general", request)
    return matrix


def as_values(parts: Any) -> Any:
    """From one column, or from the two of real and imaginary parts."""
    return parts[:, 0] if parts.shape[1] == 1 else parts[:, 0] + 1j * parts[:, 1]


def assemble(
    table: Table, rows: Any, cols: Any, values: Any, shape: tuple[int, int], symmetry: str
) -> Any:
    if symmetry != "general":
        off = rows != cols
        if symmetry == "skew-symmetric":
            table.refuse(~off & (values != 0), "a skew-symmetric matrix has a zero diagonal")
            mirrored = -values[off]
        elif symmetry == "hermitian":
            table.refuse(~off & (values.imag != 0), "a Hermitian matrix has a real diagonal")
            mirrored = values[off].conj()
        else:
            mirrored = values[off]
        rows, cols = np.concatenate([rows, cols[off]]), np.concatenate([cols, rows[off]])
        values = np.concatenate([values, mirrored])
    matrix = scipy.sparse.csr_matrix((values, (rows, cols)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def _check_repeats(table: Table, rows: Any, cols: Any, triangle: bool, request: Request) -> None:
    keys = (np.minimum(rows, cols), np.maximum(rows, cols)) if triangle else (cols, rows)
    order = np.lexsort(keys)
    earlier, later = order[:-1], order[1:]
    repeated = (keys[0][earlier] == keys[0][later]) & (keys[1][earlier] == keys[1][later])
    mirrored = np.zeros(len(rows), bool)
    mirrored[later[repeated & (rows[earlier] != rows[later])]] = True
    table.refuse(
        mirrored,
        "both triangles are stored, although the header's symmetry implies one from the other. "
        "Keep one triangle, or declare the matrix general",
    )
    if repeated.any():
        request.warn(
            f"{repeated.sum()} duplicate entries, the first on line "
            f"{table.lines[later[repeated].min()]}, are summed"
        )
