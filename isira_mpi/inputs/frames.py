"""Brings arrays, tensors, data frames and columns into the form of a table. None of their libraries is imported."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..errors import InputError
from .forms import Table, object_array


def untensored(value: Any) -> Any:
    """A torch tensor as a NumPy array or a SciPy matrix, and anything else as it is."""
    if not hasattr(value, "requires_grad") or hasattr(value, "iloc"):
        return value
    tensor = value.detach().cpu()
    if "strided" not in str(tensor.layout):
        tensor = (tensor if "coo" in str(tensor.layout) else tensor.to_sparse_coo()).coalesce()
        if len(tensor.indices()) == len(tensor.shape) == 2:
            return scipy.sparse.coo_matrix((untensored(tensor.values()), tuple(tensor.indices().numpy())), tensor.shape)
        tensor = tensor.to_dense()
    is_narrow = "float" in str(tensor.dtype) and not str(tensor.dtype).endswith(("32", "64"))  # NumPy has no bfloat16
    return (tensor.double() if is_narrow else tensor).numpy()


def as_array(value: Any) -> Array:
    """A list's items stay as they are, and so does a mask."""
    if isinstance(value, list | tuple):
        items = object_array(value)
        if type(np.ma.masked) not in set(map(type, value)):
            return items
        is_masked = np.array([item is np.ma.masked for item in value])
        return np.ma.array(np.where(is_masked, 0, items), mask=is_masked)
    array = np.asarray(value := untensored(value))
    return np.ma.array(array, mask=value.mask) if np.ma.isMaskedArray(value) else array


def array_table(array: Array) -> Table:
    if array.dtype.names and array.ndim == 1:
        return Table([array[name] for name in array.dtype.names], list(array.dtype.names))
    if array.ndim != 2 and array.size:
        raise InputError(f"an array of shape {array.shape} is no graph: edges and matrices have two dimensions")
    return Table(array if array.size else np.empty((0, 2), int))


def column_table(columns: Sequence[Any], names: Sequence[Any] | None, declares: str = "") -> Table:
    arrays = list(map(as_array, columns))
    arrays = [array[:, 0] if array.shape[1:] == (1,) else array for array in arrays]
    if any(array.ndim != 1 or len(array) != len(arrays[0]) for array in arrays):
        raise InputError("an edge list is rows of (source, target[, weight]), or a tuple of such columns of one length")
    return Table(arrays, None if names is None else list(names), declares=declares)


def record_table(rows: Sequence[Mapping[Any, Any]]) -> Table:
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    return column_table([[row.get(name) for row in rows] for name in names], names)


def is_column(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def is_list(value: Any) -> bool:
    return (
        isinstance(value, Collection)
        and not isinstance(value, str | bytes | Mapping)
        and getattr(value, "ndim", 1) == 1
    )


def indexed_table(
    levels: Sequence[Any],
    titles: Sequence[Any],
    columns: Sequence[Any],
    names: Sequence[Any],
    *,
    is_series: bool = False,
) -> Table:
    """An index comes first, unless it is a frame's one level without a name: that only names the rows."""
    if list(titles) == [None] and not is_series:
        table = column_table(columns, names)
        table.row_names = as_array(levels[0])
        return table
    titles = [f"level_{index}" if title is None else title for index, title in enumerate(titles)]
    table = column_table([*levels, *columns], [*titles, *names])
    table.apart = tuple(range(len(levels)))
    return table


def frame_table(graph: Any) -> Table | None:
    if isinstance(graph, Table):
        return graph
    if hasattr(graph, "iloc"):  # pandas
        frame = graph.to_frame() if graph.ndim == 1 else graph
        levels = list(map(frame.index.get_level_values, range(frame.index.nlevels)))
        columns = [frame.iloc[:, index] for index in range(frame.shape[1])]
        table = indexed_table(levels, frame.index.names, columns, list(frame.columns), is_series=graph.ndim == 1)
        axes = frame.index.name, frame.columns.names[-1]
        table.axes = None if None in axes else axes
        return table
    names = getattr(graph, "column_names", None) or getattr(graph, "columns", None)  # Arrow, Polars
    if names is None:
        return None
    levels = (getattr(getattr(graph, "schema", None), "pandas_metadata", None) or {}).get("index_columns", [])
    levels, names = [name for name in levels if name in names], [name for name in names if name not in levels]
    titles = [None if name.startswith("__index_level_") else name for name in levels]
    return indexed_table([graph[name] for name in levels], titles, [graph[name] for name in names], names)
