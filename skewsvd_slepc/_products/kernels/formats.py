"""The constants, structures and functions of this folder's C, as ctypes sees them.

csr.h and formats.h explain each constant and field, and must be changed together with this file.
"""

import ctypes
from ctypes import c_double, c_int, c_ssize_t, c_void_p
from enum import IntEnum
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from ..._vectors.storage import address

DIAGONAL_SLICE = 32
ELLPACK_SLICE = 16
TILE_ROWS, TILE_COLUMNS = 65536, 8192
ROW_ALIGNMENT = 32

PATHS = ("portable", "AVX2", "AVX-512")  # in the order of Path in _vectors/simd.h


class Format(IntEnum):
    DIAGONAL = 0
    ELLPACK = 1
    GENERAL_TILES = 2
    SYMMETRIC_TILES = 3
    SKEW_TILES = 4


RUN = np.dtype(
    [
        *((name, np.int32) for name in ("row", "column", "length", "varies")),
        ("at", np.int64),
        ("value", float),
    ]
)
SEGMENT = np.dtype(
    [("values", np.uintp), ("factor", float), ("offset", np.int32), ("mask", np.uint32)], align=True
)
TILE = np.dtype([(name, np.int64) for name in ("row", "column", "first")])


def _fields(kind: Any, *names: str) -> tuple[tuple[str, Any], ...]:
    return tuple((name, kind) for name in names)


class Csr(ctypes.Structure):
    """A block in compressed sparse rows, whose arrays belong to someone else."""

    _fields_ = (
        *_fields(c_ssize_t, "rows", "columns", "wide_indices", "value_stride", "symmetry"),
        *_fields(c_void_p, "starts", "indices", "values", "renumbered", "chosen"),
        ("chosen_count", c_ssize_t),
    )

    @cached_property
    def entries(self) -> int:
        """The number of entries in all the stored rows, whether they are chosen or not."""
        index = ctypes.c_int64 if self.wide_indices else ctypes.c_int32
        return int(ctypes.cast(self.starts, ctypes.POINTER(index))[self.rows])

    def changed(self, **fields: Any) -> Self:
        """Return a copy with these numbers or arrays, which the caller keeps alive."""
        copy = type(self).from_buffer_copy(self)
        copy.entries = self.entries
        for name, value in fields.items():
            setattr(copy, name, address(value) if isinstance(value, np.ndarray) else value)
        return copy


class DiagonalStorage(ctypes.Structure):
    _fields_ = _fields(c_void_p, "starts", "segments")


class EllpackStorage(ctypes.Structure):
    _fields_ = _fields(c_void_p, "starts", "offsets", "values")


class TileStorage(ctypes.Structure):
    _fields_ = (("count", c_ssize_t), *_fields(c_void_p, "tiles", "coordinates", "values"))


class Storage(ctypes.Union):
    _fields_ = (("diagonal", DiagonalStorage), ("ellpack", EllpackStorage), ("tiled", TileStorage))


class PackedStructure(ctypes.Structure):
    """Mirrors Packed in formats.h."""

    _fields_ = (
        *_fields(c_ssize_t, "format", "path", "rows", "columns", "symmetry"),
        *_fields(c_ssize_t, "block_rows", "pairs_per_pass"),
        ("storage", Storage),
    )


@cache
def declare(library: Any) -> Any:
    """Give the library's functions from this folder their types, and return the library."""
    pointer, size = c_void_p, c_ssize_t
    for name, result, arguments in (
        ("colour", size, [pointer] * 3),
        ("find_runs", size, [pointer, pointer, size, pointer]),
        ("pack_diagonal", size, [pointer, pointer, size, *[pointer] * 4]),
        ("pack_ellpack", size, [pointer] * 4),
        ("pack_tiles", size, [pointer] * 5),
        ("widest_path", c_int, []),
        ("choose_path", c_int, [c_int, c_int]),
        ("multiply", c_double, [pointer, pointer, pointer, c_double, pointer, c_double]),
        ("polynomial", None, [*[pointer] * 4, c_double, pointer, size]),
        ("richardson", None, [*[pointer] * 5, size]),
    ):
        function = getattr(library, f"skewsvd_{name}")
        function.restype, function.argtypes = result, arguments
    return library
