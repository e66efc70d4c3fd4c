"""Brings the masses or the potential that a Python caller gives into one form. No MPI."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..errors import InputError
from .forms import Described, Listed, VertexValues, object_array
from .frames import frame_table, untensored
from .limits import check_declared_vertices
from .tables.cells import SAMPLE_ROWS, Row, column_of, counts_rows, has_fractions, is_number, texts_of
from .tables.names import is_row_number_name
from .weights import words_of

VERTEX_WORDS = {
    "node", "vertex", "id", "protein", "gene", "user", "actor", "author", "person", "name", "item", "interactor",
    "page", "airport", "station", "city", "word", "paper", "character", "label", "index", "idx", "numeric", "knoten",
}  # fmt: skip
COLUMN_WORDS = {  # the earlier, the stronger the claim
    "mass": ("mass", "masses", "area", "weight", "size", "volume", "inertia"),
    "potential": ("potential", "value"),
}


def path_or_values(mass: Any, graph: object, noun: str) -> str | VertexValues | None:
    if mass is None or isinstance(mass, VertexValues):
        return mass
    if isinstance(mass, str | os.PathLike):
        return os.fspath(mass)
    source = f"--{noun}"
    if hasattr(mass, "iloc") and mass.shape[1:] == (1,):  # a data frame of one column
        mass = mass.iloc[:, 0]
    if isinstance(mass, Mapping):
        masses = VertexValues(_numbers(list(mass.values()), source), object_array(list(mass)))
    elif hasattr(mass, "iloc") and mass.ndim == 1:
        masses = VertexValues(_numbers(mass, source), np.asarray(mass.index))
    elif (
        (table := frame_table(mass))
        and table.names
        and not counts_rows(texts_of(table.names))
        and set(table.names) != set(getattr(mass, "index", ()))
    ):
        rows = list(map(texts_of, table.corner(SAMPLE_ROWS, table.shape[1])))
        label, value = value_columns(texts_of(table.names), rows, source, noun)
        masses = VertexValues(
            _numbers(table.column(value), source), table.row_names if label is None else table.column(label)
        )
    else:
        return VertexValues(row_values(untensored(mass), source))
    return with_numbers(masses, graph, source)


def with_numbers(masses: VertexValues, graph: object, source: str) -> VertexValues:
    form = graph.form if isinstance(graph, Described) else None
    if masses.labels is not None and masses.labels.dtype == object and {*map(type, masses.labels)} & {list, np.ndarray}:
        raise InputError(f"{source}: a list or an array cannot be a label. Give one flat list")
    if isinstance(form, Listed) and form.labels.dtype == object and masses.labels is not None:
        # The caller's own objects are told apart by equality, which only this process can judge.
        place = dict(zip(form.labels, range(len(form.labels)), strict=True))
        masses.numbers = np.array([place.get(label, -1) for label in masses.labels.tolist()], np.int64)
        masses.labels = object_array(list(map(str, masses.labels)))
    return masses


def value_columns(names: Row, rows: list[Row], source: str, noun: str) -> tuple[int | None, int]:
    """Which column holds the labels, if any does, and which the values. `names` is the header, or empty."""
    width = max(map(len, rows[:20]), default=1)
    names, cells = [*[""] * (width - len(names)), *names], [column_of(rows, index) for index in range(width)]
    words, free = [set(words_of(name)) for name in names], list(range(width))
    masses = next(filter(None, ([at for at in free if word in words[at]] for word in COLUMN_WORDS[noun])), [])
    if width > 2 and counts_rows(cells[0]) and is_row_number_name(names[0]):
        del free[0]
    numeric = [at for at in free if any(map(is_number, cells[at])) and not words[at] & VERTEX_WORDS] or free[-1:]
    masses = masses or (
        numeric if len(free) > 2 else [at for at in numeric if has_fractions(cells[at])][-1:] or numeric[-1:]
    )
    others = [at for at in free if at not in masses] or [at for at in range(width) if at not in masses]
    labels = (
        [at for at in others if "vertex" in words[at]]
        or [at for at in others if words[at] & VERTEX_WORDS]
        or [
            at
            for at in others
            if len(others) == 1 or (len(set(cells[at])) == len(rows) and not has_fractions(cells[at]))
        ]
    )
    if (
        len(masses) != 1
        or len(labels) > 1
        or (others and not labels and not all(map(has_fractions, (cells[at] for at in others))))
    ):
        raise InputError(
            f"{source}: has {width} columns. Name those to be read 'vertex' and '{noun}', or keep only these"
        )
    return labels[0] if labels else None, masses[0]


def row_values(mass: Any, source: str) -> Array:
    """From a vector or a diagonal matrix."""
    is_sparse = scipy.sparse.issparse(mass)
    if is_sparse:
        check_declared_vertices(source, max(mass.shape), mass.nnz)
    mass = mass if is_sparse else _numbers(mass, source)
    if mass.ndim == 1 or (mass.ndim == 2 and 1 in mass.shape):
        return _numbers(mass.toarray() if is_sparse else mass, source).ravel()
    if mass.ndim != 2 or mass.shape[0] != mass.shape[1]:
        raise InputError(
            f"{source}: give a number for each vertex, in order or by label, or a diagonal matrix; "
            f"got the shape {mass.shape}"
        )
    rows, columns = mass.nonzero()
    for index in np.flatnonzero(rows != columns)[:1]:
        raise InputError(
            f"{source}: the matrix has more than a diagonal, as in row {rows[index]}, column {columns[index]}. "
            "Flatten a grid of values with ravel(). To lump a mass matrix, give its row sums, as in mass=M.sum(axis=1)"
        )
    return _numbers(mass.diagonal(), source)


def _numbers(values: Any, source: str) -> Array:
    try:
        array = np.ma.asarray(values) if np.ma.isMaskedArray(values) else np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"it is {array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: a value is not a real number ({error}). Correct it") from None
