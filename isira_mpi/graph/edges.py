"""What every reader and in-memory input produces: numbered edges on each rank, and the vertices' labels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import EPSILON, Array
from ..errors import InputError
from ..parallel.layout import Ranges
from .lowest import Lowest

ROUNDING = 16 * EPSILON  # of a weight, relative to those that it was computed from


@dataclass
class Vertices:
    """This rank's range of the vertices. Their numbers do not depend on the rank count."""

    layout: Ranges
    labels: Array  # int64, or str objects
    second_side: int | None = None  # in a bipartite graph, the first vertex of the second side
    are_rows: bool = False  # whether the source itself puts them in this order, as a matrix does

    def sides(self) -> Array | None:
        return None if self.second_side is None else (self.layout.mine() >= self.second_side).astype("int8")

    def number_of(self, label: object, option: str) -> int:
        """Collective."""
        matches = self.layout.mine()[np.array(list(map(str, self.labels.tolist())), object) == str(label)]
        found = [number for each in self.layout.comm.allgather(matches.tolist()) for number in each]
        if not found:
            raise InputError(f"{option}: the graph has no vertex labelled {label!r}")
        return int(found[0])

    def label_of(self, number: int) -> Any:
        """Collective."""
        mine = self.labels[self.layout.mine() == number].tolist()
        return next(label for each in self.layout.comm.allgather(mine) for label in each)


@dataclass
class Surface:
    """A mesh's shape, or a solid's skin, whose points go by the vertices' labels. Only rank 0's arrays have rows."""

    points: Array
    triangles: Array


@dataclass
class Edges:
    """This rank's share of the edges as listed, with loops, repeats and zero weights."""

    vertices: Vertices
    sources: Array
    targets: Array
    weights: Array | None  # finite
    summary: dict[str, Any]  # what was read
    notices: list[str] = field(default_factory=list)
    one_triangle: bool = False  # each entry stands for both directions
    undirected: bool = False  # `a b` and `b a` are the same pair, as the source declares
    is_directed: bool = False  # whether it deserves a notice if the two directions differ
    is_multigraph: bool = False  # parallel edges are meant as such
    is_index: bool = False  # the labels are meant to number all vertices, as in an edge index
    lowest: Lowest = field(default_factory=Lowest)  # among this rank's weights
    usual_negative: str = "refuse"  # what holds without --negative
    keeps_loops: bool = False
    is_signed: bool = False  # the negative weights are foes, and the degrees are sums of magnitudes
    # If the matrix is the operator: the relative rounding of its entries. The loops are then its diagonal, and the
    # other weights its entries with the opposite sign.
    operator_rounding: float = 0.0
    surface: Surface | None = None
    areas: Array | None = None  # or volumes, around a mesh's vertices, in their layout
    boundary: Callable[[], Array] | None = None  # collective: which of a mesh's vertices, in their layout, lie on it
