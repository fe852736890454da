"""Which columns of an edge list hold the nodes and the weights, and where the edges begin."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..._errors import InputError
from ..request import Request
from . import cells
from .margins import is_text
from .spelling import is_number

_SUFFIX = r"[ _]?(node)?[ _]?(id)?"
_SOURCE = re.compile(rf"(source|src|from|origin|start|winner|node[ _]?1){_SUFFIX}", re.I)
_TARGET = re.compile(rf"(target|tgt|dst|to|dest|destination|end|loser|node[ _]?2){_SUFFIX}", re.I)
_SPACED_NUMBERS = re.compile(r"\s*\d+( +\d+\t|\t\d+ +)[\d.eE+-]+\s*$|\s*\d+ +\d+\s*$")
_WEIGHT = re.compile(r"weights?|w|value|count", re.I)
_NO_WEIGHT = re.compile(r"|id|index|type|label|year|date.*|time|timestamp", re.I)


class Columns(NamedTuple):
    delimiter: str | None
    width: int
    used: tuple[int, ...]  # the source's, the target's and any weight's
    first_line: int
    header: list[str]
    # Two names that may be a header: only the other edges can tell.
    doubtful: list[str]


def find_columns(sample: Sequence[tuple[int, str]], request: Request) -> Columns:
    if request.header not in (None, "row", "none"):
        raise InputError("an edge list has a header row or none: say --header row or --header none")
    delimiter = cells.find_delimiter(sample)
    # Between numbers, some lists have both tabs and spaces.
    if delimiter == "\t" and any(_SPACED_NUMBERS.match(line) for _, line in sample):
        delimiter = None
    rows = [(number, cells.split(line, delimiter)) for number, line in sample]
    count = Counter(len(row) for _, row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    start = _find_header(rows, count, request)
    if start is None:
        if count not in (2, 3):
            raise _wrong_count(count)
        while len(rows) > 1 and _is_title(rows[0][1], count) and _only_numbers(rows[1:][-3:]):
            line, title = rows.pop(0)
            request.warn(f"line {line} is taken as a title: {' '.join(title)[:60]!r}")
        first = rows[0][1]
        # pandas numbers the columns that have no names.
        numbered = delimiter == "," and first == ["0", "1", "2"][:count]
        named = count == len(first) == 2 and all(map(is_text, first))
        doubtful = first[:2] if (named or numbered) and request.header is None and rows[1:] else []
        return Columns(delimiter, count, (0, 1, 2)[:count], rows[0][0], [], doubtful)
    line, header = rows[start]
    if len(header) == count - 1 and count > 2 and _by_name(header):
        header = ["", *header]  # R leaves the name of its row numbers out
    if delimiter is not None and len(header) > count:
        count = len(header)  # the last columns are empty
    used = _used_columns(header, count)
    unused = [name for at, name in enumerate(header[:count]) if name and at not in used]
    if unused:
        request.warn(f"these columns are not used: {', '.join(unused)}")
    return Columns(delimiter, count, used, line + 1, header, [])


def _find_header(rows: list[tuple[int, list[str]]], count: int, request: Request) -> int | None:
    """Its position, below any title."""
    if request.header == "none":
        return None
    numeric_nodes = all(map(is_number, rows[-1][1][:2]))
    for position, (_, row) in enumerate(rows[:5]):
        filled = [cell for cell in row if cell]
        following = rows[position + 1][1] if position + 1 < len(rows) else []
        if _by_name(row) and all(map(is_text, filled)):
            return position
        words = not any(map(is_number, row))
        misfit = len(row) != count and (numeric_nodes or len(row) == 1 or _by_name(following))
        above_header = numeric_nodes and following and not any(map(is_number, following))
        if (misfit or above_header) and filled and is_text(filled[0]):
            continue
        if len(row) != count:
            break
        if request.header == "row" or (not row[0] and all(row[1:]) and following):
            return position
        if words and (numeric_nodes or (count > 2 and is_text(row[-1]) and row[-1][0].isalpha())):
            return position
        break
    return 0 if request.header == "row" else None


def _only_numbers(rows: list[tuple[int, list[str]]]) -> bool:
    return all(is_number(cell) for _, row in rows for cell in row)


def _is_title(row: list[str], count: int) -> bool:
    """Above lines of nothing but numbers. One that could be an edge is none."""
    return len(row) != count and bool(row) and is_text(row[0]) and row[0][0].isalpha()


def _by_name(header: list[str]) -> tuple[int, int] | None:
    sources = [at for at, name in enumerate(header) if _SOURCE.fullmatch(name)]
    targets = [at for at, name in enumerate(header) if _TARGET.fullmatch(name)]
    return (sources[0], targets[0]) if len(sources) == len(targets) == 1 else None


def _used_columns(header: list[str], count: int) -> tuple[int, ...]:
    header = (header + ["?"] * count)[:count]
    # pandas and R write their row numbers under an empty name.
    named = [at for at in range(count) if at or not re.fullmatch(r"|index", header[0], re.I)]
    nodes = _by_name(header)
    if nodes is None and len(named) not in (2, 3):
        raise _wrong_count(len(named))
    nodes = nodes or (named[0], named[1])
    rest = [at for at in named if at not in nodes and not _NO_WEIGHT.fullmatch(header[at])]
    weights = [at for at in rest if _WEIGHT.fullmatch(header[at])] or rest
    if len(weights) > 1:
        raise InputError(
            f"the weight may be any of {', '.join(header[at] for at in weights)}. Name one "
            "column 'weight', or remove the others"
        )
    return (*nodes, *weights)


def _wrong_count(count: int) -> InputError:
    return InputError(
        f"an edge has two nodes and perhaps a weight, but the lines have {count} "
        f"column{'s' * (count != 1)}. Remove any others, or name them in a header: source, target, "
        "weight"
    )
