"""The few forms that every input is brought into before it becomes edges. They hold plain arrays, and need no MPI."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..graph.lowest import Lowest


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
    names: list[object] | None = None
    row_names: Array | None = None
    is_edge_list: bool = False  # given as such, so that no other layout comes into question
    undirected: bool = False
    is_multigraph: bool = False
    notices: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, int]:
        if isinstance(self.cells, np.ndarray):
            return len(self.cells), self.cells.shape[1]
        return len(self.cells[0]) if self.cells else 0, len(self.cells)

    def column(self, index: int) -> Array:
        return self.cells[:, index] if isinstance(self.cells, np.ndarray) else self.cells[index]

    def rows(self, part: slice, dtype: type | None = None) -> Array:
        if isinstance(self.cells, np.ndarray):
            return self.cells[part] if dtype is None else self.cells[part].astype(dtype)
        return np.column_stack([column[part] if dtype is None else column[part].astype(dtype) for column in self.cells])


@dataclass
class Listed:
    """A whole graph that lists its vertices, with its edges between their places in that list."""

    labels: Array
    sources: Array
    targets: Array
    weights: Array | None = None
    weight_name: str | None = None
    undirected: Array | bool = False  # for each edge, or for all
    is_multigraph: bool = True  # whether parallel edges are meant, and not just listed twice
    second_side: int | None = None
    lowest: Lowest = field(default_factory=Lowest)
    notices: list[str] = field(default_factory=list)


@dataclass
class Mesh:
    points: Array  # three coordinates in each row
    triangles: Array


@dataclass
class Masses:
    values: Array
    labels: Array | None = None  # without them the values are in order
    numbers: Array | None = None  # the vertex of each label or -1, if that is already known


@dataclass
class Described:
    """A Python object in one of these forms. A PETSc matrix stays as it is."""

    kind: str
    form: Entries | Table | Listed | Mesh | object
