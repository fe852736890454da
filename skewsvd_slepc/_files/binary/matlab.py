"""MATLAB's .mat files of versions 4 to 7. Variables that are not the matrix do not matter."""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple

import scipy.io
import scipy.sparse

from ..._errors import InputError
from ..containers import peek
from ..entries import Stored, checked
from ..limits import BYTES_PER_ENTRY, Budget
from ..request import Request

_HEADER_BYTES = 128
_ORDERS = {b"IM": "<", b"MI": ">"}
_ARRAY, _COMPRESSED = 14, 15
_DATA_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_STRUCT, _CHARACTERS, _SPARSE, _NUMERIC_CLASSES = 2, 4, 5, range(5, 16)
_IS_COMPLEX = 0x800
_NUMERIC_KINDS = ("double", "single", "sparse", "logical", "int", "uint")


class _Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]
    kind: str
    load: Callable[[], Any]


def recognizes(head: bytes) -> bool:
    return head[124:128] in (b"\0\1IM", b"\1\0MI") or _is_version_4(head)


def read(stream: IO[bytes], request: Request) -> Stored:
    name = request.name
    variables: dict[str, _Variable] = {}
    unreadable: dict[str, Exception] = {}
    listing = (
        _version_4(stream) if _is_version_4(peek(stream)) else _version_5(stream, request.budget)
    )
    for variable in listing:
        if variable.kind.startswith(_NUMERIC_KINDS):
            variables[variable.name] = variable
        elif variable.kind == "struct" and (name is None or name.startswith(f"{variable.name}.")):
            try:
                variables |= {field.name: field for field in _numeric_fields(variable)}
            except Exception as error:  # SciPy fails in many ways on objects that it does not know
                unreadable[variable.name] = error
    for key, failure in unreadable.items():
        if name is not None or key == "Problem" or not variables:
            raise failure
        request.warn(f"the struct {key} cannot be read, and is skipped")
    chosen = variables[request.choose_variable({key: v.shape for key, v in variables.items()})]
    dense = chosen.kind not in ("sparse", "logical")
    request.budget.require(chosen.shape, math.prod(chosen.shape) * dense)
    return Stored(checked(chosen.load()))


def _is_version_4(head: bytes) -> bool:
    """It has no signature, but a type code that tells the byte order, and a flag of 0 or 1."""
    if len(head) <= 20:
        return False
    for order, lowest_code in (("<", 0), (">", 1000)):
        code, _, _, imaginary, name_length = struct.unpack_from(f"{order}5I", head)
        if 0 <= code - lowest_code < 53 and imaginary < 2 and 0 < name_length < 4096:
            return True
    return False


def _version_4(stream: IO[bytes]) -> Iterator[_Variable]:
    for name, shape, kind in scipy.io.whosmat(stream):
        yield _Variable(name, shape, kind, partial(_load, stream, name))


def _version_5(stream: IO[bytes], budget: Budget) -> Iterator[_Variable]:
    """SciPy gets each variable as a file of its own, since it cannot even list an object."""
    header = stream.read(_HEADER_BYTES)
    order, start = _ORDERS[header[-2:]], _HEADER_BYTES

    def load(name: str, start: int, length: int, unpacked_bytes: int) -> Any:
        budget.require_entries(unpacked_bytes // BYTES_PER_ENTRY)
        stream.seek(start)
        element = stream.read(length)
        if struct.unpack_from(f"{order}I", element)[0] == _COMPRESSED:
            element = _unpacked(element[8:], unpacked_bytes)
        _check_tags(element, order)
        return _load(io.BytesIO(header + element), name)

    while tag := stream.read(8):
        if len(tag) < 8:
            raise InputError("the file is truncated")
        element_type, length = struct.unpack(f"{order}2I", tag)
        opening = tag + stream.read(min(length, 4096))
        if element_type == _COMPRESSED:
            opening = zlib.decompressobj().decompress(opening[8:], 4096)
        if length and len(opening) < 20:
            raise InputError("the file is truncated or damaged")
        matlab_class = struct.unpack_from(f"{order}I", opening, 16)[0] & 0xFF if length else 0
        if matlab_class == _STRUCT or matlab_class in _NUMERIC_CLASSES:
            name, shape, kind = scipy.io.whosmat(io.BytesIO(header + opening))[0]
            # Of a sparse matrix or a struct, only the unpacked size tells what it holds.
            size = struct.unpack_from(f"{order}I", opening, 4)[0]
            if not name.startswith("__"):  # the workspace of function handles and objects
                yield _Variable(name, shape, kind, partial(load, name, start, 8 + length, size))
        start = stream.seek(start + 8 + length)


def _unpacked(packed: bytes, size: int) -> bytes:
    """Some writers miscount the size and some leave out the checksum, but one has to hold."""
    stream = zlib.decompressobj()
    element = stream.decompress(packed, 2 * size + 4096)
    if not stream.eof and len(element) != 8 + size:
        raise InputError("the file is truncated or damaged (a compressed variable is not whole)")
    return element


def _check_tags(element: bytes, order: str) -> None:
    """SciPy crashes the process on data of an unknown type, so walk the tags as it will."""
    at = awaited = 0  # how many tags of data must follow
    while at + 8 <= len(element):
        kind, length = struct.unpack_from(f"{order}2I", element, at)
        if kind >> 16:  # up to four bytes fit into the tag itself
            kind, length = kind & 0xFFFF, 0
        if kind == _ARRAY and not awaited:
            if length:
                flags = struct.unpack_from(f"{order}I", element, at + 16)[0]
                has_data = flags & 0xFF == _CHARACTERS or flags & 0xFF in _NUMERIC_CLASSES
                # The dimensions, the name, any indices, and the real and imaginary parts.
                awaited = 3 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _IS_COMPLEX)
                awaited *= has_data
                kind, size = struct.unpack_from(f"{order}2I", element, at + 24)
                if has_data and (kind >> 16 or size) < 4:
                    raise InputError("the file is damaged: an array has no dimensions")
            at += 24 if length else 8
        elif kind in _DATA_TYPES:
            at, awaited = at + 8 + length + -length % 8, max(awaited - 1, 0)
        else:
            raise InputError(f"the file is damaged: it has data of the unknown type {kind}")


def _numeric_fields(variable: _Variable) -> Iterator[_Variable]:
    if math.prod(variable.shape) != 1:
        return
    records = variable.load()
    for field in records.dtype.names or ():
        value = records.flat[0][field]
        if hasattr(value, "dtype") and value.dtype.kind in "biufc":
            kind = "sparse" if scipy.sparse.issparse(value) else "double"
            yield _Variable(f"{variable.name}.{field}", value.shape, kind, partial(checked, value))


def _load(stream: IO[bytes], name: str) -> Any:
    stream.seek(0)
    return scipy.io.loadmat(stream, variable_names=[name])[name]
