"""The table that tells formats apart, by their content."""

from __future__ import annotations

from collections.abc import Callable
from typing import IO, NamedTuple

from .._errors import InputError
from .binary import matlab, numpy_arrays, petsc_binary
from .containers import peek
from .entries import Stored
from .request import Request
from .text import matrix_market

_HEAD_BYTES = 1 << 16


class Format(NamedTuple):
    title: str
    recognizes: Callable[[bytes], bool]
    read: Callable[[IO[bytes], Request], Stored]


PETSC_BINARY = Format("PETSc binary", petsc_binary.recognizes, petsc_binary.read)
# The first that recognizes a file reads it, so those with the weakest marks come last.
_FORMATS = (
    Format(".npy", numpy_arrays.is_npy, numpy_arrays.read_npy),
    Format(".npz", numpy_arrays.is_npz, numpy_arrays.read_npz),
    PETSC_BINARY,
    Format("MATLAB", matlab.recognizes, matlab.read),
    Format("Matrix Market", matrix_market.recognizes, matrix_market.read),
)


def identify(stream: IO[bytes], request: Request) -> Format:
    head = peek(stream, _HEAD_BYTES)
    if not head.strip():
        raise InputError("the file is empty")
    for known in _FORMATS:
        if known.recognizes(head):
            return known
    raise InputError("it is in none of the formats that are read")
