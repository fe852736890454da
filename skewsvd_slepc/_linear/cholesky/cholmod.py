"""The calls into CHOLMOD, through cholmod.c. Nothing here communicates.

A *triangle* is the lower one of a symmetric matrix, as a SciPy CSR matrix with ascending columns.
Each call raises MemoryError if CHOLMOD cannot finish it.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_int, c_int64, c_void_p
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._bridge import library
from ..._vectors.rounding import Array
from ..._vectors.storage import address
from ..fill import Fill

Indices = NDArray[np.int64]

_DONE, _NOT_DEFINITE, _FAILED = range(3)  # Status in cholmod.c


class NotDefiniteError(ArithmeticError):
    """A pivot is not positive."""


class Structure(NamedTuple):
    """Where a supernodal factor has its entries. The starts have one more than there are nodes.

    Supernode k has the columns from `first_columns[k]` on, and the rows that `rows` lists from
    `row_starts[k]` on, its own columns first. It is a dense block, stored by columns from
    `value_starts[k]` on.
    """

    first_columns: Indices
    row_starts: Indices
    value_starts: Indices
    rows: Indices


class _Triangle(ctypes.Structure):
    """Mirrors Triangle in cholmod.c."""

    _fields_ = (("size", c_int64), *((name, c_void_p) for name in ("starts", "columns", "values")))

    def __init__(self, triangle: Any) -> None:
        pattern = (np.asarray(one, np.int64) for one in (triangle.indptr, triangle.indices))
        # CHOLMOD refuses a null pointer, even to no entries.
        self._arrays = [
            one if one.size else np.zeros(1) for one in (*pattern, np.asarray(triangle.data, float))
        ]
        super().__init__(triangle.shape[0], *map(address, self._arrays))


class _Analysis(ctypes.Structure):
    """Mirrors the first fields of Analysis in cholmod.c."""

    _fields_ = (
        ("supernodes", c_int64),
        *((name, ctypes.POINTER(c_int64)) for name in ("order", *Structure._fields)),
    )


def is_usable() -> bool:
    """Tell whether this PETSc has brought a CHOLMOD that we can call."""
    return bool(library.loaded().skewsvd_cholmod_is_usable())


def minimum_degree(triangle: Any, is_last: NDArray[np.bool_]) -> tuple[Indices, Fill]:
    """Return an order in which the marked unknowns come last, and a bound for its factor."""
    order, counts = np.empty(triangle.shape[0], np.int64), np.zeros(2)
    marks = np.asarray(is_last if is_last.any() and not is_last.all() else [], np.int64)
    if _call("minimum_degree", _Triangle(triangle), marks, order, counts) != _DONE:
        raise MemoryError
    return order, Fill(*counts.tolist())


def dissection(triangle: Any) -> Indices | None:
    """Return the order of nested dissection, or None if CHOLMOD cannot give it."""
    order = np.empty(triangle.shape[0], np.int64)
    return order if _call("dissection", _Triangle(triangle), order) == _DONE else None


class Symbolic:
    """A triangle's symbolic factorization. Its arrays are ours, and outlast CHOLMOD's."""

    def __init__(self, triangle: _Triangle, analysis: _Analysis) -> None:
        self._triangle, self._analysis = triangle, analysis
        self.order = _copied(analysis.order, triangle.size)
        starts = analysis.first_columns, analysis.row_starts, analysis.value_starts
        columns, rows, values = (_copied(one, analysis.supernodes + 1) for one in starts)
        self.structure = Structure(columns, rows, values, _copied(analysis.rows, rows[-1]))

    def factorize(self, values: Array) -> None:
        """Write the Cholesky factor into these values, or raise NotDefiniteError."""
        assert len(values) == self.structure.value_starts[-1]
        if (status := _call("factorize", self._triangle, self._analysis, values)) != _DONE:
            raise NotDefiniteError if status == _NOT_DEFINITE else MemoryError


@contextmanager
def analysed(triangle: Any, order: Indices, postorder: bool) -> Iterator[Symbolic]:
    """Analyse the triangle in this order. A `postorder` of it has the same fill, in fewer nodes."""
    given = _Triangle(triangle)
    if not (handle := _call("analyse", given, order, postorder, result=c_void_p)):
        raise MemoryError
    analysis = _Analysis.from_address(handle)
    try:
        yield Symbolic(given, analysis)
    finally:
        _call("free", analysis, result=None)


def postordered(triangle: Any, order: Indices) -> Indices:
    """Return an order with the same fill, in which each subtree's unknowns stand together."""
    with analysed(triangle, order, postorder=True) as symbolic:
        return symbolic.order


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
