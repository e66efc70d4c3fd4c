"""An order of the vertices that keeps neighbours close, whatever the order of the file. All functions are collective.

Cells grow from random seeds. The graph of the cells is ordered in the same way, until it is small enough for one rank
to order it. Cutting the order into pieces of equal work gives the ranks' parts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from ..arrays import Array, places_of, sum_by, sums_earlier_in_group, unique_inverse
from ..hashing import uniform
from ..parallel.layout import Dealt
from ..parallel.route import Route
from .patch import Patch, collect_rows
from .small_order import order_small_graph

SMALL_VERTICES, SMALL_ENTRIES = 8000, 400_000  # for one rank to order
CELL_SIZE = 32
MAX_RADIUS = 48
NO_CELL = -1


@dataclass
class Order:
    positions: Array  # the work that precedes each of this rank's vertices
    cells: Array  # small groups of neighbouring vertices
    is_thin: bool  # whether the graph has separators as small as those of a flat mesh


def order_vertices(patch: Patch, work: Array) -> Order:
    team, total = patch.team, patch.layout.total
    if total <= SMALL_VERTICES and team.count(patch.rows.nnz) <= SMALL_ENTRIES:
        return _order_on_root(patch, work)
    cells, count = find_cells(patch, min(0.25, max(1 / CELL_SIZE, SMALL_VERTICES / 2 / total)))
    layout = Dealt(team, count)
    met, places = unique_inverse(cells)
    route = Route(team, layout.owner(met))
    arrived, shares = layout.local(route.send(met)), route.send(sum_by(places, work, len(met)).astype(np.int64))
    coarse = order_vertices(_cell_graph(patch, cells, layout), sum_by(arrived, shares, layout.count).astype(np.int64))
    share_positions = route.reply(coarse.positions[arrived] + sums_earlier_in_group(arrived, shares))
    return Order(share_positions[places] + sums_earlier_in_group(places, work), cells, coarse.is_thin)


def find_cells(patch: Patch, seed_share: float) -> tuple[Array, int]:
    """Each vertex's cell, and the number of cells, of which some may be empty."""
    cells, count = _grow_cells(patch, seed_share)
    for _ in range(2):
        # Each vertex joins the cell that most of its neighbours are in.
        extended = patch.halo.extend(cells)
        cells = extended[patch.kernels.majority(patch.rows, extended, count)]
    return cells, count


def _grow_cells(patch: Patch, seed_share: float) -> tuple[Array, int]:
    team, draws = patch.team, uniform(patch.layout.mine(), "seeds")
    cells, count = np.full(patch.layout.count, NO_CELL, np.int32), 0
    for share in (seed_share, max(seed_share, 0.125)):  # the second wave fills the gaps along paths
        seeds = np.flatnonzero((cells == NO_CELL) & (draws < share))
        earlier, new = team.before(len(seeds))
        cells[seeds], count = count + earlier + np.arange(len(seeds)), count + new
        waiting = places_of(cells == NO_CELL)
        for _ in range(MAX_RADIUS):
            cells[waiting] = found = patch.kernels.other_labels(patch.rows, waiting, patch.halo.extend(cells))
            waiting = waiting[found == NO_CELL]
            joined, left = team.sums([len(found) - len(waiting), len(waiting)])
            if not left:
                return cells, count
            if not joined:
                break
    # What is left lies in tiny components, whose place hardly matters.
    earlier, left = team.before(len(waiting))
    cells[waiting] = count + (earlier + np.arange(len(waiting))) // CELL_SIZE
    return cells, count + -(-left // CELL_SIZE)


def _cell_graph(patch: Patch, cells: Array, layout: Dealt) -> Patch:
    """One edge from each vertex on a border is enough, and keeps this graph small even for an expander."""
    others = patch.kernels.other_labels(patch.rows, np.arange(len(cells), dtype=np.int32), patch.halo.extend(cells))
    near, far = cells[others != cells], others[others != cells]
    entries = [np.concatenate([near, far]), np.concatenate([far, near]), np.ones(2 * len(near))]
    return Patch.of(layout, collect_rows(layout, entries), patch.kernels)


def _order_on_root(patch: Patch, work: Array) -> Order:
    team, mine = patch.team, patch.layout.mine()
    parts = team.gather((mine, patch.renumbered(mine, patch.layout.total), work))
    shares = None
    if parts:
        numbers, rows, works = zip(*parts, strict=True)
        arrangement = np.argsort(np.concatenate(numbers))
        graph, sizes = scipy.sparse.vstack(rows, format="csr")[arrangement], np.concatenate(works)[arrangement]
        order, is_thin = order_small_graph(graph, sizes, team.size, patch.kernels)
        positions = np.empty_like(sizes)
        positions[order] = np.cumsum(sizes[order]) - sizes[order]
        shares = [Order(positions[each], each.astype(np.int32), is_thin) for each in numbers]
    return team.scatter(shares)
