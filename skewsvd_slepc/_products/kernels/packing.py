"""Chooses the format for a block of a matrix, and fills its arrays.

The formats are tried from the fastest to the most general: sliced diagonal storage, sliced
ELLPACK, tiles. The choice depends only on the matrix, so runs repeat. Its thresholds are rules of
thumb, which change the speed and the order of a row's sum but nothing else.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from ..._vectors.storage import address, mapped
from . import formats
from .formats import Csr, Format, Storage

# A segment costs a whole slice's arithmetic however few rows it has, and the memory of two entries
# of a tile. So diagonal storage is taken only if its runs have this many entries on average.
_LEAST_MEAN_RUN = 12
_SPARE_RUNS = 16  # allowed beyond that, so that a block with very few entries qualifies too
# The most entries that ELLPACK may store, padding included, for each of the matrix's own. It needs
# half the instructions of tiles, so its gain would be gone at 2.
_MOST_PADDING = 1.5

_TILES_BY_SYMMETRY = {0: Format.GENERAL_TILES, 1: Format.SYMMETRIC_TILES, -1: Format.SKEW_TILES}


class Packing(NamedTuple):
    """A block in one of the formats."""

    format: Format
    storage: Storage
    arrays: tuple[Any, ...]  # all that the storage points to, which must live as long as it does
    bandwidth: int | None  # None if the format's kernels cannot compute a range of rows


def pack(library: Any, matrix: Csr) -> Packing:
    """Pack the block in the first format that suits it."""
    return _diagonal(library, matrix) or _ellpack(library, matrix) or _tiles(library, matrix)


def _diagonal(library: Any, matrix: Csr) -> Packing | None:
    """Sliced diagonal storage suits a block whose entries form long runs along diagonals."""
    if max(matrix.rows, matrix.columns) > np.iinfo(np.int32).max:
        return None
    source = ctypes.addressof(matrix)
    # One triangle, or one colour's rows, has about half the entries.
    entries = matrix.entries // (2 if matrix.symmetry or matrix.chosen else 1)
    room = entries // _LEAST_MEAN_RUN + _SPARE_RUNS
    runs: Any = mapped(room, formats.RUN)
    count = library.skewsvd_find_runs(source, address(runs), room, None)
    if count < 0:
        return None
    runs = runs[:count]
    stored = runs["length"].astype(np.int64) * runs["varies"]
    runs["at"] = np.cumsum(stored) - stored
    values = mapped(stored.sum())
    if len(values):
        library.skewsvd_find_runs(source, address(runs), room, address(values))

    starts, ends = np.empty((2, -(-matrix.rows // formats.DIAGONAL_SLICE) + 1), np.int64)
    arguments = (source, address(runs), count, *map(address, (values, starts, ends)))
    segments = mapped(library.skewsvd_pack_diagonal(*arguments, None), formats.SEGMENT)
    segments = segments[: library.skewsvd_pack_diagonal(*arguments, address(segments))]
    storage = Storage(diagonal=formats.DiagonalStorage(address(starts), address(segments)))
    bandwidth = int(np.abs(runs["row"] - runs["column"]).max(initial=0))
    return Packing(Format.DIAGONAL, storage, (starts, segments, values), bandwidth)


def _ellpack(library: Any, matrix: Csr) -> Packing | None:
    """Sliced ELLPACK suits a symmetric block with a small bandwidth and rows of similar lengths.

    It takes twice the memory of tiles. That pays for a mass matrix, which is applied dozens of
    times in a row, and so mostly from the cache.
    """
    if matrix.symmetry <= 0:
        return None
    source = ctypes.addressof(matrix)
    starts = np.empty(-(-matrix.rows // formats.ELLPACK_SLICE) + 1, np.int64)
    bandwidth = library.skewsvd_pack_ellpack(source, address(starts), None, None)
    offsets_fit = bandwidth + formats.ELLPACK_SLICE <= np.iinfo(np.int16).max
    if not offsets_fit or starts[-1] > _MOST_PADDING * matrix.entries:
        return None
    arrays = starts, np.zeros(starts[-1], np.int16), np.zeros(starts[-1])
    library.skewsvd_pack_ellpack(source, *map(address, arrays))
    storage = Storage(ellpack=formats.EllpackStorage(*map(address, arrays)))
    return Packing(Format.ELLPACK, storage, arrays, bandwidth)


def _tiles(library: Any, matrix: Csr) -> Packing:
    """Tiles can hold any block."""
    across = matrix.columns // formats.TILE_COLUMNS + 1
    most_tiles = min(matrix.entries, across * (matrix.rows // formats.TILE_ROWS + 1))
    cursors, tiles = np.empty(across, np.int64), np.empty(most_tiles + 1, formats.TILE)
    # The triangles' patterns may differ, so there is room for both. Only what is filled is touched.
    arrays = tiles, mapped((matrix.entries, 2), np.uint16), mapped(matrix.entries)
    count = library.skewsvd_pack_tiles(ctypes.addressof(matrix), *map(address, (cursors, *arrays)))
    storage = Storage(tiled=formats.TileStorage(count, *map(address, arrays)))
    return Packing(_TILES_BY_SYMMETRY[matrix.symmetry], storage, arrays, None)
