"""Turns a graph that is in memory, in one of the common forms, into edges on each rank."""

from __future__ import annotations

import zlib
from dataclasses import replace
from itertools import repeat

import numpy as np

from ..arrays import Array, index_type, slabs
from ..errors import InputError
from ..graph.edges import Edges
from ..hashing import hashed
from ..options import ReadOptions
from ..parallel.communicator import Communicator
from .forms import WHOLE, Described, Entries, Listed, Mesh, Table
from .listed import dealt_out, listed_edges
from .matrices import matrix_edges
from .vertices import with_vertices
from .weights import real_values


def described_edges(
    comm: Communicator, graph: Described | None, options: ReadOptions, source: str = "", title: str = ""
) -> Edges:
    """Collective."""
    offers = list(filter(None, comm.allgather(graph and replace(graph, form=type(graph.form)))))
    if len({offer.form for offer in offers}) != 1:
        raise InputError("the ranks passed different kinds of graph" if offers else "no rank passed a graph")
    first, title = offers[0], title or offers[0].kind
    source = source or f"the {title}"
    if len(offers) > 1 and len({*comm.allgather(_digest(graph and graph.form))} - {None}) > 1:
        raise InputError(WHOLE.format(source))
    edges = _form_edges(comm, first.form, graph and graph.form, options, source, title)
    edges.notices += first.notices
    return edges if options.vertices or not first.vertices else with_vertices(edges, first.vertices)


def _form_edges(comm: Communicator, kind: object, form: object, options: ReadOptions, source: str, title: str) -> Edges:
    if kind is Table:
        from .tables.arrays import table_edges

        return table_edges(comm, form if isinstance(form, Table) else None, options, source, title)

    sizes = comm.allgather(_size(form))
    if sizes[0] is None or any(other not in (None, sizes[0]) for other in sizes):
        raise InputError(WHOLE.format(source))
    if kind is Listed:
        return listed_edges(comm, form if isinstance(form, Listed) else None, options, source, title)
    if kind is Mesh:
        from .cotangents import mesh_edges

        return mesh_edges(comm, form if isinstance(form, Mesh) else None, options, source, title)
    arrays: list[Array | None] = [None, None, None]
    shape = sizes[0][:2]
    if isinstance(form, Entries) and comm.rank == 0:
        values = np.asarray(form.values)
        values = (
            np.where(values == values, values != 0, np.nan)
            if options.unweighted and values.dtype.kind == "c"
            else values
        )
        arrays = [
            form.rows.astype(index_type(sum(shape)), copy=False),
            form.columns.astype(index_type(sum(shape)), copy=False),
            values if values.dtype == bool else real_values(values, source),
        ]
    rows, columns, values = dealt_out(comm, *arrays)
    return matrix_edges(comm, Entries(shape, rows, columns, values), options, {"source": source, "format": title})


def _size(form: object) -> tuple[int, int, int, int] | None:
    if isinstance(form, Entries):
        return *form.shape, len(form.rows), int(form.rows.sum(dtype=np.int64))
    if isinstance(form, Mesh):
        return len(form.points), len(form.points), len(form.cells), int(form.cells.sum(dtype=np.int64))
    return (len(form.labels), len(form.labels), len(form.sources), 0) if isinstance(form, Listed) else None


def _digest(form: object) -> int | None:
    """Of which vertices are joined, in whatever order they come. None for a form that may be split."""
    if isinstance(form, Entries):
        ends, keys = (form.rows, form.columns), None
    elif isinstance(form, Listed):
        ends, keys = (form.sources, form.targets), form.labels
        if keys.dtype.kind not in "iu":
            # Other labels may print differently on each rank, as sets and plain objects do.
            texts = map(ascii, keys) if {*map(type, keys)} <= {str, np.str_, int} else repeat("", len(keys))
            keys = np.fromiter(map(zlib.crc32, map(str.encode, texts)), np.int64, len(keys))
    else:
        return None
    total = 0
    for slab in slabs(len(ends[0])):
        first, second = (hashed(end[slab] if keys is None else keys[end[slab]]) for end in ends)
        total += int((first * second).sum())
    return total % 2**64
