"""Changes to PETSc's global options that leave no trace."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from petsc4py import PETSc


@contextmanager
def temporary_options(values: Mapping[str, object], override: bool = True) -> Iterator[None]:
    """Set options, named without the dash. With override off, those already set win."""
    database = PETSc.Options()
    before = {name: database.getString(name, "") for name in values if database.hasName(name)}
    changed = [name for name in values if override or name not in before]
    try:
        for name in changed:
            database.setValue(name, values[name])
        yield
    finally:
        for name in changed:
            if name in before:
                database.setValue(name, before[name] or None)
            else:
                database.delValue(name)
