"""The leading columns of a Cholesky factor, packed for supernodes.c. Nothing here communicates."""

import ctypes
from ctypes import c_int, c_int64, c_void_p
from typing import Any

import numpy as np

from ..._bridge import library
from ..._products.kernels.formats import PATHS
from ..._vectors.rounding import Array
from ..._vectors.storage import Block, address, mapped
from .cholmod import Structure, Symbolic

_TILE = 4  # as in supernodes.c


class _Factor(ctypes.Structure):
    """Mirrors Factor in supernodes.c."""

    _fields_ = (
        ("supernodes", c_int64),
        *((name, c_void_p) for name in ("first_columns", "row_starts", "rows", "tile_starts")),
        *((name, c_void_p) for name in ("tiles", "front")),
    )


class Supernodes:
    """The first so many columns of L. Their sizes are known at once, their entries later."""

    def __init__(self, structure: Structure, columns: int) -> None:
        self._structure, self._columns = structure, columns
        count = int(np.searchsorted(structure.first_columns, columns))
        self._first_columns = np.minimum(structure.first_columns[: count + 1], columns)
        heights = np.diff(structure.row_starts[: count + 1])
        across, down = -(-np.diff(self._first_columns) // _TILE), -(-heights // _TILE)
        tiles = across * down - across * (across - 1) // 2
        self._tile_starts = np.concatenate([[0], np.cumsum(tiles)])
        self._front = np.empty(_TILE * down.max(initial=0))
        self._largest = _TILE**2 * int(tiles.max(initial=0))
        self.entries = _TILE**2 * int(self._tile_starts[-1])
        # CHOLMOD's blocks begin so far into the array that the tiles never overtake them.
        self._lead = int((_TILE**2 * self._tile_starts - structure.value_starts[: count + 1]).max())
        self.peak_entries = self._lead + int(structure.value_starts[-1]) + self._largest

    def factorize(self, symbolic: Symbolic) -> Array:
        """Compute and pack the columns. Return the trailing block of L, which is not kept."""
        structure, lead = self._structure, self._lead
        self._block = Block(1, lead + int(structure.value_starts[-1]))
        values = self._block.rows[0]
        symbolic.factorize(values[lead:])
        trailing = _trailing_block(structure, values[lead:], self._columns)
        indices = self._first_columns, structure.row_starts, structure.rows, self._tile_starts
        self._factor = _Factor(
            len(self._tile_starts) - 1, *map(address, (*indices, values, self._front))
        )
        arrays = structure.value_starts, values[lead:], mapped(self._largest)
        pack = _function("pack_supernodes", c_void_p, c_void_p, c_void_p)
        pack(ctypes.byref(self._factor), *map(address, arrays))
        self._block.release_from(0, self.entries)
        return trailing

    def substitute(self, x: Array, backward: bool, widest_path: int = len(PATHS)) -> None:
        """Solve in place with these columns, or with their transpose. x has all of L's rows."""
        assert len(x) == self._structure.first_columns[-1]
        substitute = _function("substitute", c_void_p, c_int, c_int)
        substitute(ctypes.byref(self._factor), address(x), backward, widest_path)


def _trailing_block(structure: Structure, values: Array, first: int) -> Array:
    """Return L from this row and column on, as a dense lower triangle stored by columns."""
    columns, row_starts, value_starts, rows = structure
    trailing = np.zeros((columns[-1] - first,) * 2, order="F")
    for node in range(np.searchsorted(columns, first, side="right") - 1, len(columns) - 1):
        places = rows[row_starts[node] : row_starts[node + 1]] - first
        block = values[value_starts[node] : value_starts[node + 1]].reshape(-1, len(places))
        for index in range(max(first - columns[node], 0), len(block)):
            trailing[places[index:], places[index]] = block[index, index:]
    return trailing


def _function(name: str, *arguments: Any) -> Any:
    """Return a function of supernodes.c, which takes a factor and then these."""
    function = getattr(library.loaded(), f"skewsvd_{name}")
    function.argtypes, function.restype = (c_void_p, *arguments), None
    return function
