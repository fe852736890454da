"""What the adapters share whose SLEPc class has an ST and lists eigenvalues."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge import library
from .._search.driver import Outcome
from .._search.goal import per_value
from .._vectors.product import COMPLEX_BUILD
from .._vectors.rounding import Array
from .bases import fill_column, size_basis
from .settings.listing import Listing
from .settings.observer import SlepcObserver

# It stands for a zero that is to be inverted. A monitor squares the inverse, which stays finite.
_NEARLY_ZERO = 1e-150


def transformed_values(transform: SLEPc.ST, listing: Listing, sigma: Array) -> NDArray[Any]:
    """Return the eigenvalues as monitors expect them, since they undo the ST themselves."""
    shifted = listing.values(sigma) - transform.getShift()
    inverted = transform.getType() == SLEPc.ST.Type.SINVERT
    return 1 / np.where(shifted, shifted, _NEARLY_ZERO) if inverted else shifted


def preconditioner_matrix(transform: SLEPc.ST, index: int) -> PETSc.Mat | None:
    """Give the ST's KSP its defaults, and return the user's approximation to this operator."""
    handle = ctypes.c_void_p()
    library.call("st_preconditioner", transform.handle, index, ctypes.byref(handle))
    return library.wrap(PETSc, "PyPetscMat_New", handle.value) if handle.value else None


def publish_pairs(
    basis: SLEPc.BV,
    matrix: PETSc.Mat,
    row: Callable[[int], Array],
    outcome: Outcome,
    observer: SlepcObserver,
    iterations: int,
) -> None:
    """Store the eigenvalues and vectors. `row` gives the outcome's vectors in the user's layout."""
    listing = observer.listing
    sigma, errors = per_value(outcome.modes)
    listed, signs = listing.pick(sigma, outcome.complete), np.sign(listing.signed(sigma))
    size_basis(basis, matrix, len(listed))
    for column, index in enumerate(listed):
        sign = int(signs[index])
        first = index - (sign < 0)
        v, u = (row(first + k) for k in (0, abs(sign)))
        if sign and COMPLEX_BUILD:
            # For H = iA, the eigenvalue +σ belongs to A's -iσ.
            turn = 1j * sign * (1 if listing.unit == 1j else -1)
            fill_column(basis, column, u + turn * v, math.sqrt(0.5))
        else:
            fill_column(basis, column, u if sign > 0 else v)  # the bridge scales them later
    values = listing.values(sigma)[listed]
    observer.store(iterations, len(listed), outcome.reason, values, errors[listed])
