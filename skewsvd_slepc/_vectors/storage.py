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
_HUGE_PAGE, _LEAST_MAPPED, _MOST_ROUNDED = 2 << 20, 1 << 18, 8 << 20
_POPULATE = getattr(mmap, "MAP_POPULATE", 0)  # far cheaper than a fault for each small page


def address(array: Any) -> int:
    """Of a contiguous array. It is several times faster than NumPy's `ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


def mapped(shape: int | tuple[int, ...], dtype: Any = float) -> Any:
    """Like np.empty. But only the pages that are touched cost memory, and they go back to the
    system with the array, where the heap would keep them."""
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


class Block:
    """The local parts of long vectors, one per row.

    A mapping of its own is aligned alike in every run, costs next to nothing until a row is
    touched, and can hand rows back before the results are copied out.
    """

    def __init__(self, count: int, local_size: int, spare: int = 0) -> None:
        """The last `spare` rows are seldom touched, so no huge page reaches into them."""
        # An odd number of cache lines keeps the rows from sharing cache sets.
        self._stride = (-(-local_size // _CACHE_LINE) | 1) * _CACHE_LINE
        size = max(count, 1) * self._stride * 8
        if size > available_bytes():
            raise SolverError(
                f"{count} vectors need {format_bytes(size)} on this rank, and its machine has "
                f"{format_bytes(available_bytes())}: lower ncv or use more machines"
            )
        usual = size - spare * self._stride * 8
        # One huge page costs less than the hundreds of small ones in a basis of short vectors.
        self._rounded = spare > 0 and _HUGE_PAGE // 8 < size < _MOST_ROUNDED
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
        start = -(-row * self._stride * 8 // mmap.PAGESIZE) * mmap.PAGESIZE
        if start < len(self._memory) and not self._rounded:
            self._memory.madvise(mmap.MADV_DONTNEED, start)
