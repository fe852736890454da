"""NumPy and SciPy input, checked and brought to double precision."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._errors import InputError


def real_array(values: Any, name: str) -> Any:
    """Return the values as float64, or refuse them by this name if they are not real numbers."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not values of type {array.dtype}")
    if array.dtype.kind == "c" and array.imag.any():
        raise InputError(
            f"{name} has complex entries: "
            "only real matrices are solved, and Hermitian ones that are i times a real one"
        )
    return np.asarray(array.real, dtype=np.float64)


def real_matrix(matrix: Any, name: str, sparse: bool = False) -> Any:
    """Return a float64 array or CSR matrix, or a LinearOperator as it is. The input is kept."""
    if isinstance(matrix, LinearOperator):
        return matrix
    if not scipy.sparse.issparse(matrix):
        matrix = real_array(matrix, name)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(
            f"{name} must be a matrix with rows and columns, not of shape {matrix.shape}"
        )
    if not scipy.sparse.issparse(matrix):
        return scipy.sparse.csr_matrix(matrix) if sparse else matrix
    # Converted first, as summing duplicates could overflow a small integer type.
    entries = matrix if matrix.format in ("csr", "coo") else matrix.tocoo()
    data = real_array(entries.data, name)
    layout = (
        (entries.indices, entries.indptr)
        if entries.format == "csr"
        else ((entries.row, entries.col),)
    )
    return scipy.sparse.csr_matrix((data, *layout), shape=matrix.shape)


def over_i(matrix: Any) -> Any:
    """Return H/i if the entries of H are imaginary, and else None."""
    if isinstance(matrix, LinearOperator):
        if matrix.dtype.kind != "c":
            return None
        image = matrix.matvec(np.random.default_rng(0).standard_normal(matrix.shape[1]))
        return matrix * -1j if _is_imaginary(image) else None
    if scipy.sparse.issparse(matrix):
        imaginary = matrix.dtype.kind == "c" and _is_imaginary(matrix.tocsr().data)
        return matrix.tocsr().imag if imaginary else None
    return np.imag(matrix) if _is_imaginary(np.asarray(matrix)) else None


def _is_imaginary(entries: Any) -> bool:
    return bool(entries.dtype.kind == "c" and entries.imag.any() and not entries.real.any())


def augment(matrix: Any) -> Any:
    """Return [[0, M], [-Mᵀ, 0]] for an array, a sparse matrix or a LinearOperator M."""
    if not isinstance(matrix, LinearOperator):
        return scipy.sparse.bmat([[None, matrix], [-matrix.T, None]], format="csr")
    rows, size = matrix.shape[0], sum(matrix.shape)

    def multiply(x: Any) -> Any:
        return np.concatenate([matrix.matvec(x[rows:]), -matrix.rmatvec(x[:rows])])

    return LinearOperator((size, size), matvec=multiply, dtype=np.float64)
