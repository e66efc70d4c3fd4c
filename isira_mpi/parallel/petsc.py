"""PETSc objects over NumPy data, each owned by a communicator."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..arrays import Action, Array, Csr
from .communicator import Communicator
from .layout import Ranges
from .rows import Rows


def comm_of(comm: Communicator) -> Any:
    return comm.raw if comm.size > 1 else PETSc.COMM_SELF


def _csr_arrays(rows: Csr) -> tuple[Array, Array, Array]:
    rows.sort_indices()
    return rows.indptr.astype(PETSc.IntType, copy=False), rows.indices.astype(PETSc.IntType, copy=False), rows.data


def matrix_over(layout: Ranges, rows: Rows) -> PETSc.Mat:
    """A symmetric Mat that shares the sorted arrays of these rows with the kernels. Collective."""
    comm, size, diag, offdiag = layout.comm, (layout.count, layout.total), rows.diag, rows.offdiag
    arrays: Any = [[part.indptr.astype(PETSc.IntType, copy=False), part.indices, part.data] for part in (diag, offdiag)]
    arrays[0][1], arrays[1][1] = (
        diag.indices.astype(PETSc.IntType, copy=False),
        rows.halo.ghosts.astype(PETSc.IntType)[offdiag.indices],
    )
    comm.sync()
    given = tuple(map(tuple, arrays)) if comm.size > 1 else tuple(arrays[0])
    matrix = comm.own(PETSc.Mat().createAIJWithArrays((size, size), given, comm=comm_of(comm)))
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    # PETSc numbers the ghosts in place, as we do, which makes our copy of the columns needless.
    if arrays[1][1].dtype == offdiag.indices.dtype and np.array_equal(arrays[1][1], offdiag.indices):
        offdiag.indices = arrays[1][1]
    return matrix


def rows_of(matrix: PETSc.Mat) -> Csr:
    """A copy of this rank's rows, with global columns."""
    starts, columns, values = matrix.getValuesCSR()
    return Csr((values, columns, starts), shape=(len(starts) - 1, matrix.getSize()[1]))


def local_matrix(comm: Communicator, rows: Csr) -> PETSc.Mat:
    return comm.own(PETSc.Mat().createAIJWithArrays(rows.shape, _csr_arrays(rows), comm=PETSc.COMM_SELF))


class Bridge:
    """Calls PETSc methods of the form f(x, y) on NumPy arrays, without copying. Collective."""

    def __init__(self, matrix: PETSc.Mat, comm: Communicator) -> None:
        sizes = matrix.getSizes()[0]
        unused = np.empty(sizes[0])  # whose pages are never touched
        self._source, self._target = (
            comm.own(PETSc.Vec().createWithArray(unused, sizes, comm=matrix.comm)) for _ in range(2)
        )

    def __call__(self, method: Callable[[PETSc.Vec, PETSc.Vec], None], source: Array, target: Array) -> None:
        self._source.placeArray(source)
        self._target.placeArray(target)
        try:
            method(self._source, self._target)
        finally:
            self._source.resetArray()
            self._target.resetArray()


class PetscAction:
    """A PC of PETSc's own, as a map from one array to another. Collective."""

    def __init__(self, pc: PETSc.PC, matrix: PETSc.Mat, comm: Communicator) -> None:
        self.pc, self._bridge = pc, Bridge(matrix, comm)

    def __call__(self, source: Array, target: Array) -> None:
        self._bridge(self.pc.apply, source, target)


class Shell:
    """The Python context of a MatShell or a shell preconditioner."""

    def __init__(self, action: Action, view: Callable[[PETSc.Viewer], object] = bool) -> None:
        self._action, self._view = action, view

    def view(self, _: Any, viewer: PETSc.Viewer) -> None:
        self._view(viewer)

    def mult(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        try:
            with y as target:
                self._action(x.array_r, target)
        except BaseException:
            gc.collect()  # or Python 3.13 may do so within petsc4py's error handler, which then crashes
            raise

    apply = mult


def shell_matrix(layout: Ranges, action: Action, columns: int = 1) -> PETSc.Mat:
    """A symmetric MatShell, with so many rows for each of the layout's. Collective."""
    size = layout.count * columns, layout.total * columns
    matrix = layout.comm.own(PETSc.Mat().createPython((size, size), Shell(action), comm=comm_of(layout.comm)))
    matrix.setUp()
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


def use_shell_preconditioner(solver: PETSc.KSP, action: Action, view: Callable[[PETSc.Viewer], object] = bool) -> None:
    preconditioner = solver.getPC()
    preconditioner.setType(PETSc.PC.Type.PYTHON)
    preconditioner.setPythonContext(Shell(action, view))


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
