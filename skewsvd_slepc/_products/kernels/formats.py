"""A block of a matrix: as slices of rows where it runs along diagonals, and else as tiles.

A symmetric one, which is applied dozens of times in a row, may be a band with both its triangles.
That takes twice the memory of tiles, but half their instructions.
"""

import ctypes
from ctypes import c_double, c_ssize_t, c_void_p
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from ..._vectors.rounding import Array
from ..._vectors.storage import address, mapped

SLICE, GROUP, TILE_ROWS, TILE_COLUMNS = 32, 16, 65536, 8192  # as in formats.h
PATHS = ("portable", "AVX2", "AVX-512")

_LEAST_MEAN_RUN = 12  # shorter ones cost more to start than they save
_MOST_PADDING = 1.5  # of a band, over its entries
_LEAST_LAG = 16  # slices, so that each call has work enough
_CACHE_BYTES = 1 << 20  # what several products in one pass may keep in use

_RUN = np.dtype(
    [
        *((name, np.int32) for name in ("row", "column", "length", "varies")),
        ("at", np.int64),
        ("factor", float),
    ]
)


class Csr(ctypes.Structure):
    _fields_ = (
        *((name, c_ssize_t) for name in ("rows", "columns", "wide", "stride", "mirrored")),
        *((name, c_void_p) for name in ("starts", "indices", "values", "renumbered", "chosen")),
        ("chosen_count", c_ssize_t),
    )

    @cached_property
    def entries(self) -> int:
        """Of all the stored rows."""
        index = ctypes.c_int64 if self.wide else ctypes.c_int32
        return int(ctypes.cast(self.starts, ctypes.POINTER(index))[self.rows])

    def changed(self, **fields: Any) -> Self:
        """A copy with these numbers or arrays, which the caller keeps alive."""
        copy = type(self).from_buffer_copy(self)
        copy.entries = self.entries
        for name, value in fields.items():
            setattr(copy, name, address(value) if isinstance(value, np.ndarray) else value)
        return copy


class _Packed(ctypes.Structure):
    _fields_ = (
        *((name, c_ssize_t) for name in ("rows", "columns", "mirrored", "path", "lag", "depth")),
        *((name, c_void_p) for name in ("pool", "first_term", "terms")),
        ("tile_count", c_ssize_t),
        *((name, c_void_p) for name in ("tiles", "places", "first_entry", "offsets")),
    )


@cache
def declare(library: Any) -> Any:
    """Give the functions of pack.c and multiply.c their types."""
    pointer, size = c_void_p, c_ssize_t
    for name, result, arguments in (
        ("find_runs", size, [pointer, pointer, size, pointer]),
        ("make_slices", size, [pointer, pointer, size, *[pointer] * 4]),
        ("colour", size, [pointer] * 3),
        ("make_tiles", size, [pointer] * 5),
        ("make_band", size, [pointer] * 4),
        ("relax", None, [*[pointer] * 5, size]),
        ("multiply", c_double, [pointer, pointer, pointer, c_double, pointer, c_double]),
        ("polynomial", None, [*[pointer] * 4, c_double, pointer, size]),
    ):
        function = getattr(library, f"skewsvd_{name}")
        function.restype, function.argtypes = result, arguments
    return library


class PackedBlock:
    """If `matrix.mirrored`, that is its symmetry's sign, and only the upper triangle is kept."""

    def __init__(self, library: Any, matrix: Csr, path: int | None = None) -> None:
        self.path: int = library.skewsvd_best_path() if path is None else path
        self._library = library
        self._arrays: dict[str, Any] = {}
        sizes = matrix.rows, matrix.columns
        self._packed = _Packed(*sizes, matrix.mirrored, self.path, matrix.rows // SLICE + 1, 1)
        self.pointer = ctypes.addressof(self._packed)
        self.kind = self._pack_runs(matrix) or self._pack_band(matrix) or self._pack_tiles(matrix)
        for name, array in self._arrays.items():
            setattr(self._packed, name, address(array))

    def multiply(self, x: Array, y: Array, alpha: float, z: Array | None, beta: float) -> float:
        """y = α·A·x + β·z. Returns y·y where that came for free, and else -1."""
        added = None if z is None else address(z)
        return float(
            self._library.skewsvd_multiply(self.pointer, address(x), address(y), alpha, added, beta)
        )

    def polynomial(self, inner: Self, y: Array, work: Array, scale: float, factors: Array) -> None:
        """y += factor·A·(scale·inner·y) for each factor in turn."""
        operands = self.pointer, inner.pointer, address(y), address(work)
        self._library.skewsvd_polynomial(*operands, scale, address(factors), len(factors))

    def relax(self, y: Array, residuals: Array, weights: Array) -> None:
        """See `Packed.relax`."""
        arrays = map(address, (y, *residuals, weights))
        self._library.skewsvd_relax(self.pointer, *arrays, len(weights))

    def _pack_runs(self, matrix: Csr) -> str | None:
        find, source = self._library.skewsvd_find_runs, ctypes.addressof(matrix)
        room = (
            matrix.entries // (2 if matrix.mirrored or matrix.chosen else 1) // _LEAST_MEAN_RUN + 16
        )
        runs: Any = mapped(room, _RUN)
        fits = max(matrix.rows, matrix.columns) < 2**31
        if (count := find(source, address(runs), room, None) if fits else -1) < 0:
            return None
        runs = runs[:count]
        stored = runs["length"].astype(np.int64) * runs["varies"]
        runs["at"] = np.cumsum(stored) - stored
        pool = mapped(stored.sum())
        if len(pool):
            find(source, address(runs), room, address(pool))
        firsts, ends = np.empty((2, -(-matrix.rows // SLICE) + 1), np.int64)
        arguments = (source, address(runs), count, *map(address, (pool, firsts, ends)))
        terms = mapped((self._library.skewsvd_make_slices(*arguments, None), 3), np.int64)
        terms = terms[: self._library.skewsvd_make_slices(*arguments, address(terms))]
        self._arrays = {"pool": pool, "terms": terms, "first_term": firsts}
        self._plan_passes(int(np.abs(runs["row"] - runs["column"]).max(initial=0)))
        return "slices"

    def _pack_band(self, matrix: Csr) -> str | None:
        if matrix.mirrored <= 0:
            return None
        make, source = self._library.skewsvd_make_band, ctypes.addressof(matrix)
        firsts = np.empty(-(-matrix.rows // GROUP) + 1, np.int64)
        bandwidth = make(source, address(firsts), None, None)
        if bandwidth + GROUP >= 2**15 or firsts[-1] > _MOST_PADDING * matrix.entries:
            return None
        offsets, pool = np.zeros(firsts[-1], np.int16), np.zeros(firsts[-1])
        make(source, *map(address, (firsts, offsets, pool)))
        self._arrays = {"pool": pool, "first_entry": firsts, "offsets": offsets}
        self._plan_passes(bandwidth)
        return "band"

    def _plan_passes(self, bandwidth: int) -> None:
        lag = self._packed.lag = max(bandwidth // SLICE + 1, _LEAST_LAG)
        stored = sum(array.nbytes for array in self._arrays.values())
        in_use = 2 * lag * SLICE * (16 + stored / max(self._packed.rows, 1))
        self._packed.depth = max(int(_CACHE_BYTES / in_use), 1)

    def _pack_tiles(self, matrix: Csr) -> str:
        across = matrix.columns // TILE_COLUMNS + 1
        # Room for both triangles, which may differ; only what is filled is touched.
        most = min(matrix.entries, across * (matrix.rows // TILE_ROWS + 1))
        counts, tiles = np.empty(across, np.int64), np.empty((most + 1, 3), np.int64)
        places, pool = mapped((matrix.entries, 2), np.uint16), mapped(matrix.entries)
        arrays = map(address, (counts, tiles, places, pool))
        self._packed.tile_count = self._library.skewsvd_make_tiles(
            ctypes.addressof(matrix), *arrays
        )
        self._arrays = {"pool": pool, "tiles": tiles, "places": places}
        return "tiles"
