"""The command line: our own --options, and PETSc's -options."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from .._errors import InputError

_FORMATS = (
    "Matrix Market, PETSc binary or ASCII, .mat, Octave text, Harwell-Boeing, .npz, .npy, a table "
    "(CSV) or an edge list; also compressed; - for standard input"
)


class UsageError(InputError):
    pass


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def split(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Ours, then PETSc's: those with one dash, each with the value that may follow it."""
    ours: list[str] = []
    theirs: list[str] = []
    awaits_value = False
    for word in words:
        is_petsc_option = word != "-h" and bool(re.match(r"-[A-Za-z]", word))
        is_value = awaits_value and not word.startswith("--") and word not in ("-h", "-")
        (theirs if is_petsc_option or is_value else ours).append(word)
        awaits_value = is_petsc_option
    return ours, theirs


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="skewsvd", description="Eigenpairs of real skew-symmetric matrices.")
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True)

    solve = commands.add_parser(
        "solve",
        help="find pairs of eigenvalues of a matrix in a file",
        epilog="PETSc options follow FILE, such as -svd_tol 1e-10 -svd_view; -help lists them. "
        "With --mass, --deflate or a request that factorizes, they begin with -eps_ in place of "
        "-svd_.",
    )
    _add_input(solve)
    add = solve.add_argument
    add("--pairs", type=int, metavar="K", help="how many conjugate pairs (default 1)")
    add("--smallest", action="store_true", help="the smallest pairs, by products alone")
    add("--shift-invert", action="store_true", help="the smallest pairs, by factorizing A")
    add("--nonzero", action="store_true", help="the smallest pairs that are not zero")
    add("--near", type=float, metavar="TAU", help="the pairs whose sigma is nearest this")
    add("--interval", type=float, nargs=2, metavar=("A", "B"), help="all with A <= sigma <= B")
    add("--deflate", type=Path, metavar="FILE", help="leave out these vectors, or this result's")
    add("--mass", type=Path, metavar="FILE", help="solve A x = lambda B x with this B")
    add("--mass-name", metavar="NAME", help="which matrix of that file")
    add("--mass-edges", action="store_true", help="that file is an edge list")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--output", type=Path, metavar="FILE", help="save values and vectors: .npz or .petsc")
    add("--plot", type=Path, metavar="FILE", help="draw convergence and spectrum: .png, .pdf, .svg")

    convert = commands.add_parser("convert", help="write a matrix as PETSc binary")
    _add_input(convert)
    convert.add_argument("output", type=Path, metavar="OUTPUT", help="the file to write")

    commands.add_parser(
        "library", help="print the path for -dll_append, building the bridge if needed"
    )
    commands.add_parser("doctor", help="report the software stack and run a small solve")
    parsed = parser.parse_args(words)
    if parsed.command == "solve":
        if parsed.interval and parsed.pairs is not None:
            solve.error("conflicting requests: --pairs and --interval, which gives all its pairs")
        parsed.pairs = 1 if parsed.pairs is None else parsed.pairs
    if parsed.command == "solve" and not parsed.mass:
        if parsed.mass_name is not None:
            solve.error("--mass-name needs --mass FILE, which may be the same file as A's")
        if parsed.mass_edges:
            solve.error("--mass-edges needs --mass FILE")
    return parsed


def _add_input(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help=_FORMATS)
    command.add_argument(
        "--name", help="which of several matrices: its name, or its position from 1"
    )
    command.add_argument(
        "--edges", action="store_true", help="FILE lists a graph's edges: source, target, weight"
    )
    command.add_argument(
        "--header",
        choices=("row", "column", "both", "none"),
        help="where a table has labels, if its content does not tell",
    )
    command.add_argument(
        "--decimal",
        choices=("point", "comma"),
        help="a table's decimal mark, if its content does not tell",
    )
    group = command.add_mutually_exclusive_group()
    group.add_argument("--skew-part", action="store_true", help="use (M - M^T)/2")
    group.add_argument("--augment", action="store_true", help="use [[0, M], [-M^T, 0]]")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(version("skewsvd-slepc"))
        parser.exit()
