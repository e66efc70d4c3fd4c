"""`--negative`: what becomes of the negative weights among the listed edges. All functions are collective."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, group_maxima
from ..errors import InputError
from ..parallel.layout import Dealt
from ..parallel.route import Lookup, deliver
from .edges import ROUNDING, Edges


def settle_signs(edges: Edges, rule: str | None) -> None:
    """The weights may be the caller's own array, and so are replaced but never changed."""
    comm, weights = edges.vertices.layout.comm, edges.weights
    if weights is None or edges.operator_rounding or not comm.count(weights.min(initial=0) < 0):
        return
    rule = rule or edges.usual_negative
    if rule != "signed":
        edges.weights = weights = _without_rounding(edges, weights)
    is_negative = weights < 0
    if rule == "signed":
        edges.is_signed = True
        is_negative &= edges.sources != edges.targets
    elif rule == "refuse":
        advice = (
            "Say what that means with --negative keep or drop, or with --negative signed for friends and foes; "
            "or ignore all weights with --unweighted"
        )
        _refuse(edges, weights, is_negative, advice)
    elif rule == "drop":
        edges.sources, edges.targets = edges.sources[~is_negative], edges.targets[~is_negative]
        edges.weights = weights[~is_negative]
    else:
        is_loop = edges.sources == edges.targets
        advice = "A kept loop cannot be; use --loops drop, or --negative drop"
        _refuse(edges, weights, is_negative & is_loop & edges.keeps_loops, advice)
        is_negative &= ~is_loop
    if count := comm.count(np.count_nonzero(is_negative)):
        edges.summary |= {"negative_weights": count, "negative": rule}


def _without_rounding(edges: Edges, weights: Array) -> Array:
    """With zeros for the weights that are negative only by the rounding of those beside them."""
    comm = edges.vertices.layout.comm
    is_positive = (weights > 0) & (edges.sources != edges.targets)
    largest = comm.max(float(weights.max(initial=0, where=is_positive)))
    doubtful = np.flatnonzero((weights < 0) & (weights >= -ROUNDING * largest))
    if not comm.count(len(doubtful)):
        return weights
    layout, beside = Dealt(comm, edges.vertices.layout.total), np.zeros(len(doubtful))
    heaviest = np.zeros(layout.count)
    for ends in (edges.sources, edges.targets):
        arrived = deliver(layout, ends[is_positive], weights[is_positive])
        np.maximum(heaviest, group_maxima(arrived[0], arrived[1], layout.count), out=heaviest)
    for ends in (edges.sources, edges.targets):
        np.maximum(beside, Lookup(layout, ends[doubtful])(heaviest), out=beside)
    weights = weights.copy()
    weights[doubtful[(beside == 0) | (weights[doubtful] >= -ROUNDING * beside)]] = 0
    return weights


def _refuse(edges: Edges, weights: Array, is_refused: Array, advice: str) -> None:
    comm = edges.vertices.layout.comm
    weight = -comm.max(-float(weights.min(initial=0, where=is_refused)))
    if not weight:
        return
    lowest = min(comm.allgather(edges.lowest))
    where = lowest.where
    if lowest.weight != weight or not where:  # what the reader remembered was excused
        which = is_refused & (weights == weight)
        sources, targets = edges.sources[which], edges.targets[which]
        firsts = [(int(sources[index]), int(targets[index])) for index in np.lexsort((targets, sources))[:1]]
        ends = min(pair for each in comm.allgather(firsts) for pair in each)
        where = f"{edges.summary['source']}, edge {tuple(map(edges.vertices.label_of, ends))}"
    raise InputError(f"{where}: the weight {weight:g} is negative. {advice}")
