"""Brings a Python object into one of the common forms. No MPI is needed, so this can run before any rank starts."""

from __future__ import annotations

import os
from dataclasses import fields
from typing import Any

import numpy as np
import scipy.sparse

from ..errors import InputError
from ..options import DEFAULTS, ReadOptions
from .forms import Described, Entries, Listed, Table
from .weights import real_values

GRAPH_OPTIONS = ("unweighted", "bipartite", "symmetrize", "loops", "negative", "vertices", "laplacian")
OPTIONS_OF_FORM = {Table: ("columns", "format", "header"), Listed: ("columns",)}


def paths_or_description(graph: Any, options: ReadOptions) -> list[str] | Described | None:
    """Iterators are used up."""
    if graph is None or isinstance(graph, Described):
        return graph
    if isinstance(graph, str | os.PathLike):
        return [os.fspath(graph)]
    if (hasattr(graph, "read") and not hasattr(graph, "iloc")) or isinstance(graph, bytes):
        raise InputError("pass the path of a file, not an open file or its content")
    graph = list(graph) if hasattr(graph, "__next__") or isinstance(graph, set | frozenset) else graph
    if isinstance(graph, list | tuple) and graph and all(isinstance(item, str | os.PathLike) for item in graph):
        return [os.fspath(item) for item in graph]
    if scipy.sparse.issparse(graph):
        described = describe_sparse(graph)
    else:
        from .shapes import describe

        described = describe(graph, options)
    usable = [*GRAPH_OPTIONS, *OPTIONS_OF_FORM.get(type(described.form), ())]
    usable += ["format"] * (
        described.kind.startswith("dictionary") or (options.format == "dense" and isinstance(described.form, Entries))
    )
    for option in fields(options):
        is_usable = option.name in usable and (option.name != "format" or _names_a_layout(options.format))
        if not is_usable and not np.array_equal(getattr(options, option.name), DEFAULTS[option.name]):
            raise InputError(f"the option {option.name} cannot apply to the {described.kind}. Leave it out")
    return described


def _names_a_layout(name: str) -> bool:
    from .tables.layouts import TABLE_FORMATS

    return name in TABLE_FORMATS


def describe_sparse(graph: Any) -> Described:
    return Described("SciPy matrix", sparse_entries(graph, "the SciPy matrix"))


def sparse_entries(graph: Any, source: str) -> Entries:
    if graph.ndim != 2:
        raise InputError(f"{source} must have two dimensions")
    is_canonical, matrix = getattr(graph, "has_canonical_format", False), graph.tocoo(copy=False)
    kind = matrix.data.dtype.kind
    if not is_canonical and (kind == "b" or (kind in "if" and (matrix.data < 0).any())):
        # Repeated entries stand for their sum. The assembly adds those that are positive numbers.
        values = matrix.data if kind == "b" else real_values(matrix.data, source)
        matrix = scipy.sparse.csr_matrix((values, (matrix.row, matrix.col)), shape=matrix.shape).tocoo()
    return Entries((int(matrix.shape[0]), int(matrix.shape[1])), matrix.row, matrix.col, matrix.data)
