"""Any supported file, as a distributed matrix."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from petsc4py import PETSc

from .._distributed import from_local_rows, share
from .._errors import InputError
from .._method.team import Team
from .binary import sbaij
from .entries import IMAGINARY, LABELS, SINGLE
from .limits import BYTES_PER_ROW_TO_CONVERT, Budget
from .request import Request
from .shares import read_share
from .tables.margins import HEADERS
from .tables.spelling import DECIMALS


def read_matrix(
    path: str | os.PathLike[str],
    name: str | int | None = None,
    *,
    comm: Any = None,
    symmetric: bool = False,
    edges: bool = False,
    header: str | None = None,
    decimal: str | None = None,
) -> PETSc.Mat:
    """Read a matrix from any file that the command takes. The call is collective.

    Parameters
    ----------
    path
        The file, whose format is told from its content; a pipe; or ``"-"`` for the standard
        input of rank 0.
    name
        Which matrix of several: its name or, in PETSc's formats, its position from 1.
    comm
        A PETSc or mpi4py communicator; ``PETSc.COMM_WORLD`` by default.
    symmetric
        The matrix is real and symmetric, as a B is. The upper triangle that PETSc saves of an
        SBAIJ matrix is then completed.
    edges
        The file lists a directed graph's edges. The result is the matrix W of their weights, with
        the nodes in ascending order.
    header
        Where a table or an edge list has labels: "row", "column", "both" or "none". Needed only
        where the content does not tell.
    decimal
        Their decimal mark, "point" or "comma". Needed only where the content does not tell.

    Returns
    -------
    PETSc.Mat
        An assembled AIJ matrix with real entries, in PETSc's default layout. `getAttr` gives
        True for ``"skewsvd.imaginary"`` if the file holds i times this matrix, and for
        ``"skewsvd.single"`` if it is in single precision; `solve` acts on both. On rank 0,
        ``"skewsvd.labels"`` gives the list of the rows' labels, if the file has any.

    Raises
    ------
    ValueError
        On every rank, if the file is missing, damaged, ambiguous or too large for memory.
    """
    for keyword, value, choices in (("header", header, HEADERS), ("decimal", decimal, DECIMALS)):
        if value is not None and value not in choices:
            raise InputError(f"{keyword} must be one of {', '.join(choices)}, not {value!r}")
    comm = PETSc.COMM_WORLD if comm is None else PETSc.Comm(comm)
    budget = Budget(BYTES_PER_ROW_TO_CONVERT, comm.getSize())
    chosen = None if name is None else str(name)
    request = Request(Path(path), budget, chosen, symmetric, edges, header, decimal)
    return read_requested(request, comm)


def read_requested(request: Request, comm: PETSc.Comm) -> PETSc.Mat:
    """Collective. The same, with a budget that may leave room for a solve."""
    team = Team(comm.tompi4py())
    part = read_share(request, team, lambda height, rank: share(height, rank, team.size))
    height, width = part.traits.shape
    if request.symmetric and part.imaginary:
        raise InputError(f"{request.source}: its entries are imaginary, and B must be real")
    matrix = from_local_rows(part.rows, height, comm)
    if request.symmetric and part.traits.may_be_triangle and height == width:
        completed = sbaij.complete(matrix, part.rows, team)
        with team:
            if completed and team.rank == 0:
                request.warn(
                    "it holds only an upper triangle, as PETSc saves an SBAIJ matrix, and is "
                    "read as symmetric"
                )
    marks = {IMAGINARY: part.imaginary, SINGLE: part.traits.single, LABELS: part.labels}
    for key, value in marks.items():
        if value:
            matrix.setAttr(key, value)
    return matrix
