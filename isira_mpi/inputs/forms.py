"""The few forms that every input is brought into before it becomes edges. They hold plain arrays, and need no MPI."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..graph.lowest import Lowest

WHOLE = "{} must be whole on rank 0, and the same or None elsewhere; pass a split graph as edge lists"


def object_array(items: Sequence[Any]) -> Array:
    """One item to a cell, even if the items are tuples."""
    return np.fromiter(items, object, len(items))


def _fits_a_float(integers: Array) -> bool:
    return bool(integers.min(initial=0) >= -(2**53) and integers.max(initial=0) <= 2**53)


@dataclass
class Entries:
    """This rank's share of a matrix's entries, counted from 0."""

    shape: tuple[int, int]
    rows: Array
    columns: Array
    values: Array | None
    one_triangle: bool = False
    lines: Array | None = None  # of each entry, in a text file


@dataclass
class Table:
    """Rows whose meaning is yet to be decided."""

    cells: Array | list[Array]  # a two-dimensional array, or its columns
    names: list[Any] | None = None
    row_names: Array | None = None
    declares: str = ""  # "edges" with their columns in order, "records" that are rows, or a "tuple" of tuples
    apart: tuple[int, ...] = ()  # as in a Sample
    axes: tuple[Any, Any] | None = None  # what a pivot table calls its rows and its columns
    is_index: bool = False  # whether its labels are meant to number all vertices
    undirected: bool = False
    is_multigraph: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        if isinstance(self.cells, np.ndarray):
            return len(self.cells), self.cells.shape[1]
        return len(self.cells[0]) if self.cells else 0, len(self.cells)

    def column(self, index: int) -> Array:
        return self.cells[:, index] if isinstance(self.cells, np.ndarray) else self.cells[index]

    def take(self, rows: slice | Array) -> Table:
        cells = self.cells[rows] if isinstance(self.cells, np.ndarray) else [column[rows] for column in self.cells]
        return replace(self, cells=cells, row_names=None if self.row_names is None else self.row_names[rows])

    def block(self, first: int = 0, dtype: type | None = None) -> Array:
        """The columns from `first` on as one array, in which numbers never become text."""
        if isinstance(self.cells, np.ndarray):
            return self.cells[:, first:] if dtype is None else self.cells[:, first:].astype(dtype)
        columns = self.cells[first:]
        kinds = {column.dtype.kind for column in columns}
        is_exact = len(kinds) < 2 or all(each.dtype.kind not in "iu" or _fits_a_float(each) for each in columns)
        if dtype or not kinds <= set("biuf") or not is_exact:
            columns = [(each.astype("M8[us]") if each.dtype.kind == "M" else each).astype(object) for each in columns]
        stack = np.ma.column_stack if any(map(np.ma.isMaskedArray, columns)) else np.column_stack
        return stack(columns) if columns else np.empty((self.shape[0], 0))

    def corner(self, height: int, width: int) -> list[list[Any]]:
        cells = self.cells[:, :width] if isinstance(self.cells, np.ndarray) else self.cells[:width]
        return list(Table(cells).take(slice(height)).block(0, object).tolist())

    def transposed(self) -> Table:
        return replace(self, cells=self.block().T, names=None, row_names=None, apart=(), axes=None)


@dataclass
class Listed:
    """A whole graph that lists its vertices, with its edges between their places in that list."""

    labels: Array
    sources: Array
    targets: Array
    weights: Array | None = None
    weight_name: str | None = None
    undirected: Array | bool = False  # for each edge, or for all
    is_directed: bool = False  # whether the source says that it has arcs
    is_multigraph: bool = True  # whether parallel edges are meant, and not just listed twice
    second_side: int | None = None
    lowest: Lowest = field(default_factory=Lowest)
    notices: list[str] = field(default_factory=list)


@dataclass
class Mesh:
    points: Array  # three coordinates in each row
    cells: Array  # triangles or tetrahedra
    precision: float  # of the type in which the points were given


@dataclass
class VertexValues:
    """Masses, a potential, or which vertices are held."""

    values: Array
    labels: Array | None = None  # without them the values are in order
    numbers: Array | None = None  # the vertex of each label or -1, if that is already known


@dataclass
class Described:
    """A Python object in one of these forms. A PETSc matrix stays as it is."""

    kind: str
    form: Entries | Table | Listed | Mesh | object
    notices: list[str] = field(default_factory=list)
    vertices: int | None = None  # as --vertices, if the object says so
