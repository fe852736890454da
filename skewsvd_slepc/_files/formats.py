"""The table that tells formats apart, by their content."""

from __future__ import annotations

from collections.abc import Callable
from typing import IO, NamedTuple

from .._errors import InputError
from .binary import matlab, matlab_hdf5, numpy_arrays, petsc_binary
from .containers import peek
from .entries import Stored
from .request import Request
from .tables import dense_table, edge_list
from .text import harwell_boeing, matrix_market, octave, petsc_ascii

_HEAD_BYTES = 1 << 16


class Format(NamedTuple):
    title: str
    recognizes: Callable[[bytes], bool]
    read: Callable[[IO[bytes], Request], Stored]


PETSC_BINARY = Format("PETSc binary", petsc_binary.recognizes, petsc_binary.read)
_TABLE = Format("a table", dense_table.recognizes, dense_table.read)
_EDGES = _TABLE._replace(read=edge_list.read)  # nothing but the request tells it from a table
# The first that recognizes a file reads it, so those with the weakest marks come last.
_FORMATS = (
    Format(".npy", numpy_arrays.is_npy, numpy_arrays.read_npy),
    Format(".npz", numpy_arrays.is_npz, numpy_arrays.read_npz),
    PETSC_BINARY,
    Format("MATLAB -v7.3", matlab_hdf5.recognizes, matlab_hdf5.read),
    Format("MATLAB", matlab.recognizes, matlab.read),
    Format("Matrix Market", matrix_market.recognizes, matrix_market.read),
    Format("Octave's text", octave.recognizes, octave.read),
    Format("a view of PETSc's", petsc_ascii.recognizes, petsc_ascii.read),
    Format("Harwell-Boeing", harwell_boeing.recognizes, harwell_boeing.read),
    _TABLE,
)


def identify(stream: IO[bytes], request: Request) -> Format:
    head = peek(stream, _HEAD_BYTES)
    if not head:
        raise InputError("the file is empty")
    if head.startswith(b"Octave-1-"):
        raise InputError("Octave's binary format is not read. Use save -text or save -v7")
    known = next((known for known in _FORMATS if known.recognizes(head)), None)
    if known is None:
        raise InputError("it is not text, and in none of the binary formats that are read")
    if known is _TABLE:
        return _EDGES if request.edges else known
    if request.edges:
        flag = "--mass-edges" if request.symmetric else "--edges"
        raise InputError(f"it is {known.title}, not an edge list. Leave {flag} out")
    for flag, value in (("--header", request.header), ("--decimal", request.decimal)):
        if value is not None:
            request.warn(f"it is {known.title}, not a table, so {flag} is not used for it")
    return known
