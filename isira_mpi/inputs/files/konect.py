"""KONECT's dynamic networks, whose lines add and remove edges."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...graph.edges import Edges
from ...parallel.layout import Dealt
from ...parallel.route import deliver


def keep_standing_edges(edges: Edges, changes: Array, times: Array, lines: Array) -> None:
    """An edge stands if its last change added it. Collective."""
    sources, targets = edges.sources, edges.targets
    if edges.undirected:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    layout = Dealt(edges.vertices.layout.team, edges.vertices.layout.total)
    _, sources, targets, changes, times, lines = deliver(layout, sources, sources, targets, changes, times, lines)
    order = np.lexsort((lines, times, targets, sources))
    is_last = (np.diff(sources[order], append=-1) != 0) | (np.diff(targets[order], append=-1) != 0)
    standing = order[is_last & (changes[order] > 0)]
    edges.sources, edges.targets, edges.weights = sources[standing], targets[standing], None
