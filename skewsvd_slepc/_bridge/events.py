"""The phases that -log_view lists."""

import functools

from . import library


class _Phase:
    def __init__(self, name: str) -> None:
        self._event = library.ask("find_event", f"SSLBD{name}".encode())

    def __enter__(self) -> None:
        library.call("log_event", self._event, True)

    def __exit__(self, *_: object) -> None:
        library.call("log_event", self._event, False)


logged = functools.cache(_Phase)


def forget() -> None:
    """Have the events looked up anew, since they end with PetscFinalize and Python may not."""
    logged.cache_clear()
