"""CHOLMOD's orderings and its symbolic factorization, through cholmod.c. Nothing here communicates.

A *triangle* is the lower one of a symmetric matrix, as a SciPy CSR matrix with ascending columns.
A call that CHOLMOD cannot finish raises MemoryError, unless it says otherwise.
"""

import ctypes
from ctypes import c_int, c_int64, c_void_p
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._bridge import library
from ..._vectors.storage import address
from ..fill import Fill

Indices = NDArray[np.int64]


class Structure(NamedTuple):
    """Where a supernodal factor has its entries. The starts end with the totals.

    Supernode k has the columns from `first_columns[k]` on, and the rows that `rows` lists from
    `row_starts[k]` on. They ascend, so its own columns come first. All count by the `order`.
    """

    order: Indices
    first_columns: Indices
    row_starts: Indices
    rows: Indices

    @property
    def entries(self) -> int:
        """The factor's entries, with the zeros that merging supernodes has added."""
        widths = np.diff(self.first_columns)
        return int(widths @ np.diff(self.row_starts) - widths @ (widths - 1) // 2)


class _Triangle(ctypes.Structure):
    """Mirrors Triangle in cholmod.c."""

    _fields_ = (("size", c_int64), ("starts", c_void_p), ("columns", c_void_p))

    def __init__(self, triangle: Any) -> None:
        # CHOLMOD refuses a null pointer, even to no entries.
        pattern = triangle.indptr, triangle.indices if triangle.nnz else [0]
        self._arrays = [np.asarray(one, np.int64) for one in pattern]
        super().__init__(triangle.shape[0], *map(address, self._arrays))


class _Analysis(ctypes.Structure):
    """Mirrors the first fields of Analysis in cholmod.c."""

    _fields_ = (
        ("supernodes", c_int64),
        *((name, ctypes.POINTER(c_int64)) for name in Structure._fields),
    )


def is_usable() -> bool:
    """Tell whether this PETSc has brought a CHOLMOD that we can call."""
    return bool(library.loaded().skewsvd_cholmod_is_usable())


def minimum_degree(triangle: Any, is_last: NDArray[np.bool_]) -> tuple[Indices, Fill]:
    """Return an order in which the marked unknowns come last, and a bound for its factor."""
    order, counts = np.empty(triangle.shape[0], np.int64), np.zeros(2)
    marks = np.asarray(is_last if is_last.any() and not is_last.all() else [], np.int64)
    if not _call("minimum_degree", _Triangle(triangle), marks, order, counts):
        raise MemoryError
    return order, Fill(*counts.tolist())


def dissection(triangle: Any) -> Indices | None:
    """Return the order of nested dissection, or None if CHOLMOD cannot give it."""
    order = np.empty(triangle.shape[0], np.int64)
    return order if _call("dissection", _Triangle(triangle), order) else None


def analysed(triangle: Any, order: Indices, postorder: bool) -> Structure:
    """Return the factor's structure in this order, or in a `postorder`, which has the same fill."""
    if not (handle := _call("analyse", _Triangle(triangle), order, postorder, result=c_void_p)):
        raise MemoryError
    analysis = _Analysis.from_address(handle)
    try:
        starts = analysis.first_columns, analysis.row_starts
        columns, rows = (_copied(one, analysis.supernodes + 1) for one in starts)
        order = _copied(analysis.order, len(order))
        return Structure(order, columns, rows, _copied(analysis.rows, rows[-1]))
    finally:
        _call("free", analysis, result=None)


def _copied(pointer: Any, count: int) -> Indices:
    return np.array(np.ctypeslib.as_array(pointer, (int(count),)))


def _call(name: str, *arguments: Any, result: Any = c_int) -> Any:
    """Call skewsvd_cholmod_<name>. An empty array is passed as a null pointer."""
    function = getattr(library.loaded(), f"skewsvd_cholmod_{name}")
    function.restype = result
    return function(*map(_as_argument, arguments))


def _as_argument(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return c_void_p(address(value))
    return ctypes.byref(value) if isinstance(value, ctypes.Structure) else value
