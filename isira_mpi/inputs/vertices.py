"""`--vertices`: the labels are 0 to N − 1, whether or not each has an edge. All functions are collective."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..graph.edges import Edges
from ..graph.labels import counted_vertices
from ..parallel.route import Lookup
from .limits import FREE_VERTICES, check_declared_vertices


def with_vertices(edges: Edges, count: int) -> Edges:
    layout, labels, source = edges.vertices.layout, edges.vertices.labels, edges.summary["source"]
    comm, edges.is_index = layout.comm, False
    if edges.vertices.second_side is not None or (edges.surface and layout.total != count):
        raise InputError(f"{source}: --vertices cannot apply to a bipartite graph or a mesh. Leave it out")
    if (
        edges.vertices.are_rows
        and layout.total == count
        and not comm.count(not np.array_equal(labels, layout.mine() + 1))
    ):
        return edges  # its format counts from 1
    strays = labels if labels.dtype == object else labels[(labels < 0) | (labels >= count)]
    for label in (label for each in comm.allgather(list(map(str, strays[:1]))) for label in each):
        raise InputError(f"{source}: the label {label!r} is not one of 0 to {count - 1}, as --vertices {count} demands")
    check_declared_vertices(source, count, comm.count(len(edges.sources)))
    if layout.total < count or comm.count((labels != layout.mine()).any()):
        edges.sources, edges.targets = (Lookup(layout, ends)(labels) for ends in (edges.sources, edges.targets))
        edges.vertices = counted_vertices(comm, count, 0)
    return edges


def note_gaps(edges: Edges) -> list[str]:
    """An edge index cannot show the vertices that have no edge."""
    layout, labels = edges.vertices.layout, edges.vertices.labels
    if not edges.is_index or labels.dtype == object or layout.comm.count((labels < 0).any()):
        return []
    count = layout.comm.max(int(labels.max(initial=-1))) + 1
    if not layout.total < count <= FREE_VERTICES + 2 * layout.total:
        return []
    return [
        f"only {layout.total:,} of the labels 0 to {count - 1:,} have an edge; "
        f"--vertices {count} gives the others a row too"
    ]
