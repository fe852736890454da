"""PETSc is not thread-safe, and its options are global, so the package's calls take turns."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class _Turn:
    thread: int
    open_to_others: bool = False


# Turns nest and never interleave, as PETSc keeps stacks of error handlers and of calls.
_turns: list[_Turn] = []
_changed = threading.Condition()


@contextmanager
def turn() -> Iterator[None]:
    """Wait until no other thread's call is running."""
    mine = _Turn(threading.get_ident())
    with _changed:
        _changed.wait_for(
            lambda: not _turns or _turns[-1].open_to_others or _turns[-1].thread == mine.thread
        )
        _turns.append(mine)
    try:
        yield
    finally:
        with _changed:
            _turns.pop()
            _changed.notify_all()


@contextmanager
def interlude() -> Iterator[None]:
    """Within a turn, let other threads in: the user's code may be waiting for one of them."""
    with _changed:
        mine = _turns[-1]
        mine.open_to_others = True
        _changed.notify_all()
    try:
        yield
    finally:
        with _changed:
            mine.open_to_others = False
            _changed.wait_for(lambda: _turns[-1] is mine)
