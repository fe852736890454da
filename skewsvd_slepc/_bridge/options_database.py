"""An object's options, and changes to PETSc's global ones that leave no trace."""

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from petsc4py import PETSc

from . import library

_ABSENT = object()
_LONGEST_VALUE = 256  # bytes; only names and numbers are read
_replaced: list[dict[str, object]] = []  # what each change that is in force has hidden


@contextmanager
def temporary_options(values: Mapping[str, object], override: bool = True) -> Iterator[None]:
    """Set options, named without the dash. With override off, those already set win."""
    database = PETSc.Options()
    before = {
        name: database.getString(name, "") or None if database.hasName(name) else _ABSENT
        for name in values
        if override or not database.hasName(name)
    }
    _replaced.append(before)
    try:
        _assign({name: values[name] for name in before})
        yield
    finally:
        _assign(_replaced.pop())


@contextmanager
def programs_own_options() -> Iterator[None]:
    """Hide the temporary options of calls that are still running."""
    used = [name for before in _replaced for name in before if was_used(name)]
    with ExitStack() as undone:
        for name in used:
            undone.callback(PETSc.Options().hasName, name)  # marks it as used again
        for before in _replaced[::-1]:
            undone.enter_context(temporary_options(before))
        yield


def option_of(owner: PETSc.Object, name: str) -> str | None:
    """Return an option's text or None, with the owner's prefix and from the owner's database."""
    value = ctypes.create_string_buffer(_LONGEST_VALUE)
    given = library.ask("option_of", owner.handle, f"-{name}".encode(), value, len(value))
    return value.value.decode(errors="replace") if given else None


def was_used(name: str) -> bool:
    return bool(library.ask("option_used", name.encode()))


def _assign(values: Mapping[str, object]) -> None:
    database = PETSc.Options()
    for name, value in values.items():
        if value is _ABSENT:
            database.delValue(name)
        else:
            database.setValue(name, value)
