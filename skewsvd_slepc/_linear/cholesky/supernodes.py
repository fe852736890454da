"""The leading columns of a Cholesky factor, in supernodes.h's tiles. Nothing here communicates."""

import ctypes
from ctypes import c_int, c_int64, c_void_p

import numpy as np

from ..._bridge import library
from ..._products.kernels.formats import PATHS
from ..._vectors.rounding import Array
from ..._vectors.storage import Block, address
from .cholmod import Indices, Structure

TILE = 4  # as in supernodes.h
MOST_ROWS = np.iinfo(np.int32).max  # wider indices made a membrane's solves a tenth slower
WIDEST_PATH = len(PATHS) - 1


class _Factor(ctypes.Structure):
    """Mirrors Factor in supernodes.h."""

    _fields_ = (
        ("supernodes", c_int64),
        *((name, c_void_p) for name in ("first_columns", "row_starts", "rows")),
        *((name, c_void_p) for name in ("tile_starts", "tiles")),
        ("stream", c_int64),
    )


class Supernodes:
    """The first so many columns of L. Their sizes are known at once, and fronts.py fills them."""

    def __init__(self, structure: Structure, columns: int) -> None:
        count = int(np.searchsorted(structure.first_columns, columns))
        self.size, self.rows = len(structure.order), structure.rows.astype(np.int32)
        self.first_columns = np.minimum(structure.first_columns[: count + 1], columns)
        self.row_starts = structure.row_starts[: count + 1]
        across, down = (tiles_for(np.diff(one)) for one in (self.first_columns, self.row_starts))
        tiles = across * down - across * (across - 1) // 2
        self._tile_starts = np.concatenate([[0], np.cumsum(tiles)])
        self._front = np.empty(TILE * down.max(initial=0))
        self.entries = TILE**2 * int(self._tile_starts[-1])

    def allocate(self) -> int:
        """Make room for the tiles, and return the address of the Factor that C takes."""
        self._streams = streams = Block(TILE, self.entries // TILE).rows
        arrays = self.first_columns, self.row_starts, self.rows, self._tile_starts, streams[0]
        self._factor = _Factor(
            len(self._tile_starts) - 1,
            *map(address, arrays),
            streams.strides[0] // streams.itemsize,
        )
        return ctypes.addressof(self._factor)

    def substitute(self, x: Array, backward: bool, widest_path: int = WIDEST_PATH) -> None:
        """Solve in place with these columns, or with their transpose. x has all of L's rows."""
        assert len(x) == self.size
        function = library.loaded().skewsvd_substitute
        function.argtypes, function.restype = [*[c_void_p] * 3, c_int, c_int], None
        vectors = address(x), address(self._front)
        function(ctypes.addressof(self._factor), *vectors, backward, widest_path)


def tiles_for(counts: Indices) -> Indices:
    """Return how many tiles it takes to cover so many rows or columns."""
    return -(-counts // TILE)
