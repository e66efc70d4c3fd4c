"""Parquet, whole or in parts, through pyarrow. Each rank reads its own row groups, and only the columns in use."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...arrays import Array, join
from ...errors import InputError
from ...graph.edges import Edges
from ...graph.labels import LabelBatch
from ...graph.lowest import Lowest
from ...options import ReadOptions
from ...parallel.team import Team
from ..forms import Table
from ..labels import MISSING, Labels, array_batch
from ..limits import check_expansion
from ..tables import SAMPLE_ROWS, decide, table_edges
from ..weights import check_weights, real_values
from .libraries import needs, parsing, whole_content
from .streams import Source

# The current pyarrow refuses NumPy 1.
PACKAGE = "'pyarrow<18'" if np.__version__.startswith("1.") else "pyarrow"


def read_parquet(team: Team, sources: Sequence[Source], options: ReadOptions, name: str) -> Edges:
    """Collective."""
    options = replace(options, format="auto") if options.format == "parquet" else options
    groups = team.on_root(lambda: _row_groups(sources))
    height = sum(rows for _, _, rows in groups)
    if not height:
        raise InputError(f"{name}: there are no edges in the file")
    first = sources[groups[0][0]]
    layout, columns, names = team.on_root(lambda: decide(_table(first, SAMPLE_ROWS), height, options, name))
    if layout.name != "edgelist":
        if len(sources) > 1:
            raise InputError(f"{name}: only edge lists can be parts of one graph. See --format")
        return table_edges(team, None if team.rank else _table(first, height), options, name, "Parquet")

    wanted = [names[index] for index in (*columns.ends, columns.weight) if index is not None]
    labels, weights, lowest = Labels(team, verbatim=options.format == "verbatim"), [], Lowest()
    ends: tuple[list[LabelBatch], list[LabelBatch]] = [], []
    before, row, opened = 0, 0, lru_cache(1)(_open)
    for part, group, rows in groups:
        row = row if group else 0
        if before * team.size // height == team.rank:
            with parsing(sources[part], "Parquet"):
                table = opened(sources[part]).read_row_group(group, sorted(set(wanted)), use_threads=False)

                def locate(index: int, source: str = sources[part].name, first: int = row) -> str:
                    return f"{source}, row {first + index}"

                for batches, column in zip(ends, wanted, strict=False):
                    batches.append(_labels(table[column], labels, locate))
                if columns.weight is not None:
                    weights.append(real_values(_numpy(table[wanted[2]]), name))
                    lowest = min(lowest, check_weights(weights[-1], locate))
        before, row = before + rows, row + rows
    vertices, (numbers,) = labels.number([ends[0] + ends[1]])
    summary = {"source": name, "format": "Parquet", "weight_column": columns.weight_title(names)}
    joined = None if columns.weight is None else join(weights, float)
    return Edges(
        vertices,
        numbers[: len(numbers) // 2],
        numbers[len(numbers) // 2 :],
        joined,
        summary,
        columns.notices + labels.notices,
        undirected=columns.undirected,
        lowest=lowest,
    )


def _open(source: Source) -> Any:
    parquet = needs("pyarrow.parquet", PACKAGE, source)
    return parquet.ParquetFile(source.path if source.is_plain() else whole_content(source))


def _row_groups(sources: Sequence[Source]) -> list[tuple[int, int, int]]:
    """The part, the number and the rows of each that has any."""
    groups = []
    for part, source in enumerate(sources):
        with parsing(source, "Parquet"):
            metadata = _open(source).metadata
            sizes = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
        check_expansion(source.name, os.path.getsize(source.path), 2 * sum(sizes))
        groups += [(part, group, rows) for group, rows in enumerate(sizes) if rows]
    return groups


def _numpy(column: Any) -> Array:
    return np.asarray(column.to_numpy(zero_copy_only=False))


def _table(source: Source, rows: int) -> Table:
    """The first rows. The index that pandas stores is no column of the table."""
    with parsing(source, "Parquet"):
        file = _open(source)
        table = (
            next(file.iter_batches(rows, use_threads=False))
            if rows < file.metadata.num_rows
            else file.read(use_threads=False)
        )
        indexes = [
            name for name in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ()) if isinstance(name, str)
        ]
        is_square = len(indexes) == 1 and file.metadata.num_rows == table.num_columns - 1
        names = [
            name
            for name in table.column_names
            if not (name.startswith("__index_level_") or (is_square and name in indexes))
        ]
        row_names = _numpy(table[indexes[0]]) if is_square else None
        if not indexes and file.metadata.num_rows == len(names) > 3 and file.schema_arrow.pandas_metadata:
            row_names = np.arange(len(names))
        return Table([_numpy(table[name]) for name in names], list(names), row_names)


def _labels(column: Any, labels: Labels, locate: Any) -> LabelBatch:
    if column.null_count:
        raise InputError(f"{locate(int(_numpy(column.is_null()).argmax()))}: {MISSING}")
    column = column.combine_chunks()
    if not any(kind in str(column.type) for kind in ("string", "dictionary")):
        return array_batch(_numpy(column), locate)
    # Only the distinct texts become Python objects.
    encoded = column if hasattr(column, "indices") else column.dictionary_encode()
    which = _numpy(encoded.indices)
    distinct = array_batch(_numpy(encoded.dictionary), lambda index: locate(int((which == index).argmax())))
    return labels.check(distinct.take(which), locate)
