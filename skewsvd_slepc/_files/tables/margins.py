"""Tells whether a table's first row and first column are labels or entries."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ..._errors import InputError
from ..request import Request
from .spelling import is_number


class Margins(NamedTuple):
    row: bool
    column: bool


HEADERS = {
    "none": Margins(False, False),
    "row": Margins(True, False),
    "column": Margins(False, True),
    "both": Margins(True, True),
}
# What people put on the diagonal of a table of pairwise comparisons.
BLANKS = frozenset(["", "-", "--", "–", "—", "x", "X", "×", "*", "NA", "NaN", "nan"])


def is_text(cell: str) -> bool:
    return cell not in BLANKS and not is_number(cell)


def counts(cells: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2, … or 1, 2, 3, …, as pandas and R number rows and columns."""
    return len(cells) > 1 and any(
        all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1)
    )


def find_margins(rows: list[list[str]], width: int, request: Request) -> Margins:
    top, side = rows[0], [row[0] for row in rows[1:]]
    if request.header is not None:
        return HEADERS[request.header]
    if not side:
        return Margins(False, is_text(top[0]) and len(top) > 1)
    # R, and pandas's to_string, leave the corner out.
    no_corner = len(top) == width - 1 and len(side) == len(top)
    named_rows = mostly_text(side) or mostly_text([top[0], *side])
    if no_corner and (mostly_text(top) or _are_ids(top)) and (named_rows or _are_ids(side)):
        return Margins(True, True)
    if mostly_text(top) or (mostly_text(top[1:]) and not is_number(top[0])):
        return Margins(True, named_rows or not top[0] or _is_index(side, width, request))
    if named_rows:
        return Margins(_is_numbered_header(top, side, width, request), True)
    if not is_number(top[0]):
        labelled = _has_corner(rows, side, width)
        return Margins(labelled, labelled)
    return _numbered_margin(top, [top[0], *side], width, request)


def mostly_text(cells: Sequence[str]) -> bool:
    """Mostly, so that one damaged number does not turn a row or column into labels."""
    return 2 * sum(map(is_text, cells)) > sum(cell not in BLANKS for cell in cells)


def _are_ids(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    return all(int(first) < int(second) for first, second in itertools.pairwise(cells))


def _has_corner(rows: list[list[str]], side: list[str], width: int) -> bool:
    """Where only the first cell is no number: it is a corner, or begins a blank diagonal."""
    top = rows[0][1:]
    alike = len(side) > 1 and (sorted(top) == sorted(side) or (counts(top) and counts(side)))
    diagonal = ("".join(row[at : at + 1]) for at, row in enumerate(rows))
    if len(rows) == width and BLANKS.issuperset(diagonal):
        if alike:
            _refuse_as_ambiguous("row and column", "both", "none")
        return False
    return alike or ((_are_ids(top) or width == 2) and _are_ids(side))


def _is_index(side: list[str], width: int, request: Request) -> bool:
    """Under a header of names, whether a first column of numbers labels the rows."""
    if request.vector_size is not None or width == len(side):
        return False
    if width == len(side) + 1 and counts(side):
        return True
    if (counts(side) and len(side) > 2) or (width == len(side) + 1 and _are_ids(side)):
        _refuse_as_ambiguous("column", "both", "row")
    return False


def _is_numbered_header(top: list[str], side: list[str], width: int, request: Request) -> bool:
    """Beside a column of names, whether a first row of numbers labels the columns."""
    if not top[0]:
        return True
    if width == len(side) + 2:  # square as it is
        return False
    if width == len(side) + 1 and counts(top[1:]):
        return True
    if (counts(top[1:]) and width > 3) or (width == len(side) + 1 and _are_ids(top[1:])):
        _refuse_as_ambiguous("row", "both", "column")
    return False


def _numbered_margin(top: list[str], first: list[str], width: int, request: Request) -> Margins:
    """In a table of nothing but numbers."""
    height = len(first)
    if request.vector_size is not None:
        return Margins(height == request.vector_size + 1 and (counts(top) or top == ["0"]), False)
    if height == width:
        return HEADERS["none"]
    for part, cells, surplus in (("row", top, height - width), ("column", first, width - height)):
        if counts(cells) and surplus == 1 and len(cells) > 2:
            request.warn(
                f"the first {part} only counts, and the rest is square, so it is taken as labels. "
                "If it holds entries, say --header none"
            )
            return HEADERS[part]
    for part, cells, other in (("row", top, height), ("column", first, width)):
        if counts(cells) and other > 1 and (len(cells) > 2 or other == len(cells) + 1):
            _refuse_as_ambiguous(part, part, "none")
    return HEADERS["none"]


def _refuse_as_ambiguous(part: str, if_labels: str, if_entries: str) -> None:
    raise InputError(
        f"the numbers in the first {part} may be labels or entries. Say --header {if_labels} if "
        f"they are labels, and --header {if_entries} if not"
    )
