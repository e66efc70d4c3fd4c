"""Orders a graph that is small enough for one rank, by halving it again and again along its smoothest directions."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, dijkstra, reverse_cuthill_mckee

from ..arrays import Array, Csr, per_entry, row_sums
from ..kernels.plain import Plain
from ..kernels.shapes import SINGLE, Terms, random_panel

LEAF_VERTICES = 128  # a guess; so few stay in the cache in any order
SMOOTHING_GAIN = 9.0  # a guess; the logarithm of how much the smoothest direction gains on the rough ones
MAX_SMOOTHING_STEPS = 200  # a guess, which bounds the time; a rough order only costs speed


def order_small_graph(graph: Csr, work: Array, parts: int, kernels: Plain) -> tuple[Array, int]:
    """The order, and the depth of a breadth-first walk from a far vertex."""
    walk = np.array([np.diff(graph.indptr).argmax()])
    for _ in range(3):
        walk = breadth_first_order(graph, walk[-1], return_predecessors=False)
    depth = int(dijkstra(abs(graph), indices=walk[0], unweighted=True)[walk[-1]])
    others = reverse_cuthill_mckee(graph, symmetric_mode=True) if len(walk) < graph.shape[0] else walk[:0]
    others = others[~np.isin(others, walk)]
    steps = 12 + 4 * depth
    # A long and narrow graph is best left as the walk found it.
    if len(walk) > LEAF_VERTICES and steps < 4 * MAX_SMOOTHING_STEPS:
        inner, as_walked = graph[walk][:, walk], np.arange(len(walk))
        halved = _by_halves(as_walked, _smooth_coordinates(inner, min(steps, MAX_SMOOTHING_STEPS), kernels), work[walk])
        if _cut(inner, halved, work[walk], parts) <= _cut(inner, as_walked, work[walk], parts):
            walk = walk[halved]
    return np.concatenate([walk, others]), depth


def _cut(graph: Csr, order: Array, work: Array, parts: int) -> int:
    owners = np.empty(len(order), int)
    owners[order] = (np.cumsum(work[order]) - work[order]) * parts // max(work.sum(), 1)
    return int(np.count_nonzero(per_entry(graph, owners) != owners[graph.indices]))


def _smooth_coordinates(graph: Csr, steps: int, kernels: Plain) -> Array:
    """Random vectors after a Chebyshev polynomial in the random walk's matrix."""
    graph.data = np.maximum(graph.data / graph.data.max(), 1e-3)
    degrees = row_sums(graph)
    graph.data = (graph.data / per_entry(graph, degrees)).astype(SINGLE)
    nothing = graph[:, :0]
    current = random_panel(len(degrees))
    current -= degrees @ current / degrees.sum()
    older, stretch = current.copy(), np.cosh(SMOOTHING_GAIN / steps) + 1
    for _ in range(steps):
        kernels.product(graph, nothing, current, current[:0], older, Terms(stretch, stretch - 2, carry=-1.0))
        current, older = older, current
    return current.astype(float)


def _by_halves(members: Array, points: Array, work: Array) -> Array:
    if len(members) <= LEAF_VERTICES:
        return members
    offsets = points[members] - points[members].mean(axis=0)
    # Unit rows keep a few outlying vertices from setting the direction.
    units = offsets / (np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-300)
    members = members[np.argsort(offsets @ np.linalg.eigh(units.T @ units)[1][:, -1])]
    so_far = np.cumsum(work[members])
    half = int(np.clip(np.searchsorted(so_far, so_far[-1] / 2), len(members) // 8, 7 * len(members) // 8))
    return np.concatenate([_by_halves(members[:half], points, work), _by_halves(members[half:], points, work)])
