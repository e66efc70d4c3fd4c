"""Graphs that are already in memory."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ..arrays import Array
from ..errors import InputError
from ..options import ReadOptions
from ..parallel.layout import Ranges
from ..parallel.team import Team
from .edges import Edges, Vertices
from .labels import LabelBatch, listed_vertices, number_labels
from .matrices import Entries, matrix_edges
from .weights import check_weights, real_values, weight_name

NO_NUMBERS = np.empty(0, np.int64)


def memory_edges(team: Team, graph: Any, options: ReadOptions) -> Edges:
    """Collective. Ranks that have nothing to add may pass None."""
    kinds = {kind for kind in team.allgather(_kind_of(graph)) if kind}
    if len(kinds) != 1:
        raise InputError("the ranks passed different kinds of graph" if kinds else "no rank passed a graph")
    kind = kinds.pop()
    read = {"SciPy matrix": _scipy, "NetworkX graph": _networkx, "PETSc matrix": _petsc, "edge list": _edge_share}[kind]
    return read(team, graph, options, {"source": f"the {kind}", "format": kind})


def _kind_of(graph: Any) -> str | None:
    if graph is None:
        return None
    if scipy.sparse.issparse(graph):
        return "SciPy matrix"
    if isinstance(graph, PETSc.Mat):
        return "PETSc matrix"
    if hasattr(graph, "is_multigraph"):
        return "NetworkX graph"
    if isinstance(graph, tuple | list) or hasattr(graph, "__array__"):
        return "edge list"
    raise InputError(
        f"a {type(graph).__name__} is not a graph; pass a path, a SciPy sparse matrix, a NetworkX graph, "
        "a PETSc Mat or an edge list"
    )


def _shared_size(team: Team, size: tuple[int, ...] | None, source: str) -> tuple[int, ...]:
    sizes = team.allgather(size)
    if sizes[0] is None or any(other not in (None, sizes[0]) for other in sizes):
        raise InputError(
            f"{source} must be whole on rank 0, and the same or None elsewhere; pass a split graph as edge lists"
        )
    return sizes[0]


def _scipy(team: Team, graph: Any, options: ReadOptions, summary: dict[str, Any]) -> Edges:
    if graph is not None and graph.ndim != 2:
        raise InputError("the SciPy matrix must have two dimensions")
    matrix = None if graph is None else graph.tocoo()
    size = None if matrix is None else (*matrix.shape, matrix.nnz, int(matrix.row.sum(dtype=np.int64)))
    height, width, *_ = _shared_size(team, size, summary["source"])
    entries = Entries((height, width), NO_NUMBERS, NO_NUMBERS, np.empty(0))
    if matrix is not None and team.rank == 0:
        if not matrix.has_canonical_format and matrix.data.dtype.kind != "c":
            # Repeated entries, which may differ in sign, stand for their sum.
            values = matrix.data if matrix.data.dtype.kind == "b" else real_values(matrix.data, summary["source"])
            matrix = scipy.sparse.csr_matrix((values, (matrix.row, matrix.col)), shape=matrix.shape).tocoo()
        entries = Entries((height, width), matrix.row, matrix.col, matrix.data)
    narrow = np.int32 if height + width < 2**31 else np.int64
    entries.rows, entries.columns = entries.rows.astype(narrow, copy=False), entries.columns.astype(narrow, copy=False)
    return matrix_edges(team, entries, options, summary)


def _petsc(team: Team, graph: Any, options: ReadOptions, summary: dict[str, Any]) -> Edges:
    if graph is None or graph.getComm().getSize() != team.size:
        raise InputError("the PETSc matrix must be distributed over the ranks of `comm`")
    if not graph.isAssembled() or graph.getType() in ("python", "shell"):
        raise InputError("the PETSc matrix must be assembled, with its entries stored")
    team.sync()
    plain = graph if graph.getType() in ("seqaij", "mpiaij") else team.own(graph.convert("aij", PETSc.Mat()))
    starts, columns, values = plain.getValuesCSR()
    layout = Ranges(team, np.array(graph.getOwnershipRanges(), np.int64))
    entries = Entries(graph.getSize(), np.repeat(layout.mine(), np.diff(starts)), columns, values)
    edges = matrix_edges(team, entries, options, summary)
    if edges.vertices.second_side is None:
        edges.vertices = Vertices(layout, layout.mine().astype(np.int64))  # results follow the matrix's own rows
    return edges


def _networkx(team: Team, graph: Any, options: ReadOptions, summary: dict[str, Any]) -> Edges:
    _shared_size(team, None if graph is None else (len(graph), graph.number_of_edges()), summary["source"])
    labels, sources, targets, weights, attribute = None, NO_NUMBERS, NO_NUMBERS, np.empty(0), None
    if team.rank == 0:
        integers = all(isinstance(node, numbers.Integral) and abs(int(node)) < 2**63 for node in graph)
        labels = np.fromiter(graph, np.int64 if integers else object, len(graph))
        number = dict(zip(graph, range(len(graph)), strict=True))
        listed = list(graph.edges(data=True))
        sources, targets = (np.array([number[edge[end]] for edge in listed], np.int64) for end in (0, 1))
        names = {name for _, _, data in listed for name in data if isinstance(name, str)}
        if not options.unweighted:
            attribute = options.column_list[2] if len(options.column_list) == 3 else weight_name(sorted(names))
        if attribute is not None:
            if attribute not in names:
                raise InputError(f"no edge of the NetworkX graph has the attribute {attribute!r}")
            weights = real_values(np.array([data.get(attribute, 1) for _, _, data in listed]), summary["source"])
            check_weights(weights, lambda index: f"edge {listed[index][:2]} of the NetworkX graph")
    summary["weight_column"] = team.on_root(lambda: attribute)
    weighted = summary["weight_column"] is not None
    return Edges(listed_vertices(team, labels), sources, targets, weights if weighted else None, summary)


def _edge_share(team: Team, graph: Any, options: ReadOptions, summary: dict[str, Any]) -> Edges:
    columns = _edge_columns(graph)
    widths = {width for width in team.allgather(len(columns) if len(columns[0]) else 0) if width}
    if len(widths) > 1:
        raise InputError("some ranks' edges have weights and others' have none")
    weights = None
    if widths == {3} and not options.unweighted:
        weights = real_values(columns[2], summary["source"]) if len(columns[0]) else np.empty(0)
        check_weights(weights, lambda index: f"edge {index} of rank {team.rank}'s edge list")
    summary["weight_column"] = None if weights is None else "3"
    vertices, (ends,) = number_labels(team, [[_label_batch(columns[0]), _label_batch(columns[1])]])
    return Edges(vertices, ends[: len(columns[0])], ends[len(columns[0]) :], weights, summary)


def _edge_columns(graph: Any) -> list[Array]:
    """A tuple holds the columns; a list, array or data frame holds the rows."""
    if graph is None or len(graph) == 0:
        return [NO_NUMBERS, NO_NUMBERS]
    if isinstance(graph, tuple):
        columns = [np.asarray(column) for column in graph]
    else:
        # Going through objects keeps large integer labels exact beside float weights.
        table = graph if isinstance(graph, np.ndarray) else np.array(graph, object)
        columns = list(np.asarray(table).T) if table.ndim == 2 else []
    if len(columns) not in (2, 3) or any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
        raise InputError(
            "an edge list is rows of (source, target[, weight]), or a tuple of such columns of one length; "
            "pass a dense adjacency matrix as scipy.sparse.csr_matrix(A)"
        )
    return columns


def _label_batch(labels: Array) -> LabelBatch:
    if labels.dtype.kind == "O":
        labels = np.array(labels.tolist())
    if labels.dtype.kind == "f":
        exact = 2.0 ** (np.finfo(labels.dtype).nmant + 1)
        if not (np.abs(labels) <= exact).all() or (labels % 1).any():
            raise InputError("the edge list has labels that are neither text nor exact integers")
        labels = labels.astype(np.int64)
    if labels.dtype.kind in "iu" and labels.max(initial=0) < 2**63:
        return LabelBatch.of_integers(labels)
    if labels.ndim != 1:
        raise InputError("the edge list has labels that are neither text nor integers")
    return LabelBatch.of_bytes(labels if labels.dtype.kind == "S" else np.char.encode(labels.astype(str)))
