"""What the adapters share whose SLEPc class has an ST and lists eigenvalues."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .._bridge import library
from .._vectors.rounding import Array
from .settings.listing import Listing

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
