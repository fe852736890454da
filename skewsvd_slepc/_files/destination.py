"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .._errors import InputError
from .._vectors.team import Team


def check_writable(path: Path, protected: Sequence[Path], team: Team) -> None:
    """Collective. Refuse now what could not be written, or must not be, after a long solve."""
    with team:
        if team.rank:
            return
        for other in protected:
            if path.resolve() == other.resolve() or (
                path.exists() and other.exists() and path.samefile(other)
            ):
                raise InputError(f"cannot write {path}: it would overwrite {other}")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is a directory or a device, not a file")
        os.rmdir(_staging_folder(path))


@contextmanager
def atomically(path: Path, team: Team) -> Iterator[Path]:
    """Collective. Yields the name to write to, which becomes `path` if all goes well."""
    folder = None
    with team:
        if team.rank == 0:
            folder = _staging_folder(path)
    staged = Path(team.comm.bcast(folder), "staged")
    try:
        with team, _writing(path):
            yield staged
        with team, _writing(path):
            if team.rank == 0:
                with staged.open("rb") as written:
                    os.fsync(written.fileno())
                os.replace(staged, path.resolve())
    finally:
        if team.rank == 0:
            shutil.rmtree(staged.parent, ignore_errors=True)


def _staging_folder(path: Path) -> str:
    # A folder, so that the .info file that PETSc writes beside its own goes away with it.
    with _writing(path):
        return tempfile.mkdtemp(prefix=".skewsvd-", dir=path.resolve().parent)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
