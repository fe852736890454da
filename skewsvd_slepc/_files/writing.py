"""Results and converted matrices. docs/command.md defines the formats."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._errors import InputError
from .._result import Result
from .._vectors.team import Team
from .destination import atomically

FORMAT_VERSION = 1
_OTHER_FORMATS = (".mtx", ".mat", ".npy", ".npz", ".csv", ".txt", ".json", ".h5", ".gz", ".bz2")


def is_npz(path: Path) -> bool:
    return path.suffix.lower() == ".npz"


def check_petsc_name(path: Path) -> None:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(
            f"cannot write {path}: that format is not offered. Use a name such as "
            f"{path.stem}.petsc for PETSc binary or, for results, {path.stem}.npz"
        )


def write_matrix(path: Path, matrix: PETSc.Mat) -> None:
    with _binary_viewer(path, matrix.getComm()) as viewer:
        matrix.view(viewer)


def write_result(path: Path, result: Result, matrix: PETSc.Mat) -> None:
    write = _write_npz if is_npz(path) else _write_petsc
    write(path, result, matrix.getSize()[0], matrix.getComm())


def _write_npz(path: Path, result: Result, size: int, comm: PETSc.Comm) -> None:
    team = Team(comm.tompi4py())
    vectors = {"U": _gather(result.U, size, team), "V": _gather(result.V, size, team)}
    with atomically(path, team) as staged:
        if team.rank == 0:
            with staged.open("wb") as stream:
                np.savez(
                    stream,
                    format_version=FORMAT_VERSION,
                    sigma=result.sigma,
                    residuals=result.residuals,
                    converged=result.converged,
                    **vectors,
                )


def _gather(vectors: list[PETSc.Vec], size: int, team: Team) -> Any:
    columns = np.empty((size if team.rank == 0 else 0, len(vectors)), order="F")
    for column, vector in zip(columns.T, vectors, strict=True):
        counts = np.diff(vector.getOwnershipRanges()).tolist()
        local = np.ascontiguousarray(vector.array_r.real)
        team.comm.Gatherv(local, (column, counts) if team.rank == 0 else None)
    return columns


def _write_petsc(path: Path, result: Result, size: int, comm: PETSc.Comm) -> None:
    header = np.array([FORMAT_VERSION, size, len(result.sigma), result.converged])
    with _binary_viewer(path, comm) as viewer:
        for values in (header, result.sigma, result.residuals):
            local = len(values) if comm.getRank() == 0 else 0
            short = PETSc.Vec().createMPI((local, len(values)), comm=comm)
            short.array_w[:] = values[:local]
            short.view(viewer)
            short.destroy()
        for u, v in zip(result.U, result.V, strict=True):
            u.view(viewer)
            v.view(viewer)


@contextmanager
def _binary_viewer(path: Path, comm: PETSc.Comm) -> Iterator[PETSc.Viewer]:
    with atomically(path, Team(comm.tompi4py())) as staged:
        create = PETSc.Viewer().createMPIIO if comm.getSize() > 1 else PETSc.Viewer().createBinary
        viewer = create(str(staged), "w", comm=comm)
        yield viewer
        viewer.destroy()
