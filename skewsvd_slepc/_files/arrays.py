"""SciPy .npz and NumPy .npy files. Nothing is ever unpickled."""

from __future__ import annotations

import math
import zipfile
from typing import IO, Any

import scipy.sparse
from numpy.lib import format as npy_format

from .._errors import InputError
from .choice import choose, choose_position
from .limits import Budget


def read_npy(stream: IO[bytes], budget: Budget) -> Any:
    shape = _npy_shape(stream)
    budget.require(shape, math.prod(shape))
    stream.seek(0)
    return npy_format.read_array(stream, allow_pickle=False)


def read_npz(stream: IO[bytes], name: str | None, budget: Budget) -> Any:
    with zipfile.ZipFile(stream) as archive:
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as content:
                    shapes[member.removesuffix(".npy")] = _npy_shape(content)
        if not {"format", "shape", "data"} <= shapes.keys():
            chosen = choose([key for key, shape in shapes.items() if len(shape) == 2], name)
            with archive.open(f"{chosen}.npy") as content:
                return read_npy(content, budget)
        choose_position(1, name)
        budget.require((1, 1), max(map(math.prod, shapes.values())))
        with archive.open("shape.npy") as content:
            shape = tuple(npy_format.read_array(content, allow_pickle=False).tolist())
    budget.require(shape, math.prod(shapes["data"]))
    stream.seek(0)
    return checked(scipy.sparse.load_npz(stream))


def _npy_shape(stream: IO[bytes]) -> tuple[int, ...]:
    if npy_format.read_magic(stream) == (1, 0):
        shape, _, dtype = npy_format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = npy_format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded. Save a sparse matrix with "
            "scipy.sparse.save_npz"
        )
    return tuple(shape)


def checked(matrix: Any) -> Any:
    """SciPy trusts the indices of a compressed format unless asked not to."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
