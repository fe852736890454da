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
        "With --mass, --metric, --deflate, --shift-invert, --nonzero, --near or --interval, they "
        "begin with -eps_ in place of -svd_.",
    )
    _add_input(solve)
    add = solve.add_argument
    _add_request(solve)
    add("--smallest", action="store_true", help="the smallest pairs, by products alone")
    add("--shift-invert", action="store_true", help="the smallest pairs, by factorizing A")
    add("--deflate", type=Path, metavar="FILE", help="leave out these vectors, or this result's")
    add("--mass", type=Path, metavar="FILE", help="solve A x = lambda B x with this B")
    add("--mass-name", metavar="NAME", help="which matrix of that file")
    add("--mass-edges", action="store_true", help="that file is an edge list")
    add("--metric", type=Path, metavar="FILE", help="the definite H for which H A is skew")
    add("--metric-name", metavar="NAME", help="which matrix of that file")
    _add_output(solve)

    quadratic = commands.add_parser(
        "quadratic",
        help="find the frequencies of M q'' + G q' + K q = 0, by default the lowest",
        epilog="PETSc options follow the files, such as -pep_tol 1e-10 -st_pc_type gamg.",
    )
    _add_quadratic(quadratic)
    _add_output(quadratic)

    convert = commands.add_parser("convert", help="write a matrix as PETSc binary")
    _add_input(convert)
    convert.add_argument("output", type=Path, metavar="OUTPUT", help="the file to write")

    commands.add_parser(
        "library", help="print the path for -dll_append, building the bridge if needed"
    )
    commands.add_parser("doctor", help="report the software stack and run a small solve")
    parsed = parser.parse_args(words)
    if parsed.command == "quadratic":
        _pair_files_with_names(quadratic, parsed)
    if solving := {"solve": solve, "quadratic": quadratic}.get(parsed.command):
        if parsed.interval and parsed.pairs is not None:
            solving.error("conflicting requests: --pairs and --interval, which gives all its pairs")
        parsed.pairs = 1 if parsed.pairs is None else parsed.pairs
    if parsed.command == "solve" and parsed.mass and parsed.metric:
        solve.error("conflicting options: --mass and --metric. B is a pencil's metric already")
    if parsed.command == "solve" and not parsed.metric and parsed.metric_name is not None:
        solve.error("--metric-name needs --metric FILE, which may be the same file as A's")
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
    _add_table_hints(command)
    group = command.add_mutually_exclusive_group()
    group.add_argument("--skew-part", action="store_true", help="use (M - M^T)/2")
    group.add_argument("--augment", action="store_true", help="use [[0, M], [-M^T, 0]]")


def _add_table_hints(command: argparse.ArgumentParser) -> None:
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


def _add_request(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--pairs", type=int, metavar="K", help="how many conjugate pairs (default 1)")
    add("--nonzero", action="store_true", help="the smallest pairs that are not zero")
    add("--near", type=float, metavar="TAU", help="the pairs whose sigma is nearest this")
    add("--interval", type=float, nargs=2, metavar=("A", "B"), help="all with A <= sigma <= B")


def _add_output(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--output", type=Path, metavar="FILE", help="save values and vectors: .npz or .petsc")
    add("--plot", type=Path, metavar="FILE", help="draw convergence and spectrum: .png, .pdf, .svg")


def _add_quadratic(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help=f"K G M, or K M: {_FORMATS}")
    add("--names", nargs="+", metavar="NAME", help="which matrix of each file, or all of one file")
    _add_table_hints(command)
    _add_request(command)
    add("--largest", action="store_true", help="the highest frequencies")


def _pair_files_with_names(command: argparse.ArgumentParser, parsed: argparse.Namespace) -> None:
    """Leave a file and a name, which may be None, for each matrix."""
    parsed.names = parsed.names or [None] * len(parsed.files)
    if len(parsed.files) == 1:
        parsed.files *= len(parsed.names)
    if len(parsed.files) not in (2, 3) or len(parsed.names) != len(parsed.files):
        command.error(
            "give the files of K, G and M, or of K and M. --names takes a name for each, and with "
            "it one file may hold all"
        )


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(version("skewsvd-slepc"))
        parser.exit()
