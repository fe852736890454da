"""The text that Octave's save writes by default."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
import scipy.sparse

from ..._errors import InputError
from ..entries import Stored
from ..request import Request
from . import triplets
from .lines import decode, lines_of
from .number_rows import Table, read_table

_KEYWORD = re.compile(r"\s*[#%]\s*(\w+):\s*(.*?)\s*$")
_MATRIX = re.compile(r"((float|complex|sparse|bool|diagonal|permutation|u?int\d+) )*matrix")
_HOLDS_FIELDS = ("scalar struct", "struct", "class", "function handle")
_WITHOUT_PARENTHESES = str.maketrans("(,)", "   ")


@dataclass
class _Variable:
    name: str
    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    dimensions: str = ""  # the line after "ndims"
    body: range = range(0)  # the numbers of its lines

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "").removeprefix("global ")

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            return tuple(self._whole(word, "dimensions") for word in self.dimensions.split())
        if "size" in self.keywords:
            return self.count("size"), self.count("size")
        return self.count("rows"), self.count("columns")

    @property
    def members(self) -> int:
        """How many of the variables that follow are its parts."""
        if self.kind == "cell":
            return math.prod(self.shape)
        has_fields = self.kind in _HOLDS_FIELDS and "length" in self.keywords
        return self.count("length") if has_fields else 0

    def count(self, keyword: str) -> int:
        return self._whole(self.keywords.get(keyword, ""), keyword)

    def _whole(self, word: str, what: str) -> int:
        if not re.fullmatch(r"\d{1,18}", word):
            raise InputError(f"line {self.line}: the header of {self.name} lacks its {what}")
        return int(word)


def recognizes(head: bytes) -> bool:
    kinds = "matrix|scalar|struct|cell|string|bool|range|function"
    marks = rf"\A\s*[#%] Created by Octave|^[ \t]*[#%]\s*name:.*\n\s*[#%]\s*type:.*({kinds})"
    return bool(re.search(marks, decode(head), re.MULTILINE))


def read(stream: IO[bytes], request: Request) -> Stored:
    variables = dict(_matrices(_variables(lines_of(stream))))
    chosen = variables[request.choose_variable({key: v.shape for key, v in variables.items()})]
    entries = _read_entries(stream, chosen, request)
    if "float" in chosen.kind:
        with np.errstate(over="ignore"):
            entries = entries.astype(np.complex64 if "complex" in chosen.kind else np.float32)
    return Stored(entries)


def _variables(lines: Iterator[str]) -> list[_Variable]:
    """All of them, the parts of structs and cells too, in the file's order."""
    variables: list[_Variable] = []
    current, text_bytes = None, 0
    for number, line in enumerate(lines, 1):
        if text_bytes > 0:  # a string, which may look like anything
            text_bytes -= len(line.encode(errors="surrogateescape"))
        elif keyword := _KEYWORD.match(line):
            key, value = keyword.groups()
            if key == "name":
                variables.append(current := _Variable(value, number))
            elif current is not None:
                if key == "type" and key in current.keywords:
                    raise InputError(f"line {number}: the file is damaged: a type has no name")
                current.keywords[key] = value
                if key == "length" and current.kind.endswith("string"):
                    text_bytes = current.count("length")
        elif current is None:
            if line.lstrip()[:1] not in ("", "#", "%"):
                raise InputError(f"line {number}: expected '# name:', found {line.strip()[:60]!r}")
        elif "ndims" in current.keywords and not current.dimensions:
            current.dimensions = line.strip()
        elif not line.isspace():
            current.body = range(current.body.start or number, number + 1)
    return variables


def _matrices(variables: list[_Variable]) -> Iterator[tuple[str, _Variable]]:
    """Those of the workspace, and the fields of its structs."""
    owner, fields, hidden = "", 0, 0
    for variable in variables:
        if not variable.kind:
            raise InputError(f"line {variable.line}: the header of {variable.name} lacks its type")
        if hidden:
            hidden += variable.members - 1
            continue
        if _MATRIX.fullmatch(variable.kind):
            yield (f"{owner}.{variable.name}" if fields else variable.name), variable
        if not fields and variable.kind == "scalar struct":
            owner, fields = variable.name, variable.members
        else:
            fields, hidden = max(fields - 1, 0), variable.members


def _read_entries(stream: IO[bytes], variable: _Variable, request: Request) -> Any:
    kind, shape = variable.kind, variable.shape
    height, width = shape
    parts = 2 if "complex" in kind else 1

    def table(columns: int, rows: int, entries: int) -> Table:
        request.budget.require(shape, entries)
        body = variable.body
        lines = itertools.islice(lines_of(stream), max(body.start - 1, 0), max(body.stop - 1, 0))
        plain = (line.translate(_WITHOUT_PARENTHESES) for line in lines) if parts == 2 else lines
        numbers = read_table(plain, body.start, columns, rows)
        numbers.require_count(rows, f"lines of {variable.name}")
        numbers.refuse_non_finite()
        return numbers

    if "sparse" in kind:
        entries = variable.count("nnz")
        return triplets.read_coordinates(
            table(2 + parts, entries, entries), (height, width), request
        )
    if "diagonal" in kind:
        diagonal = triplets.as_values(table(parts, min(shape), min(shape)).numbers)
        return scipy.sparse.csr_matrix((diagonal, (np.arange(min(shape)),) * 2), shape)
    if "permutation" in kind:
        return _permutation(table(1, height, height), variable)
    if "ndims" in variable.keywords:  # one entry to a line, by columns
        numbers = table(parts, height * width, height * width).numbers
        return triplets.as_values(numbers).reshape(shape, order="F")
    numbers = table(parts * width, height, height * width).numbers
    return triplets.as_values(numbers.reshape(-1, parts)).reshape(shape)


def _permutation(table: Table, variable: _Variable) -> Any:
    order, orientation = table.numbers[:, 0], variable.keywords.get("orient")
    if orientation not in ("r", "c") or (np.sort(order) != np.arange(1, len(order) + 1)).any():
        raise InputError(f"line {variable.line}: {variable.name} is not a permutation")
    rows = scipy.sparse.identity(len(order), format="csr")[order.astype(np.int64) - 1]
    return rows if orientation == "r" else rows.T
