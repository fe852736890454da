"""Memory for blocks of long vectors."""

import contextlib
import ctypes
import mmap
from typing import Any

import numpy as np

from .._errors import SolverError
from .._memory import available_bytes, format_bytes

_CACHE_LINE = 8  # in doubles
_HUGE_PAGE = 2 << 20
_POPULATE = getattr(mmap, "MAP_POPULATE", 0)  # far cheaper than a fault for each small page


def address(array: Any) -> int:
    """Of a contiguous array. It is several times faster than NumPy's `ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


class Block:
    """The local parts of long vectors, one per row.

    A mapping of its own is aligned alike in every run, costs next to nothing until a row is
    touched, and can hand rows back before the results are copied out.
    """

    def __init__(self, count: int, local_size: int) -> None:
        # An odd number of cache lines keeps the rows from sharing cache sets.
        self._stride = (-(-local_size // _CACHE_LINE) | 1) * _CACHE_LINE
        size = max(count, 1) * self._stride * 8
        if size > available_bytes():
            raise SolverError(
                f"{count} vectors need {format_bytes(size)} on this rank, and its machine has "
                f"{format_bytes(available_bytes())}: lower ncv or use more machines"
            )
        small = size < _HUGE_PAGE
        self._memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | _POPULATE * small)
        if not small:
            with contextlib.suppress(AttributeError, OSError):
                self._memory.madvise(mmap.MADV_HUGEPAGE)
        self.rows = np.frombuffer(self._memory).reshape(-1, self._stride)[:count, :local_size]

    def release_from(self, row: int) -> None:
        """Return the memory of this and all later rows to the system."""
        start = -(-row * self._stride * 8 // mmap.PAGESIZE) * mmap.PAGESIZE
        if start < len(self._memory):
            self._memory.madvise(mmap.MADV_DONTNEED, start)
