"""PETSc objects over NumPy data, each owned by a team."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..arrays import Array, Csr, keep_entries
from .layout import Ranges
from .runtime import check_index_width
from .team import Team

Action = Callable[[Array, Array], None]  # reads its first array and fills the second


def _csr_arrays(rows: Csr) -> tuple[Array, Array, Array]:
    rows.sort_indices()
    return rows.indptr.astype(PETSc.IntType, copy=False), rows.indices.astype(PETSc.IntType, copy=False), rows.data


def distributed_matrix(layout: Ranges, rows: Csr, columns: Ranges | None = None) -> PETSc.Mat:
    """A matrix from each rank's rows, whose column numbers are global. Collective."""
    team, columns = layout.team, columns or layout
    check_index_width(team.max(rows.nnz), "nonzeros on one rank (more ranks would also do)")
    sizes = (layout.count, layout.total), (columns.count, columns.total)
    rows.sort_indices()
    # PETSc keeps these arrays, which saves a copy; NumPy's also lie on huge pages.
    arrays: Any = _csr_arrays(rows)
    if team.size > 1:
        inside = (rows.indices >= columns.start) & (rows.indices < columns.stop)
        starts, places, values = _csr_arrays(keep_entries(rows, inside))
        arrays = (starts, places - columns.start, values), _csr_arrays(keep_entries(rows, ~inside))
    team.sync()
    return team.own(PETSc.Mat().createAIJWithArrays(sizes, arrays, comm=team.comm))


def symmetric_matrix(layout: Ranges, off_diagonal: Csr, diagonal: Array) -> PETSc.Mat:
    """Collective."""
    off_diagonal.sort_indices()
    # SciPy would drop an isolated vertex's zero, and PETSc's factorizations need every diagonal entry stored.
    diagonal = np.where(diagonal == 0, 1e-100, diagonal)
    rows = off_diagonal + Csr((diagonal, layout.mine(), np.arange(layout.count + 1)), shape=off_diagonal.shape)
    matrix = distributed_matrix(layout, rows)
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


def local_matrix(team: Team, rows: Csr) -> PETSc.Mat:
    return team.own(PETSc.Mat().createAIJWithArrays(rows.shape, _csr_arrays(rows), comm=PETSc.COMM_SELF))


def local_view(team: Team, array: Array) -> PETSc.Vec:
    """A one-rank vector that shares the array's memory."""
    return team.own(PETSc.Vec().createWithArray(array, comm=PETSc.COMM_SELF))


class Bridge:
    """Calls PETSc methods of the form f(x, y) on NumPy arrays, without copying. Collective."""

    def __init__(self, matrix: PETSc.Mat, team: Team) -> None:
        self._source, self._target = (team.own(vector) for vector in matrix.createVecs())

    def __call__(self, method: Callable[[PETSc.Vec, PETSc.Vec], None], source: Array, target: Array) -> None:
        self._source.placeArray(source)
        self._target.placeArray(target)
        try:
            method(self._source, self._target)
        finally:
            self._source.resetArray()
            self._target.resetArray()


class Shell:
    """The Python context of a MatShell or a shell preconditioner."""

    def __init__(self, action: Action) -> None:
        self._action = action

    def mult(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        with y as target:
            self._action(x.array_r, target)

    apply = mult


def shell_matrix(layout: Ranges, action: Action) -> PETSc.Mat:
    """A symmetric MatShell. Collective."""
    size = layout.count, layout.total
    matrix = layout.team.own(PETSc.Mat().createPython((size, size), Shell(action), comm=layout.team.comm))
    matrix.setUp()
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


def use_shell_preconditioner(solver: PETSc.KSP, action: Action) -> None:
    preconditioner = solver.getPC()
    preconditioner.setType(PETSc.PC.Type.PYTHON)
    preconditioner.setPythonContext(Shell(action))


@contextmanager
def default_options(prefix: str, defaults: Mapping[str, Any]) -> Iterator[None]:
    """Lend these values to PETSc's options database, except where the user has set one."""
    database = PETSc.Options(prefix or None)
    added = [name for name in defaults if not database.hasName(name)]
    for name in added:
        database[name] = defaults[name]
    try:
        yield
    finally:
        for name in added:
            database.delValue(name)
