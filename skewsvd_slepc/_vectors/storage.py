"""Memory for long vectors, and for blocks of them."""

import contextlib
import ctypes
import math
import mmap
from typing import Any

import numpy as np

from .._errors import SolverError
from .._memory import available_bytes, format_bytes

_CACHE_LINE = 8  # in doubles
_DOUBLE = 8  # bytes, as are the sizes below, which change only the speed and the memory in use
_HUGE_PAGE = 2 << 20  # Linux's, on x86-64
_LEAST_MAPPED = 1 << 18  # a smaller array is not worth the system calls, and the heap reuses it
# A basis of a size in this range is rounded up to whole huge pages. One of those costs less than
# the faults for hundreds of small ones, which took 5% of a solve at n = 2,000.
_LEAST_ROUNDED, _MOST_ROUNDED = _HUGE_PAGE // 8, 4 * _HUGE_PAGE
# A set-up leaves ten or twenty vectors' worth of free heap, which the basis does not reuse. From
# this length on, that is a few megabytes, and worth giving back.
_LEAST_TRIMMED = 50_000
_POPULATE = getattr(mmap, "MAP_POPULATE", 0)  # far cheaper than a fault for each small page


def address(array: Any) -> int:
    """Return a contiguous array's address, several times faster than NumPy's `ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


def mapped(shape: int | tuple[int, ...], dtype: Any = float) -> Any:
    """Return an empty array in a memory mapping of its own, unless it is small.

    Only the pages that are touched cost memory, and they go back to the system with the array,
    where the heap would keep them.
    """
    count = math.prod(shape) if isinstance(shape, tuple) else int(shape)
    if (size := count * np.dtype(dtype).itemsize) < _LEAST_MAPPED:
        return np.empty(shape, dtype)
    return np.frombuffer(mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE), dtype).reshape(shape)


def give_back(array: Any) -> None:
    """If the array is all zeros, let the system have its pages until it is next written to."""
    if array.nbytes >= _LEAST_MAPPED and not array.any():
        skipped = -array.ctypes.data % mmap.PAGESIZE
        size = (array.nbytes - skipped) // mmap.PAGESIZE * mmap.PAGESIZE
        start = ctypes.c_void_p(array.ctypes.data + skipped)
        ctypes.CDLL(None).madvise(start, ctypes.c_size_t(size), mmap.MADV_DONTNEED)


def trim_heap(length: int) -> None:
    """Return the heap's free pages to the system, after work on vectors of this length."""
    if length >= _LEAST_TRIMMED and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


class Block:
    """The local parts of long vectors, one per row.

    A mapping of its own is aligned alike in every run, costs next to nothing until a row is
    touched, and can hand rows back before the results are copied out.
    """

    def __init__(self, count: int, local_size: int, spare: int = 0) -> None:
        """Map `count` rows. The last `spare` are seldom touched, so they are spared huge pages."""
        # An odd number of cache lines keeps the rows from sharing cache sets.
        self._stride = (-(-local_size // _CACHE_LINE) | 1) * _CACHE_LINE
        size = max(count, 1) * self._stride * _DOUBLE
        if size > available_bytes():
            raise SolverError(
                f"{count} vectors need {format_bytes(size)} on this rank, and its machine has "
                f"{format_bytes(available_bytes())}: lower ncv or use more machines"
            )
        usual = size - spare * self._stride * _DOUBLE
        self._rounded = spare > 0 and _LEAST_ROUNDED < size < _MOST_ROUNDED
        small = size < _HUGE_PAGE and not self._rounded
        room = size + 2 * _HUGE_PAGE * self._rounded
        self._memory = mmap.mmap(-1, room, flags=mmap.MAP_PRIVATE | _POPULATE * small)
        whole = np.frombuffer(self._memory, np.uint8)
        start = -address(whole) % _HUGE_PAGE * self._rounded
        usual += -usual % _HUGE_PAGE if self._rounded else -(usual % mmap.PAGESIZE)
        if not small:
            with contextlib.suppress(AttributeError, OSError):
                self._memory.madvise(mmap.MADV_HUGEPAGE, start, usual)
        entries = whole[start : start + size].view(float)
        self.rows = entries.reshape(-1, self._stride)[:count, :local_size]

    def release_from(self, row: int) -> None:
        """Return the memory of this and all later rows to the system, unless it is little."""
        start = -(-row * self._stride * _DOUBLE // mmap.PAGESIZE) * mmap.PAGESIZE
        if start < len(self._memory) and not self._rounded:
            self._memory.madvise(mmap.MADV_DONTNEED, start)
