"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is ever unpickled."""

from __future__ import annotations

import math
import zipfile
from typing import IO, Any

import numpy as np
import scipy.sparse
from numpy.lib import format as npy_format

from ..._errors import InputError
from ..entries import Stored, checked
from ..request import Request
from ..result_format import require_known_version

_PICKLED = (
    "it holds pickled Python objects, which are never loaded. Save a sparse matrix with "
    "scipy.sparse.save_npz"
)


def is_npy(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def is_npz(head: bytes) -> bool:
    return head.startswith((b"PK\3\4", b"PK\5\6"))


def read_npy(stream: IO[bytes], request: Request) -> Stored:
    request.choose_position()
    return Stored(_read_array(stream, request))


def read_npz(stream: IO[bytes], request: Request) -> Stored:
    with zipfile.ZipFile(stream) as archive:
        shapes, pickled = _list_arrays(archive, request)

        def load(key: str) -> Any:
            with archive.open(f"{key}.npy") as content:
                return npy_format.read_array(content, allow_pickle=False)

        is_sparse = {"format", "shape", "data"} <= shapes.keys()
        is_result = {"format_version", "U", "V"} <= shapes.keys()
        if is_result and request.vector_size is not None and request.name is None:
            request.budget.require_entries(sum(map(math.prod, shapes.values())))
            require_known_version(load("format_version"))
            planes = np.stack([load("U"), load("V")], axis=2)
            return Stored(planes.reshape(len(planes), 2 * planes.shape[1]))
        if not is_sparse:
            matrices = [key for key, shape in shapes.items() if len(shape) == 2]
            if request.name in pickled or (pickled and not matrices):
                raise InputError(_PICKLED)
            with archive.open(f"{request.choose(matrices)}.npy") as content:
                return Stored(_read_array(content, request))
        if pickled:
            raise InputError(_PICKLED)
        request.choose_position()
        request.budget.require_entries(max(map(math.prod, shapes.values())))
        request.budget.require(tuple(load("shape").tolist()), math.prod(shapes["data"]))
    stream.seek(0)
    return Stored(checked(scipy.sparse.load_npz(stream)))


def _list_arrays(
    archive: zipfile.ZipFile, request: Request
) -> tuple[dict[str, tuple[int, ...]], set[str]]:
    """The shapes of the plain arrays, and the names of the pickled ones."""
    members = [member for member in archive.namelist() if member.endswith(".npy")]
    if not members:
        raise InputError(
            "it is a zip archive, but not NumPy's. Unpack it or, if it is a spreadsheet, save it "
            "as CSV"
        )
    shapes, pickled = {}, set()
    for member in members:
        with archive.open(member) as content:
            shape, dtype = _read_header(content, request)
        if dtype.hasobject:
            pickled.add(member.removesuffix(".npy"))
        else:
            shapes[member.removesuffix(".npy")] = shape
    return shapes, pickled


def _read_array(stream: IO[bytes], request: Request) -> Any:
    shape, dtype = _read_header(stream, request)
    if dtype.hasobject:
        raise InputError(_PICKLED)
    if dtype.kind not in "biufc":
        raise InputError(f"it must hold numbers, not values of type {dtype}")
    request.budget.require(shape, math.prod(shape))
    stream.seek(0)
    return npy_format.read_array(stream, allow_pickle=False).reshape(shape)


def _read_header(stream: IO[bytes], request: Request) -> tuple[tuple[int, ...], np.dtype[Any]]:
    if npy_format.read_magic(stream) == (1, 0):
        shape, _, dtype = npy_format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = npy_format.read_array_header_2_0(stream)
    is_column = len(shape) == 1 and request.vector_size is not None
    return ((*shape, 1) if is_column else tuple(shape)), dtype
