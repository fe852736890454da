"""Which of a file's matrices is read. A name is never ignored in silence."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from .._errors import InputError

HOW_TO_CHOOSE = "--name (--mass-name for B)"


def choose(candidates: Sequence[str], name: str | None, usual: Sequence[str] = ()) -> str:
    """The matrix that the user named, or else the usual or the only one."""
    listing = ", ".join(candidates)
    if not candidates:
        raise InputError("it holds no matrix")
    if name is not None:
        if name not in candidates:
            raise InputError(f"it holds no matrix named {name}, only: {listing}")
        return name
    for choices in (usual, candidates):
        if len(choices) == 1:
            return choices[0]
    raise InputError(f"it holds several matrices: {listing}. Choose one with {HOW_TO_CHOOSE}")


def choose_position(count: int, name: str | None) -> int:
    """The index among `count` matrices without names, which the user counts from 1."""
    if not count:
        raise InputError("it holds no matrix")
    if name is None:
        return 0
    if name.isdecimal() and 1 <= int(name) <= count:
        return int(name) - 1
    if count > 1:
        raise InputError(
            f"it holds {count} matrices, and no matrix {name}. Give {HOW_TO_CHOOSE} a position "
            f"from 1 to {count}"
        )
    if name.isdecimal():
        raise InputError(f"it holds one matrix, and no matrix {name}")
    warnings.warn(f"the name {name} is not used: the file holds one unnamed matrix", stacklevel=1)
    return 0


def report_unread(matrices: int, others: bool = False) -> None:
    """Say that the first matrix was read only because no other was asked for."""
    if matrices > 1:
        warnings.warn(
            f"the file holds {matrices} matrices, and only the first is read. Choose one by its "
            f"position with {HOW_TO_CHOOSE}",
            stacklevel=1,
        )
    elif others:
        warnings.warn(
            "the file also holds vectors or other objects, which are not read", stacklevel=1
        )
