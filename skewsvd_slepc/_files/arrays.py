"""MATLAB .mat, SciPy .npz and NumPy .npy files. Nothing is ever unpickled."""

from __future__ import annotations

import math
import zipfile
from typing import IO, Any

import scipy.io
import scipy.sparse
from numpy.lib import format as npy_format

from .._errors import InputError
from .containers import choose, peek
from .limits import Budget

_MATLAB_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")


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
        budget.require((1, 1), max(map(math.prod, shapes.values())))
        with archive.open("shape.npy") as content:
            shape = tuple(npy_format.read_array(content, allow_pickle=False).tolist())
    budget.require(shape, math.prod(shapes["data"]))
    stream.seek(0)
    return _checked(scipy.sparse.load_npz(stream))


def read_mat(stream: IO[bytes], name: str | None, budget: Budget) -> Any:
    if peek(stream).startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's -v7.3 format is HDF5, which is not read. Save with -v7")
    variables = {variable: (shape, kind) for variable, shape, kind in scipy.io.whosmat(stream)}
    fields: dict[str, Any] = {}
    for variable, (shape, kind) in variables.items():
        if kind == "struct" and math.prod(shape) == 1:
            record = _load_variable(stream, variable).flat[0]
            fields |= {f"{variable}.{field}": record[field] for field in record.dtype.names or ()}
    shapes = {
        key: shape for key, (shape, kind) in variables.items() if kind.startswith(_MATLAB_NUMBERS)
    }
    shapes |= {key: value.shape for key, value in fields.items() if value.dtype.kind in "biufc"}
    # MATLAB stores scalars and vectors as matrices too.
    matrices = [
        key for key, shape in shapes.items() if len(shape) == 2 and (min(shape) > 1 or key == name)
    ]
    matrices = matrices or [key for key, shape in shapes.items() if len(shape) == 2]
    chosen = choose(matrices, name, [key for key in matrices if key == "Problem.A"])
    dense = chosen in variables and variables[chosen][1] not in ("sparse", "logical")
    budget.require(shapes[chosen], math.prod(shapes[chosen]) * dense)
    return _checked(fields[chosen] if chosen in fields else _load_variable(stream, chosen))


def _load_variable(stream: IO[bytes], variable: str) -> Any:
    stream.seek(0)
    return scipy.io.loadmat(stream, variable_names=[variable])[variable]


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


def _checked(matrix: Any) -> Any:
    """SciPy trusts the indices of a compressed format unless asked not to."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
