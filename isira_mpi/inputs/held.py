"""`--dirichlet`: which of the graph's vertices are held at zero."""

from __future__ import annotations

import os
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.assembly import Graph
from ..graph.edges import Edges
from ..graph.labels import LabelBatch
from ..options import ReadOptions
from ..parallel.route import deliver
from .files.masses import read_labels
from .forms import VertexValues, object_array
from .frames import untensored
from .labels import Labels
from .mass_objects import with_numbers
from .masses import first_of, in_order, matched
from .tables.arrays import ArrayCells

BOUNDARY = "boundary"


def path_or_held(held: Any, graph: object) -> str | VertexValues | None:
    """From a Python caller's labels, or a mask in the order of the rows. Not collective."""
    if held is None or isinstance(held, str | VertexValues):
        return held
    if isinstance(held, os.PathLike):
        return os.path.join(os.curdir, BOUNDARY) if os.fspath(held) == BOUNDARY else os.fspath(held)
    held, has_values = untensored(held), isinstance(held, Mapping) and not isinstance(held, Set)  # as G.nodes is both
    if has_values or not hasattr(held, "__iter__") or getattr(held, "ndim", 1) != 1:
        raise InputError(
            '--dirichlet must be a flat list of labels, a flat mask, a path or "boundary". The values held are zero'
        )
    items = np.asarray(held) if hasattr(held, "__array__") else object_array(list(held))
    is_mask = items.dtype == bool or (items.dtype == object and {*map(type, items)} in ({bool}, {np.bool_}))
    if is_mask and not hasattr(held, "iloc"):
        return VertexValues(items.astype(bool))
    labels = np.asarray(held.index)[items.astype(bool)] if is_mask else items
    return with_numbers(VertexValues(np.ones(len(labels), bool), labels), graph, "--dirichlet")


def held_vertices(graph: Graph, edges: Edges, held: str | VertexValues | None, options: ReadOptions) -> Array | None:
    """A mask in the order of `graph.layout`. Only rank 0's `held` counts. Collective."""
    comm = graph.comm
    is_given, path = comm.on_root(lambda: (held is not None, held if isinstance(held, str) else None))
    if not is_given:
        return None
    try:
        numbers = _boundary(edges) if path == BOUNDARY else _listed(graph, path, None if comm.rank else held, options)
    except InputError as error:
        raise InputError(f"--dirichlet: {error}") from None
    mask = np.zeros(graph.layout.count, bool)
    mask[deliver(graph.layout, numbers)[0]] = True
    if comm.count(len(numbers)) == graph.layout.total > 2 >= comm.count(mask.sum()):
        raise InputError("--dirichlet: this looks like a mask of numbers. Give booleans, or each held label once")
    return mask


def _boundary(edges: Edges) -> Array:
    if edges.boundary is None:
        raise InputError("only a mesh has a boundary. Give the labels to hold; a file of this name is ./boundary")
    numbers = edges.vertices.layout.mine()[edges.boundary()]
    if not edges.vertices.layout.comm.count(len(numbers)):
        raise InputError("the mesh is closed, and has no boundary. Give the labels to hold")
    return numbers


def _listed(graph: Graph, path: str | None, held: object, options: ReadOptions) -> Array:
    comm, vertices = graph.comm, graph.vertices
    labels = Labels(comm, verbatim=vertices.labels.dtype == object)
    batches: list[LabelBatch] = []
    if path is not None:
        batches, array = read_labels(comm, path, options, labels)
        held = path_or_held(array, None)
    given: VertexValues = held if isinstance(held, VertexValues) else VertexValues(np.empty(0, bool))
    is_mask, is_matched = comm.on_root(lambda: (given is held and given.labels is None, given.numbers is not None))
    if is_mask:
        return in_order(vertices, np.arange(len(given.values)), "flags")[given.values]
    batches += [] if given.labels is None else [labels.of(ArrayCells(given.labels, "entry {}".format))]
    numbers, keys, named = matched(vertices, batches, labels, "flags", check=not is_matched)
    numbers = numbers if given.numbers is None else given.numbers
    if first := first_of(vertices.layout, keys[numbers < 0], keys[numbers < 0]):
        raise InputError(f"the graph has no vertex labelled {named.label_of(first[0])!r}")
    return numbers
