"""MATLAB's -v7.3 files, which are HDF5."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import scipy.sparse

from ..._errors import InputError
from ..entries import Stored, checked
from ..request import Request

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def recognizes(head: bytes) -> bool:
    """MATLAB puts a header of its own before HDF5's."""
    return head.startswith((b"MATLAB 7.3", _SIGNATURE)) or head.startswith(_SIGNATURE, 512)


def read(stream: IO[bytes], request: Request) -> Stored:
    try:
        import h5py
    except ImportError:
        raise InputError("MATLAB's -v7.3 format needs h5py: pip install h5py") from None

    with h5py.File(stream, "r") as file:
        variables = dict(_members(file))
        for name, variable in list(variables.items()):
            if _class_of(variable) == "struct":
                variables |= {f"{name}.{field}": value for field, value in _members(variable)}
        shapes = {name: _shape(item) for name, item in variables.items() if _is_numeric(item)}
        if not shapes:
            raise InputError("it is HDF5, but holds no matrix as MATLAB's save -v7.3 writes one")
        name = request.choose_variable(shapes)
        variable, shape = variables[name], shapes[name]
        if not _is_sparse(variable):
            request.budget.require(shape, math.prod(shape))
            return Stored(_load(variable).T)  # MATLAB's arrays go by columns
        return Stored(_load_sparse(dict(_members(variable)), shape, request))


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Never through a link, which could lead to another file."""
    import h5py

    for name in group:
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def _class_of(variable: Any) -> str:
    name = variable.attrs.get("MATLAB_class", "")
    return name.decode("ascii", "replace") if isinstance(name, bytes) else str(name)


def _is_sparse(variable: Any) -> bool:
    return "MATLAB_sparse" in variable.attrs


def _is_numeric(variable: Any) -> bool:
    # An empty array is stored as the list of its dimensions.
    if "MATLAB_object_decode" in variable.attrs or variable.attrs.get("MATLAB_empty", 0):
        return False
    return _is_sparse(variable) or (
        _class_of(variable).startswith(_NUMERIC_CLASSES) and hasattr(variable, "dtype")
    )


def _shape(variable: Any) -> tuple[int, ...]:
    if not _is_sparse(variable):
        return tuple(variable.shape[::-1])
    height = np.asarray(variable.attrs["MATLAB_sparse"]).item()
    return int(height), len(dict(_members(variable))["jc"]) - 1


def _load_sparse(parts: dict[str, Any], shape: tuple[int, ...], request: Request) -> Any:
    # A matrix of zeros has only its column pointers.
    filled = [parts[key] for key in ("data", "ir") if key in parts]
    request.budget.require(shape, max(part.size for part in (*filled, parts["jc"])))
    values, rows = map(_load, filled) if filled else (np.zeros(0), np.zeros(0, np.int64))
    pointers = _load(parts["jc"])
    if rows.dtype.kind not in "iu" or pointers.dtype.kind not in "iu":
        raise InputError("the file is damaged: the indices of its sparse matrix are not integers")
    indices = rows.astype(np.int64), pointers.astype(np.int64)
    return checked(scipy.sparse.csc_matrix((values, *indices), shape))


def _load(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise InputError("its entries lie in other files, which are not read")
    is_complex = dataset.dtype.names == ("real", "imag")
    if (dataset.dtype["real"] if is_complex else dataset.dtype).kind not in "biufc":
        raise InputError(f"it must hold numbers, not values of type {dataset.dtype}")
    stored = dataset[()]
    return stored["real"] + 1j * stored["imag"] if is_complex else stored
