"""The command's readers, for programs."""

import os
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._plugin.registration import start_petsc
from .._turns import turn


@turn()
def read_matrix(
    path: str | os.PathLike[str],
    name: str | int | None = None,
    *,
    comm: Any = None,
    symmetric: bool = False,
    edges: bool = False,
    header: str | None = None,
    decimal: str | None = None,
) -> Any:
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
    start_petsc()
    from petsc4py import PETSc

    from .._files.limits import BYTES_PER_ROW_TO_CONVERT, Budget
    from .._files.reading import read_requested
    from .._files.request import Request
    from .._files.tables.margins import HEADERS
    from .._files.tables.spelling import DECIMALS

    for keyword, value, choices in (("header", header, HEADERS), ("decimal", decimal, DECIMALS)):
        if value is not None and value not in choices:
            raise InputError(f"{keyword} must be one of {', '.join(choices)}, not {value!r}")
    comm = PETSc.COMM_WORLD if comm is None else PETSc.Comm(comm)
    budget = Budget(BYTES_PER_ROW_TO_CONVERT, comm.getSize())
    chosen = None if name is None else str(name)
    request = Request(Path(path), budget, chosen, symmetric, edges, header, decimal)
    return read_requested(request, comm)
