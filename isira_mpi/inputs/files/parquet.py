"""The container for Parquet, whole or in parts. Each rank reads its own row groups, and only the columns in use."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..forms import Table
from ..frames import indexed_table
from ..limits import check_expansion
from ..tables.arrays import ArrayCells, ArrayRows, decide, runs_of, table_edges
from ..tables.cells import SAMPLE_ROWS
from ..tables.readers import read_table
from .libraries import parsing, whole_content
from .streams import Source, needs

# The current pyarrow refuses NumPy 1.
PACKAGE = "'pyarrow<18'" if np.__version__.startswith("1.") else "pyarrow"
SAMPLE_GROUPS = 50  # a folder's column is constant within each


@dataclass
class _Group:
    source: Source
    number: int
    start: int  # within its file
    height: int


class _EdgeRows(ArrayRows):
    """Reads a column only when it is asked for. Of its texts only the distinct ones become Python objects."""

    def __init__(self, file: Any, group: _Group, names: Sequence[Any], ends: tuple[int, int]) -> None:
        shape = Table(np.broadcast_to(0, (group.height, len(names))))
        super().__init__(shape, group.start, lambda at: f"{group.source.name}, row {group.start + at}")
        self._file, self._group, self._names, self._ends = file, group, names, ends

    def column(self, index: int) -> ArrayCells:
        with parsing(self._group.source, "Parquet"):
            column = _column(self._file, self._group, self._names[index])
            if (
                index not in self._ends
                or not re.search("string|binary", str(getattr(column, "type", "")))
                or column.null_count
            ):
                return ArrayCells(_numpy(column), self.where)
            # A stored dictionary may hold texts that no row uses.
            encoded = (column.dictionary_decode() if hasattr(column, "indices") else column).dictionary_encode()
            return ArrayCells(_numpy(encoded.dictionary), self.where, _numpy(encoded.indices))


def read_parquet(comm: Communicator, sources: Sequence[Source], options: ReadOptions, name: str) -> Edges:
    """Collective."""
    groups, opened = comm.on_root(lambda: _row_groups(sources)), lru_cache(1)(_open)
    starts = np.cumsum([0, *(group.height for group in groups)]).tolist()
    if not groups:
        raise InputError(f"{name}: there are no edges in the file")
    head, keys = (
        (None, [])
        if comm.rank
        else _head(opened, groups[: min(SAMPLE_GROUPS, int(np.searchsorted(starts, SAMPLE_ROWS)))])
    )
    reading, keys = comm.on_root(lambda: (decide(head or Table([]), starts[-1], options, name), keys))
    if reading.layout == "edgeindex":
        whole = None if comm.rank else _head(opened, groups)[0]
        return table_edges(comm, whole, options, name, "Parquet")

    def runs() -> Iterator[ArrayRows]:
        for group, start in zip(groups, starts, strict=False):
            if start * comm.size // starts[-1] != comm.rank:
                continue
            skipped = max(0, reading.skipped - start)
            if reading.layout == "edgelist" and not skipped:
                yield _EdgeRows(opened(group.source), group, keys, reading.ends)
            else:
                table = _head(opened, [group], None)[0].take(slice(skipped, None))
                first = start + skipped - reading.skipped
                yield from runs_of(table, first, reading, options, lambda row: f"{name}, row {row + reading.skipped}")

    return read_table(comm, [(reading, runs())], options, {"source": name, "format": "Parquet"})


def _open(source: Source) -> Any:
    parquet = needs("pyarrow.parquet", PACKAGE, source)
    return parquet.ParquetFile(source.path if source.is_plain() else whole_content(source))


def _row_groups(sources: Sequence[Source]) -> list[_Group]:
    groups, columns = [], set[str]()
    for source in sources:
        with parsing(source, "Parquet"):
            metadata = (file := _open(source)).metadata
            names = {*file.schema_arrow.names, *source.partitions}
            sizes = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
        check_expansion(source.name, os.path.getsize(source.path), 2 * sum(sizes))
        if sum(sizes) and (columns := columns or names) != names:
            raise InputError(
                f"{source.name}: only some parts have the column {min(columns ^ names)!r}. Give all the same"
            )
        starts = np.cumsum([0, *sizes]).tolist()
        groups += [_Group(source, number, starts[number], size) for number, size in enumerate(sizes) if size]
    return groups


def _numpy(column: Any) -> Array:
    return column if isinstance(column, np.ndarray) else np.asarray(column.to_numpy(zero_copy_only=False))


def _column(file: Any, group: _Group, key: Any, batch: Any = None) -> Any:
    """A stored column, one in a folder's name, or an index that pandas stores as a range."""
    height = group.height if batch is None else batch.num_rows
    if isinstance(key, dict):
        return key["start"] + key["step"] * np.arange(group.start, group.start + height)
    if key in file.schema_arrow.names:
        return (
            batch[key] if batch else file.read_row_group(group.number, [key], use_threads=False)[key].combine_chunks()
        )
    return np.full(height, group.source.partitions[key], object)


def _head(opened: Any, groups: list[_Group], most: int | None = SAMPLE_ROWS) -> tuple[Table, list[Any]]:
    """The first rows of these groups, and by what each column is found. Named index columns come first."""
    with parsing(groups[0].source, "Parquet"):
        schema, pieces = opened(groups[0].source).schema_arrow, []
        levels = (schema.pandas_metadata or {}).get("index_columns", [])
        stored = [name for name in schema.names if name not in levels]
        folders = [name for name in groups[0].source.partitions if name not in schema.names and name not in levels]
        for group in groups:
            file = opened(group.source)
            batch = next(file.iter_batches(most or group.height, [group.number], use_threads=False))
            pieces.append([_numpy(_column(file, group, key, batch)) for key in (*levels, *stored, *folders)])
        columns = [np.concatenate(parts) for parts in zip(*pieces, strict=True)]
    titles = [
        key["name"] if isinstance(key, dict) else None if key.startswith("__index_level_") else key for key in levels
    ]
    table = indexed_table(columns[: len(levels)], titles, columns[len(levels) :], [*stored, *folders])
    keys = [*levels, *stored, *folders][-table.shape[1] :]
    table.apart += tuple(range(len(keys) - len(folders), len(keys)))
    return table, keys
