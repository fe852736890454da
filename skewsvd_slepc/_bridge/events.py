"""The phases that -log_view lists."""

from collections.abc import Iterator
from contextlib import contextmanager

from . import library


@contextmanager
def logged(phase: str) -> Iterator[None]:
    name = f"SSLBD{phase}".encode()
    library.call("log_event", name, True)
    try:
        yield
    finally:
        library.call("log_event", name, False)
