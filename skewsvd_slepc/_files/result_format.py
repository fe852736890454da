"""What the writer and the readers of our own files agree on. docs/files.md defines them."""

from __future__ import annotations

import json
from typing import Any

from .._errors import InputError

FORMAT_VERSION = 1
# PETSc's binary format has no text, so labels travel as an index set of the bytes of this JSON.
LABELS_OPENING = b'{"labels": ['


def require_known_version(version: Any) -> None:
    if version != FORMAT_VERSION:
        raise InputError(f"it is a result of format version {version}; update skewsvd-slepc")


def encode_labels(labels: list[str]) -> bytes:
    return json.dumps({"labels": labels}).encode("ascii")


def decode_labels(content: bytes, count: int) -> list[str]:
    labels: list[str] = json.loads(content)["labels"]
    if len(labels) != count or not all(isinstance(label, str) for label in labels):
        raise InputError("the file is damaged: its labels do not fit its matrix")
    return labels
