"""The bridge's C functions, and Python objects for the handles that it passes."""

import ctypes
import functools
from ctypes import c_char_p, c_double, c_int, c_longlong, c_void_p
from types import ModuleType
from typing import Any

from petsc4py import PETSc

# Each function's name here lacks the prefix skewsvd_. All return a PETSc error code.
_ARGUMENTS: dict[str, list[Any]] = {
    "register": [],
    "option": [c_void_p, c_char_p, c_char_p, c_char_p, c_char_p, c_int, c_void_p],
    "option_used": [c_char_p, c_void_p],
    "option_of": [c_void_p, c_char_p, c_char_p, c_int, c_void_p],
    "share_options": [c_void_p, c_void_p],
    "print": [c_void_p, c_char_p],
    "can_factor": [c_void_p, c_char_p, c_int, c_void_p],
    "claims_diagonal": [c_void_p, c_void_p],
    "wrapped_matrix": [c_void_p, c_int, c_void_p],
    "product_is_replaced": [c_void_p, c_void_p],
    "log_reductions": [c_double],
    "basis_columns": [c_void_p, c_void_p],
    "blocks": [c_void_p, c_void_p, c_void_p, c_void_p],
    "lend_rows": [c_void_p, c_void_p],
    "find_event": [c_char_p, c_void_p],
    "log_event": [c_int, c_int],
    "st_preconditioner": [c_void_p, c_int, c_void_p],
    "object_id": [c_void_p, c_void_p],
    "ksp_is_monitored": [c_void_p, c_void_p],
    "ksp_free_vectors": [c_void_p],
}
for _query in ("matrix", "is_set_up", "redundant_ksp"):
    _ARGUMENTS[f"pc_{_query}"] = [c_void_p, c_void_p]
for _part in ("set_up_routine", "subdomains", "fields"):
    _ARGUMENTS[f"pc_has_{_part}"] = [c_void_p, c_void_p]
# The glue to each of SLEPc's classes has these, under names such as skewsvd_eps_store.
_ARGUMENTS_IN_EACH_CLASS: dict[str, list[Any]] = {
    "invalidate": [c_void_p],
    "errors": [c_void_p, c_int, c_void_p, c_void_p, c_void_p],
    "store": [c_void_p, c_int, c_int, c_int, c_int, c_void_p, c_void_p],
    "checkpoint": [c_void_p, c_int, c_int, c_void_p],
    "ask_for_all": [c_void_p, c_void_p],
    "threshold": [c_void_p, c_void_p, c_void_p],
}

_bridges: list[ctypes.CDLL] = []


class Dimensions(ctypes.Structure):
    """Mirrors Dimensions in _plugin/plugin.h."""

    _fields_ = tuple((name, c_longlong) for name in ("values", "ncv", "mpd", "max_it"))


def load(path: str) -> ctypes.CDLL:
    """Open the bridge at this path, and direct all later calls to it."""
    # PyDLL, so that an exception from a user's Python callback comes through as itself.
    bridge = ctypes.PyDLL(path)
    _bridges.append(bridge)
    _function.cache_clear()
    return bridge


def loaded() -> ctypes.CDLL:
    return _bridges[-1]


def is_loaded() -> bool:
    return bool(_bridges)


@functools.cache
def _function(name: str) -> Any:
    function = getattr(loaded(), f"skewsvd_{name}")
    operation = name.partition("_")[2]
    function.argtypes = (
        _ARGUMENTS[name] if name in _ARGUMENTS else _ARGUMENTS_IN_EACH_CLASS[operation]
    )
    return function


def call(name: str, *arguments: Any) -> None:
    """Call the C function skewsvd_<name>, and raise its error if it fails."""
    check(_function(name)(*arguments))


def check(code: int) -> None:
    """Raise the PETSc.Error for a nonzero code."""
    if code:
        # Raises the PETSc.Error with its message, which the constructor would not attach.
        ctypes.PYFUNCTYPE(c_int, c_int)(exported(PETSc, "PyPetscError_Set"))(code)


def ask(name: str, *arguments: Any) -> int:
    """Call a function whose last argument receives its answer."""
    answer = c_int()
    call(name, *arguments, ctypes.byref(answer))
    return answer.value


def threshold(kind: str, handle: int) -> tuple[float, bool] | None:
    """Return the threshold of SLEPc's stopping test and whether it is relative, or None."""
    value = c_double()
    state = ask(f"{kind}_threshold", handle, ctypes.byref(value))
    return (value.value, state > 1) if state else None


_capsule_name = ctypes.PYFUNCTYPE(c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_Constructor = ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p)


def wrap(module: ModuleType, constructor: str, handle: int) -> Any:
    """Return a Python object with a new reference to the handle, by a constructor's C name."""
    return _Constructor(exported(module, constructor))(handle)


def exported(module: ModuleType, name: str) -> int:
    """Return the address of a function in the C API of a Cython module."""
    return _capsule_pointer(module.__pyx_capi__[name], signature(module, name))


def signature(module: ModuleType, name: str) -> bytes:
    """Return the C declaration of a function in the C API of a Cython module."""
    return _capsule_name(module.__pyx_capi__[name])
