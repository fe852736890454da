"""The phases that -log_view lists."""

from collections.abc import Iterator
from contextlib import contextmanager

from petsc4py import PETSc


@contextmanager
def logged(phase: str) -> Iterator[None]:
    event = PETSc.Log.Event(f"SSLBD{phase}")
    event.begin()
    try:
        yield
    finally:
        event.end()
