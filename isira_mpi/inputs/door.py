"""The one way in: files, Python objects and generated graphs all leave here as edges. All functions are collective."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..gallery import Generated
from ..graph.edges import Edges, Vertices
from ..graph.labels import counted_vertices
from ..graph.signs import settle_signs
from ..options import ReadOptions
from ..parallel.communicator import Communicator
from ..parallel.layout import Ranges
from .digits import operator_rounding
from .forms import Described, Entries, Listed, Mesh, Table
from .labels import note_lookalikes
from .matrices import matrix_edges
from .memory import described_edges
from .objects import paths_or_description
from .vertices import note_gaps, with_vertices

Input = list[str] | Described | Generated | None
BYTES_PER_ENTRY, ENTRIES_PER_VERTEX = 6, 7  # of an edge list in text, and of the gallery's networks


def identify(comm: Communicator, graph: Any, options: ReadOptions) -> Input:
    """Ranks that have nothing to add to rank 0's graph may pass None."""
    if isinstance(graph, Generated):
        return graph
    found = paths_or_description(graph, options)
    first, *others = comm.allgather(found if isinstance(found, list | None) else "an object")
    if any(isinstance(each, list) for each in (first, *others)) and any(each not in (None, first) for each in others):
        raise InputError("all ranks must pass the same path or paths, which they then read together")
    return first if isinstance(first, list) else found


def likely_size(source: Input) -> tuple[float, float]:
    """About how many vertices and entries the adjacency matrix has, before it is read. Not collective."""
    if isinstance(source, Generated):
        return source.vertices, ENTRIES_PER_VERTEX * source.vertices
    form = source.form if isinstance(source, Described) else None
    if isinstance(form, Entries):
        return sum(form.shape) / 2, len(form.rows)
    if isinstance(form, Listed):
        return len(form.labels), 2 * len(form.sources)
    if isinstance(form, Mesh):
        return len(form.points), form.cells.size
    if isinstance(form, Table) and min(form.shape) > ENTRIES_PER_VERTEX:
        return form.shape[0], math.prod(form.shape)
    entries = math.prod(form.shape) if isinstance(form, Table) else _bytes_in(source) / BYTES_PER_ENTRY
    return entries / ENTRIES_PER_VERTEX, entries


def _bytes_in(source: Input) -> int:
    given = map(Path, source if isinstance(source, list) else [])
    paths = (each for path in given for each in (path, *(path.rglob("*") if os.path.isdir(path) else ())))
    return sum(map(os.path.getsize, filter(os.path.isfile, paths)))


def read(comm: Communicator, source: Input, options: ReadOptions) -> Edges:
    if isinstance(source, Generated):
        vertices = counted_vertices(comm, source.vertices, 0)
        summary = {"source": f"generated {source.name}", "format": "gallery", "weight_column": None}
        edges = Edges(vertices, *source.edges_of(vertices.layout.mine().astype(np.int64)), None, summary)
    elif isinstance(source, list):
        from .files.reader import read_files

        edges = read_files(comm, source, options)
    elif comm.count(source is not None and source.kind == "PETSc matrix"):
        edges = _petsc_edges(comm, source and source.form, options)
    else:
        edges = described_edges(comm, source, options)
    edges.keeps_loops = options.loops == "keep"
    name, is_bipartite = edges.summary["source"], edges.vertices.second_side is not None
    if options.bipartite not in (None, is_bipartite):
        flag = "--bipartite" if options.bipartite else "--no-bipartite"
        raise InputError(f"{name}: {flag} cannot apply, as the source declares its vertices. Leave it out")
    if edges.operator_rounding and edges.weights is not None:
        is_diagonal, is_written = edges.sources == edges.targets, isinstance(source, list)
        edges.operator_rounding = operator_rounding(comm, edges.weights, is_diagonal, is_written=is_written)
        edges.summary["rounding"] = edges.operator_rounding
        if options.laplacian not in (None, "auto", "given"):
            raise InputError(
                f"{name}: this matrix is an operator, such as a normalized, grounded or signed Laplacian, so "
                f"--laplacian {options.laplacian} cannot apply. Leave it out, or give the graph's weights"
            )
    elif options.laplacian == "given":
        raise InputError(
            f"{name}: --laplacian given needs a square matrix of numbers, and this is none. "
            "Give its entries as a sparse matrix, or in a Matrix Market file"
        )
    edges.is_directed &= options.symmetrize is None and not is_bipartite
    edges = with_vertices(edges, int(options.vertices)) if options.vertices else edges
    if not edges.vertices.layout.total:
        raise InputError(f"{name}: the graph has no edges, and no vertices. See --vertices")
    settle_signs(edges, options.negative)
    edges.notices += note_lookalikes(edges.vertices) + note_gaps(edges)
    return edges


def _petsc_edges(comm: Communicator, graph: Any, options: ReadOptions) -> Edges:
    from ..parallel.petsc import rows_of

    if not hasattr(graph, "getComm") or graph.getComm().getSize() != comm.size:
        raise InputError("the PETSc matrix must be distributed over the ranks of `comm`")
    if not graph.isAssembled() or graph.getType() in ("python", "shell"):
        raise InputError("the PETSc matrix must be assembled, with its entries stored")
    comm.sync()
    rows = rows_of(graph if graph.getType() in ("seqaij", "mpiaij") else comm.own(graph.convert("aij", type(graph)())))
    layout = Ranges(comm, np.array(graph.getOwnershipRanges(), np.int64))
    entries = Entries(graph.getSize(), np.repeat(layout.mine(), np.diff(rows.indptr)), rows.indices, rows.data)
    edges = matrix_edges(comm, entries, options, {"source": "the PETSc matrix", "format": "PETSc matrix"})
    if edges.vertices.second_side is None:
        # Results follow the matrix's own rows.
        edges.vertices = Vertices(layout, layout.mine().astype(np.int64), are_rows=True)
    return edges
