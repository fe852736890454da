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
    """Events do not outlive PetscFinalize, but Python may. So each solver looks them up anew."""
    logged.cache_clear()
