"""The best split of a graph by a threshold on a vector."""

from __future__ import annotations

import numpy as np

from ..arrays import EPSILON, Array, per_entry, reduce_rows, sum_by
from ..graph.subgraph import Subgraph
from ..parallel.communicator import Communicator
from ..parallel.route import deliver
from ..parallel.sorting import number_keys


def sweep_cut(subgraph: Subgraph, degrees: Array, values: Array) -> Array:
    """The split with the least conductance. Collective.

    Each cut is summed from its lighter side, so that a light vertex is neither hidden nor promoted by rounding.
    """
    comm, rows = subgraph.comm, subgraph.rows
    levels, _, layout = number_keys(comm, np.ascontiguousarray(values))
    # When the threshold passes a vertex, its edges upwards join the cut and its edges downwards leave it.
    signs = np.sign(subgraph.at_neighbours(levels) - per_entry(rows, levels))
    places, changes, volumes = deliver(layout, levels, reduce_rows(np.add, rows, rows.data * signs, 0), degrees)
    cuts_below, cuts_above = _sums_on_each_side(comm, sum_by(places, changes, layout.count))
    below, above = _sums_on_each_side(comm, sum_by(places, volumes, layout.count))
    cuts, smaller = np.where(below <= above, cuts_below, -cuts_above), np.minimum(below, above)
    conductances = np.where(smaller > 0, np.maximum(cuts / np.where(smaller > 0, smaller, 1), 100 * EPSILON), np.inf)
    # Among cuts that rounding cannot tell from none, the most even one wins.
    offers = [(conductances[at], -smaller[at], layout.start + at) for at in np.lexsort((-smaller, conductances))[:1]]
    *_, threshold = min(offer for each in comm.allgather(offers) for offer in each)
    return (levels > threshold).astype(np.int32)


def _sums_on_each_side(comm: Communicator, amounts: Array) -> tuple[Array, Array]:
    """Up to and including each place, and beyond it."""
    totals = comm.allgather(amounts.sum())
    beyond = np.append(np.cumsum(amounts[::-1])[::-1], 0)[1:]
    return sum(totals[: comm.rank]) + np.cumsum(amounts), sum(totals[comm.rank + 1 :]) + beyond
