"""One order for the partition, for locality and for the elimination, so that nothing is permuted per step.

Each eliminated vertex hangs from its heaviest neighbour. Walking that forest depth first puts related vertices
together, whatever the order of the file, and cutting the walk into pieces of equal work gives the ranks' parts.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, row_lengths, sum_by
from ..graph.assembly import Graph
from ..graph.placement import Placement, work_of_rows
from ..parallel.route import Lookup, Route
from ..parallel.sorting import sums_before
from .rounds import MAX_DEGREE, Eliminator

TILE_WORK = 2**17  # rows are sorted by length only within tiles this small, whose vector entries stay in cache


def stages_of_vertices(eliminator: Eliminator, trimmed: Array) -> Array:
    """The round that removed each vertex; then comes the core, and last the trimmed vertices."""
    stages = np.full(len(trimmed), len(eliminator.rounds)) + trimmed
    for stage, done in enumerate(eliminator.rounds):
        stages[done.places] = stage
    return stages


def elimination_placement(graph: Graph, eliminator: Eliminator, stages: Array, turns: Array | None) -> Placement:
    """The roots are walked by their distinct `turns`, or else as they were dealt out. Collective."""
    positions, total = _walk_forest(graph, eliminator, turns)
    # Runs of equally long rows spare the processor a mispredicted branch in every row.
    lengths = np.zeros(len(stages), np.int64)
    for done in eliminator.rounds:
        lengths[done.places] = done.degrees
    tiles = stages * (total // TILE_WORK + 1) + positions // TILE_WORK
    classes = (tiles * (MAX_DEGREE + 1) + lengths) * 16 + np.minimum(row_lengths(graph.adjacency), 15)
    return Placement(graph, positions * graph.team.size // total, classes * TILE_WORK + positions % TILE_WORK)


def _walk_forest(graph: Graph, eliminator: Eliminator, turns: Array | None) -> tuple[Array, int]:
    """The work that precedes each vertex in a depth-first walk, and all the work."""
    layout, team = graph.layout, graph.team
    subtree = work_of_rows(graph)
    positions = np.zeros(layout.count, np.int64)  # at first, relative to the parent
    for done in eliminator.rounds:
        parents = done.heaviest_neighbours()
        route = Route(team, layout.owner(parents))
        places, sizes = layout.local(route.send(parents)), route.send(subtree[done.places])
        positions[done.places] = route.reply(subtree[places] + _earlier_in_group(places, sizes))
        subtree += sum_by(places, sizes, layout.count).astype(np.int64)
    roots = eliminator.places
    positions[roots], total = sums_before(team, subtree[roots], None if turns is None else turns[roots])
    for done in reversed(eliminator.rounds):
        positions[done.places] += Lookup(layout, done.heaviest_neighbours())(positions)
    return positions, total


def _earlier_in_group(groups: Array, sizes: Array) -> Array:
    order = np.argsort(groups)
    running = np.cumsum(sizes[order]) - sizes[order]
    first = np.diff(groups[order], prepend=-1) != 0
    result = np.empty_like(running)
    result[order] = running - np.maximum.accumulate(np.where(first, running, 0))
    return result
