"""A table whose row i lists the neighbours of vertex i."""

from __future__ import annotations

from typing import Any

from ..arrays import Array
from ..errors import InputError
from ..graph.edges import Edges
from ..graph.labels import counted_vertices
from ..parallel.team import Team


def numbered_rows_edges(team: Team, count: int, rows: Array, targets: Array, summary: dict[str, Any]) -> Edges:
    """The rows count from 0, and the neighbours from 0 or 1. Collective."""
    low, high = -team.max(-int(targets.min(initial=count))), team.max(int(targets.max(initial=0)))
    first = int(high == count)
    if low < first or high > count:
        raise InputError(
            f"{summary['source']}: the neighbours {low} to {high} are not numbers of the {count} rows. See --format"
        )
    doubt = (
        "the neighbours were counted from 0, though none is 0; if they count from 1, "
        "use --format adjlist with the vertex first"
    )
    return Edges(
        counted_vertices(team, count, first), rows, targets - first, None, summary, [doubt] if low > first else []
    )
