"""`--mass` and `--potential`: give each of the graph's vertices its number. All functions are collective."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..arrays import Array, row_lengths
from ..errors import InputError
from ..graph.assembly import Graph
from ..graph.edges import Vertices
from ..graph.labels import LabelBatch
from ..options import ReadOptions
from ..parallel.layout import Layout
from ..parallel.route import Lookup, deliver
from .files.masses import read_values
from .forms import VertexValues, object_array
from .labels import Labels, array_batch
from .tables.arrays import ArrayCells

LIMITS = 1e-290, 1e290  # as for weights


def given_masses(
    graph: Graph, mass: str | VertexValues | None, options: ReadOptions, notices: list[str]
) -> Array | None:
    """In the order of `graph.layout`. Only rank 0's `mass` counts."""
    if (masses := _given(graph, mass, "mass", options, notices)) is None:
        return None
    # A mesh's own masses are 0 where it has no face, and so are those of other programs.
    counts = ~((masses == 0) & (row_lengths(graph.subgraph.rows) == 0) & (graph.surface is not None))
    for is_bad, problem in (
        (~(np.isfinite(masses) & (masses > 0)), "has the mass {:g}, which must be positive and finite"),
        ((masses < LIMITS[0]) | (masses > LIMITS[1]), "has the mass {:g}, beyond 1e-290 to 1e290"),
    ):
        _refuse(graph, mass, "mass", is_bad & counts, masses, problem)
    return masses


def given_potential(
    graph: Graph, given: str | VertexValues | None, options: ReadOptions, notices: list[str]
) -> Array | None:
    """Likewise."""
    if (values := _given(graph, given, "potential", options, notices)) is not None:
        _refuse(graph, given, "potential", ~np.isfinite(values), values, "has the potential {:g}, which must be finite")
    return values


def _given(
    graph: Graph, given: str | VertexValues | None, noun: str, options: ReadOptions, notices: list[str]
) -> Array | None:
    comm, layout = graph.comm, graph.layout
    is_given, path = comm.on_root(lambda: (given is not None, given if isinstance(given, str) else None))
    if not is_given:
        return None
    own = given if isinstance(given, VertexValues) and comm.rank == 0 else VertexValues(np.empty(0))
    try:
        numbers, values = _by_vertex(graph.vertices, path, own, noun, options, notices)
    except InputError as error:
        # The readers speak of a graph's weights, and advise options that are the graph's.
        text = re.sub(r", name the columns with .*", "", str(error)).replace(": the weight ", f": the {noun} ")
        raise InputError(f"--{noun}: {text}") from None
    places, values = deliver(layout, numbers, values)
    counts, ordered = np.bincount(places, minlength=layout.count), np.zeros(layout.count)
    ordered[places] = values
    _refuse(graph, given, noun, counts > 1, ordered, f"has more than one {noun}. Keep one")
    _refuse(graph, given, noun, counts == 0, ordered, f"has no {noun}. Give every vertex one")
    return ordered


def _refuse(graph: Graph, given: object, noun: str, is_bad: Array, values: Array, problem: str) -> None:
    if first := first_of(graph.layout, graph.layout.mine()[is_bad], values[is_bad]):
        source = graph.comm.on_root(lambda: f"--{noun}: {given}" if isinstance(given, str) else f"--{noun}")
        raise InputError(f"{source}: the vertex {graph.vertices.label_of(first[0])!r} {problem.format(first[1])}")


def first_of(layout: Layout, numbers: Array, values: Array) -> tuple[int, Any] | None:
    """The lowest number of all ranks, with its value."""
    mine = [(int(numbers[at]), values[at]) for at in np.argsort(numbers)[:1]]
    return min((pair for each in layout.comm.allgather(mine) for pair in each), key=lambda pair: pair[0], default=None)


def _by_vertex(
    vertices: Vertices, path: str | None, given: VertexValues, noun: str, options: ReadOptions, notices: list[str]
) -> tuple[Array, Array]:
    """Numbers of vertices, and their values."""
    comm, plural = vertices.layout.comm, "masses" if noun == "mass" else "potentials"
    labels = Labels(comm, verbatim=vertices.labels.dtype == object)
    values, rows, batches = given.values, np.arange(len(given.values)), None
    is_labelled, is_matched = comm.on_root(lambda: (given.labels is not None, given.numbers is not None))
    if path is not None:
        values, rows, batches = read_values(comm, path, options, labels, noun)
    elif is_labelled:
        batches = [] if given.labels is None else [labels.of(ArrayCells(given.labels, "entry {}".format))]
    if batches is None:
        return in_order(vertices, rows, plural), values
    numbers, keys, named = matched(vertices, batches, labels, plural, check=not is_matched)
    if given.numbers is not None:
        numbers = given.numbers
    if first := first_of(vertices.layout, keys[numbers < 0], values[numbers < 0]):
        notices.append(
            f"{plural} of labels that the graph lacks were ignored: {comm.count((numbers < 0).sum()):,}, "
            f"such as {named.label_of(first[0])!r}"
        )
    return numbers[numbers >= 0], values[numbers >= 0]


def matched(
    vertices: Vertices, batches: list[LabelBatch], labels: Labels, plural: str, *, check: bool
) -> tuple[Array, Array, Vertices]:
    """For each label its vertex or -1, and its number among all labels, which are returned too."""
    own, count = vertices.labels, sum(batch.count for batch in batches)
    own = object_array(list(map(str, own))) if own.dtype == object else own
    named, (keys,) = labels.number([[*batches, array_batch(own, lambda _: "the graph")]])
    places, numbers = deliver(named.layout, keys[count:], vertices.layout.mine())
    shared = np.flatnonzero(np.bincount(places, minlength=named.layout.count) > 1)
    if check and (first := first_of(named.layout, named.layout.start + shared, named.labels[shared])):
        raise InputError(
            f"two vertices have the label {named.label_of(first[0])!r}. Give the {plural} in the order of a matrix's "
            "rows and then its columns, or give each vertex a label of its own"
        )
    vertex_of_key = np.full(named.layout.count, -1)
    vertex_of_key[places] = numbers
    return Lookup(named.layout, keys[:count])(vertex_of_key), keys[:count], named


def in_order(vertices: Vertices, rows: Array, plural: str) -> Array:
    """The vertices of values that have no labels."""
    layout, labels = vertices.layout, vertices.labels
    comm, total = layout.comm, layout.total
    if (count := comm.count(len(rows))) != total:
        raise InputError(
            f"there are {count:,} {plural} for {total:,} vertices. Give each vertex one, and no header that is a number"
        )
    if vertices.are_rows:
        return rows
    if labels.dtype == object or comm.count(((labels < 0) | (labels >= total)).any()) or vertices.second_side:
        raise InputError(
            f"the vertices are not labelled 0 to {total - 1}, so {plural} in a row have no plain order. "
            "Give them by label, as in a pandas series or a file"
        )
    if comm.count((labels != layout.mine()).any()):
        raise InputError(
            f"{plural} in a row could follow the labels 0 to {total - 1}, or the order in which the graph lists its "
            "vertices. Give them by label, as in a pandas series or a file"
        )
    return rows
