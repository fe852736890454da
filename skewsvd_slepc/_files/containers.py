"""Opens compressed files, archives and text, by what they hold and not by their names."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import tarfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .choice import choose

_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def peek(stream: IO[bytes], count: int = 512) -> bytes:
    head = stream.read(count)
    stream.seek(0)
    return head


def open_content(cleanup: ExitStack, path: Path, name: str | None) -> tuple[IO[bytes], str | None]:
    """The bytes out of any compression and tar archive, and the name unless that used it up."""
    stream = _decompressed(cleanup, cleanup.enter_context(path.open("rb")))
    if peek(stream)[257:262] != b"ustar":
        return stream, name
    archive = cleanup.enter_context(tarfile.TarFile(fileobj=stream))
    members = {
        member.name: member
        for member in archive
        if member.isfile()
        and ".mtx" in member.name.lower()
        and not PurePosixPath(member.name).name.startswith("._")  # macOS's metadata
    }
    # SuiteSparse has NAME/NAME.mtx, beside right sides and coordinates.
    usual = [
        entry for entry in members if PurePosixPath(entry).stem == PurePosixPath(entry).parent.name
    ]
    by_file_name = [
        entry for entry in members if name in (PurePosixPath(entry).name, PurePosixPath(entry).stem)
    ]
    chosen = choose(list(members), by_file_name[0] if len(by_file_name) == 1 else name, usual)
    content = archive.extractfile(members[chosen])
    assert content is not None
    while stream.read(1 << 20):  # the checksum comes at the very end
        pass
    return _decompressed(cleanup, content), None


def as_text(stream: IO[bytes]) -> IO[str]:
    """Any line ends. Only comments can be outside ASCII, so a legacy code page needs no guess."""
    head = peek(stream, 4)
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and len(head) == 4 and head.count(0) == 2:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return io.TextIOWrapper(stream, encoding=encoding, errors="replace", newline=None)


def _decompressed(cleanup: ExitStack, stream: IO[bytes]) -> IO[bytes]:
    head = peek(stream)
    for magic, decompress in _DECOMPRESSORS.items():
        if head.startswith(magic):
            content: IO[bytes] = cleanup.enter_context(decompress(stream))
            return content
    return stream
