"""From a graph and its form to what the solver takes: a signed graph plus a diagonal, with no vertex that is held."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, per_entry, reduce_rows
from ..errors import InputError
from .assembly import Graph
from .balance import switching
from .components import Components, find_components
from .dominance import made_dominant
from .form import Form
from .selection import Selection
from .subgraph import Subgraph


@dataclass
class Posed:
    graph: Graph
    components: Components
    form: Form
    free: Selection | None = None  # if some vertices are held


def pose(graph: Graph, components: Components, form: Form) -> Posed:
    """The graph is used up. Collective."""
    comm, free = graph.comm, None
    if graph.held is not None and comm.count(graph.held.any()):
        if not comm.count((~graph.held).any()):
            raise InputError("--dirichlet holds every vertex, which leaves nothing to solve for. Hold fewer")
        free = Selection(graph, ~graph.held)
        graph, form = _without_held(graph, form, graph.held, free)
        components = find_components(graph.subgraph)
    may_fall_short = bool(graph.operator_rounding or comm.count(np.any(form.excess < 0)))
    may_fall_short |= graph.may_be_indefinite and graph.potential is not None
    if graph.has_negative and (graph.is_signed or may_fall_short):
        graph, form = _switched(graph, form)
    if may_fall_short:
        graph, form = made_dominant(graph, components, form)
    return Posed(graph, components, replace(form, excess=np.asarray(form.excess, float)), free)


def _without_held(graph: Graph, form: Form, held: Array, free: Selection) -> tuple[Graph, Form]:
    """An edge to a held vertex stays in its other end's diagonal."""
    comm, subgraph = graph.comm, graph.subgraph
    weights = np.abs(subgraph.rows.data) if graph.is_signed else subgraph.rows.data
    boundary = reduce_rows(np.add, subgraph.rows, weights * subgraph.at_neighbours(held), 0)
    masses, excess = free.take(form.masses), free.take(np.broadcast_to(form.excess, len(held)))
    form = replace(form, masses=masses, excess=excess, boundary=free.take(boundary))
    rows = free.take_rows(subgraph)
    has_negative = bool(comm.count(rows.data.min(initial=0) < 0))
    graph = replace(
        graph,
        vertices=free.vertices,
        subgraph=Subgraph.of(free.layout, rows, subgraph.kernels),
        edge_count=comm.count(rows.nnz) // 2,
        has_negative=has_negative,
        is_signed=graph.is_signed and has_negative,
        masses=None,
        loops=None,
        potential=None if graph.potential is None else free.take(graph.potential),
        held=None,
    )
    return graph, form


def _switched(graph: Graph, form: Form) -> tuple[Graph, Form]:
    """With no negative weight left in a balanced component."""
    subgraph, rows, excess = graph.subgraph, graph.subgraph.rows, form.excess
    signs = switching(subgraph)
    is_flipped = per_entry(rows, signs) != subgraph.at_neighbours(signs)
    if not graph.is_signed:  # the degrees change, and the diagonal must not
        excess = excess + 2 * reduce_rows(np.add, rows, (rows.data * is_flipped).astype(np.longdouble), 0)
    rows.data[is_flipped] *= -1
    has_negative = bool(graph.comm.count(rows.data.min(initial=0) < 0))
    graph = replace(graph, has_negative=has_negative, is_signed=graph.is_signed and has_negative)
    return graph, replace(form, excess=excess, scales=signs)
