"""Rows of numbers from text, each with the line that it came from."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError

_LINES_PER_CHUNK = 100_000
# Fortran's D exponents, and the end-of-file mark of old DOS editors.
_SPELLINGS = str.maketrans("dD\x1a", "ee ")


class Table(NamedTuple):
    numbers: NDArray[np.float64]
    lines: NDArray[np.int64]

    def refuse(self, wrong: NDArray[np.bool_] | np.bool_, complaint: str) -> None:
        """Raise for the first wrong row, if there is one."""
        if wrong.any():
            row = int(np.argmax(wrong))
            shown = " ".join(f"{number:.15g}" for number in self.numbers[row])
            raise InputError(f"line {self.lines[row]}: {complaint}: '{shown[:100]}'")

    def refuse_non_finite(self) -> None:
        self.refuse(~np.isfinite(self.numbers).all(axis=1), "NaN or Inf")

    def require_count(self, expected: int, what: str = "entries") -> None:
        count = len(self.lines)
        if count < expected:
            where = f" after line {self.lines[-1]}" if count else ""
            raise InputError(f"the file is truncated{where}: it has {count} {what} of {expected}")
        self.refuse(np.arange(count) >= expected, f"more {what} than the header's {expected}")


def content_of(line: str) -> str:
    return line.partition("%")[0].strip()


def read_table(text: Iterator[str], first_line: int, columns: int, most_rows: int) -> Table:
    """Read to the end, or until there are more than most_rows. Skips comments and blank lines."""
    numbers: list[NDArray[np.float64]] = [np.empty((0, columns))]
    lines: list[NDArray[np.int64]] = [np.empty(0, np.int64)]
    count = 0
    while count <= most_rows and (chunk := list(itertools.islice(text, _LINES_PER_CHUNK))):
        joined = "".join(chunk).translate(_SPELLINGS)
        contents = [
            content_of(line) if "%" in line else line.strip() for line in joined.split("\n")
        ]
        rows = list(filter(None, contents))
        if rows:
            lines.append(first_line + np.flatnonzero(np.fromiter(map(bool, contents), bool)))
            try:
                numbers.append(_parse(rows, columns))
            except ValueError:
                line = int(lines[-1][_first_bad_row(rows, columns)])
                raise _complaint(line, chunk[line - first_line], columns) from None
        first_line += len(chunk)
        count += len(rows)
    return Table(np.concatenate(numbers), np.concatenate(lines))


def _parse(rows: list[str], columns: int) -> NDArray[np.float64]:
    numbers = np.loadtxt(rows, comments=None, ndmin=2)
    if numbers.shape != (len(rows), columns):
        raise ValueError
    return numbers


def _first_bad_row(rows: list[str], columns: int) -> int:
    start, stop = 0, len(rows)
    while stop - start > 1:
        middle = (start + stop) // 2
        try:
            _parse(rows[start:middle], columns)
            start = middle
        except ValueError:
            stop = middle
    return start


def _complaint(line: int, text: str, columns: int) -> InputError:
    hint = ""
    if "," in text:
        hint = " (numbers need a decimal point, and spaces between them)"
    elif not text.endswith("\n") and len(text.split()) <= columns:
        hint = " (the file ends here, so it may be truncated)"
    expected = f"{columns} numbers" if columns > 1 else "one number"
    return InputError(f"line {line}: expected {expected}, found {text.strip()[:60]!r}{hint}")
