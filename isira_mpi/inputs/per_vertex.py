"""The options that give something for each vertex: masses, a potential, and the vertices that are held."""

from __future__ import annotations

from dataclasses import replace

from ..graph.assembly import Graph
from ..graph.edges import Edges
from ..options import ProblemOptions, ReadOptions


def _has_any(asked: ProblemOptions) -> bool:
    return any(each is not None for each in (asked.mass, asked.potential, asked.dirichlet))


def in_plain_forms(asked: ProblemOptions, graph: object) -> ProblemOptions:
    """With paths and arrays in place of the caller's objects. Not collective."""
    if not _has_any(asked):
        return asked
    from .held import path_or_held
    from .mass_objects import path_or_values

    return replace(
        asked,
        mass=path_or_values(asked.mass, graph, "mass"),
        potential=path_or_values(asked.potential, graph, "potential"),
        dirichlet=path_or_held(asked.dirichlet, graph),
    )


def attach(graph: Graph, edges: Edges, asked: ProblemOptions, options: ReadOptions) -> None:
    """Give the graph of these edges what rank 0 was asked for, which must be in plain forms. Collective."""
    if not graph.comm.on_root(lambda: _has_any(asked)):
        return
    from .held import held_vertices
    from .masses import given_masses, given_potential

    if (masses := given_masses(graph, asked.mass, options, edges.notices)) is not None:
        graph.masses, edges.summary["masses"] = masses, "given"
    if (potential := given_potential(graph, asked.potential, options, edges.notices)) is not None:
        graph.potential, edges.summary["potential"] = potential, "given"
    graph.held = held_vertices(graph, edges, asked.dirichlet, options)
