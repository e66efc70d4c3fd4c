"""The container for tables in memory: arrays, data frames, lists of rows, and the pieces of a Parquet file."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import SLAB, Array, join, slabs
from ...errors import InputError
from ...graph.edges import Edges
from ...graph.labels import LabelBatch
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ...parallel.layout import Ranges
from ..forms import WHOLE, Table, object_array
from ..graph_objects import listed_graph
from ..labels import are_plain, array_batch, is_missing
from ..listed import listed_edges
from ..matrices import TWO_KINDS
from ..weights import real_values
from .cells import SAMPLE_ROWS, Reading, Sample, counts_rows, integers_in, is_word, texts_of
from .layouts import TITLES, reading_of
from .names import are_one_kind, paired_ends
from .readers import read_table

SAMPLE_CELLS = 200_000
EDGE_LAYOUTS = ("edgelist", "edgeindex")


@dataclass
class ArrayCells:
    values: Array
    where: Callable[[int], str]
    codes: Array | None = None  # if the values are only the distinct ones, each cell's place among them
    is_text = False

    def __getitem__(self, keep: Array) -> ArrayCells:
        return ArrayCells(self.values[keep], lambda index: self.where(int(np.flatnonzero(keep)[index])))

    def item(self, index: int) -> Any:
        return self.values[index : index + 1].tolist()[0]

    def order(self, index: int) -> tuple[int, ...]:
        return ()

    def equal(self, text: str) -> Array:
        if self.values.dtype.kind in "biuf":
            return self.values == float(text)
        return np.isin(np.array(list(map(str, self.values.tolist())), str), [text, f"{text}.0"])

    def labels(self) -> LabelBatch:
        if (codes := self.codes) is None:
            return array_batch(self.values, self.where)
        return array_batch(self.values, lambda index: self.where(int((codes == index).argmax()))).take(codes)

    def numbers(self) -> Array:
        return real_values(
            self.values, self.where(0).rpartition(", ")[0] or "the edge list" if len(self.values) else ""
        )


class ArrayRows:
    """Masked cells hold nothing."""

    lines = None

    def __init__(self, table: Table, start: int, where: Callable[[int], str]) -> None:
        self.table, self.start, self.where = table, start, where
        self.counts = np.broadcast_to(table.shape[1], table.shape[0])

    def refuse_rows(self, bad: Array, problem: str) -> None:
        if bad.any():
            raise InputError(f"{self.where(int(bad.argmax()))}: {problem}")

    def column(self, index: int) -> ArrayCells:
        values = np.ma.filled(self.table.column(index), 0) if len(self.counts) else np.empty(0, np.int64)
        return ArrayCells(values, self.where)

    def filled(self, first: int, *, skip_zeros: bool = False) -> tuple[Array, Array, ArrayCells]:
        cells = self.table.block(first)
        values = np.asarray(cells)
        is_filled = values != 0 if skip_zeros and values.dtype.kind not in "US" else ~is_missing(values.ravel())
        rows, columns = np.nonzero(is_filled.reshape(values.shape) & ~np.ma.getmask(cells))
        return rows, columns, ArrayCells(values[rows, columns], lambda index: self.where(int(rows[index])))


def _filled(row: list[Any]) -> list[str]:
    """As text, without the blanks that make short rows as long as the others."""
    while row and isinstance(row[-1], str) and not row[-1]:
        row.pop()
    return texts_of(row)


def _sample_height(table: Table) -> int:
    return min(SAMPLE_ROWS, max(8, SAMPLE_CELLS // max(table.shape[1], 1)))


def decide(table: Table, height: int, options: ReadOptions, source: str) -> Reading:
    """From the first rows of a table that has `height` in all. Not collective."""
    head = table.take(slice(_sample_height(table)))
    rows = list(map(_filled, head.corner(height, SAMPLE_CELLS if height > 3 else SAMPLE_ROWS)))
    names = texts_of(table.names or ())
    if options.header is False and names and not counts_rows(names):
        raise InputError(f"--no-header cannot apply to {source}, whose columns have names")
    is_nameless = not names or bool(options.header and counts_rows(names))
    header = [] if is_nameless else [names[: SAMPLE_CELLS if height > 3 else SAMPLE_ROWS]]
    sample = Sample(header + rows, len(rows) == height, lambda _: len(header) + height, lambda _: source)
    could_be_names = table.declares != "edges" and any(map(is_word, rows[0][:2]))
    sample.has_header = bool(header) or (options.header if could_be_names or options.header else False)
    sample.origin = "records" if table.declares == "records" else "array"
    sample.layout, sample.apart = "edgelist" * (table.declares == "edges"), table.apart
    sample.index = [] if head.row_names is None or not header else texts_of(head.row_names)
    if table.axes and not paired_ends(names):
        sample.layout = "dense"
        # Axes of one kind make a square, and those of two seldom do.
        is_odd = (height == len(names) - 1) != are_one_kind(*map(str, table.axes))
        if is_odd and integers_in(names[1:]) and options.bipartite is None:
            raise InputError(f"{source}: {table.axes[0]!r} and {table.axes[1]!r} may share ids. {TWO_KINDS}")
    if table.declares == "edges" and options.format == "edgeindex":  # it is transposed already
        options = replace(options, format="edgelist")
    reading = reading_of(sample, options)
    if reading.layout == "edgelist" and max(reading.used) >= table.shape[1]:
        problem = "an edge needs two vertices" if options.columns is None else "--columns names another column"
        raise InputError(f"{source}: {problem}, but the table has only {table.shape[1]}")
    reading.skipped -= len(header)
    if reading.layout == "dense":
        # The names stay the caller's own objects.
        reading.names = table.names[reading.first :] if table.names and header else reading.names
        is_numbered = not sample.index or (
            counts_rows(sample.index, (0,)) and (counts_rows(names, (0,)) or not integers_in(names))
        )
        reading.is_indexed = not reading.first and not is_numbered
        reading.first, reading.width = reading.first or reading.is_indexed, table.shape[1] - reading.first
    return reading


def runs_of(
    table: Table, start: int, reading: Reading, options: ReadOptions, where: Callable[[int], str]
) -> Iterator[ArrayRows]:
    """`where` locates a row by its number in the whole table."""
    if reading.is_indexed and table.row_names is not None:
        table = Table([table.row_names, *map(table.column, range(table.shape[1]))])
    if reading.layout not in EDGE_LAYOUTS:
        for slab in slabs(table.shape[0], SLAB // max(table.shape[1], 1) + 1):
            yield ArrayRows(table.take(slab), start + slab.start, lambda at, by=start + slab.start: where(by + at))  # type: ignore[misc]
        return
    # A masked weight counts as 0, unless no weight counts.
    used = [index for index in (*reading.ends, *[max(reading.ends) + 1] * options.unweighted) if index < table.shape[1]]
    if np.any(is_masked := sum(np.ma.getmask(table.column(index)) for index in used)):
        kept = np.flatnonzero(is_masked == 0)
        yield ArrayRows(table.take(kept), start, lambda at: where(start + kept[at]))
    else:
        yield ArrayRows(table, start, lambda at: where(start + at))


def table_edges(
    comm: Communicator,
    table: Table | None,
    options: ReadOptions,
    source: str,
    title: str,
    *,
    is_everywhere: bool = False,
) -> Edges:
    """Edges are each rank's share, and other layouts count on rank 0, unless the whole table `is_everywhere`."""
    table = table or Table(np.empty((0, 0), np.int64))
    shapes = comm.allgather(table.shape)
    sizes = {shape for shape in shapes if shape[0] and shape[1]}
    leader = max(range(comm.size), key=lambda rank: min(shapes[rank][0] * bool(shapes[rank][1]), SAMPLE_ROWS))
    if comm.count(table.declares == "tuple"):  # short columns could as well be rows
        is_short = len(sizes) == 1 and shapes[leader][0] in (2, 3)
        if is_short and options.columns is not None and options.format == "auto":
            raise InputError(f"{source}: each tuple could be an edge, or a column. If an edge, add --format edgelist")
        table = replace(table.transposed(), declares="") if is_short else replace(table, declares="edges")
    names = next(filter(None, comm.allgather(_own_names(table))), None)
    table, tops = _in_order(table, names), set(comm.allgather(table.shape[0] and _top(table, 20))) - {0}
    # Shares of an edge index have up to three rows, and no names.
    is_split = len(tops) > 1 and len({width for _, width in sizes}) == 1 and bool(names or shapes[leader][0] > 3)
    sample, height = (
        (_joined_head(comm, table), sum(each[0] for each in shapes)) if is_split else (table, table.shape[0])
    )
    mine = decide(sample, height, options, source) if sizes and comm.rank == leader else Reading()
    reading, kinds, top = comm.allgather((mine, (table.undirected, table.is_multigraph), _top(sample, 1)))[leader]
    start = reading.skipped if options.header or _top(table, 1) == top else 0
    table = table.take(slice(start, None))
    summary: dict[str, Any] = {"source": source, "format": title}
    if reading.layout == "edgeindex":
        if len({height for height, _ in sizes}) > 1 or shapes[leader][0] - reading.skipped not in (2, 3):
            raise InputError(f"{source}: an edge index is two or three rows of one length. See --format")
        table, start = table.transposed().take(slice(reading.first, None)), 0
    elif reading.layout != "edgelist":
        if leader or len(sizes) > 1 or is_split:
            raise InputError(WHOLE.format(source))
        summary["format"] += f", {TITLES[reading.layout]}"
        table, start = table if is_everywhere or comm.rank == 0 else table.take(slice(0)), 0
    elif len({width for _, width in sizes}) > 1:
        raise InputError("some ranks' edges have weights and others' have none")
    is_weighted = reading.weight is not None and not options.unweighted
    if is_everywhere or (reading.layout in EDGE_LAYOUTS and _is_on_all_ranks(comm, table)):
        share = Ranges.even(comm, table.shape[0])
        table, start = table.take(slice(share.start, share.stop)), start + share.start

    def where(row: int) -> str:
        return f"edge {row} of rank {comm.rank}'s edge list" if source == "the edge list" else f"{source}, row {row}"

    ends = [table.column(end) for end in reading.ends if end < table.shape[1] and reading.layout in EDGE_LAYOUTS]
    if comm.count(len(ends) == 2 and not all(map(are_plain, ends))):
        # Labels such as tuples are told apart by equality, so one rank numbers them.
        weights = real_values(table.column(reading.used[-1]), source) if is_weighted and ends else np.empty(0)
        parts: list[Any] = comm.gather((list(zip(*ends, strict=True)), weights))
        pairs, weights = [pair for part in parts for pair in part[0]], join([part[1] for part in parts], float)
        name = reading.weight_title if is_weighted else None
        graph = listed_graph(source, (), pairs, name, weights if is_weighted else None, options.bipartite)
        edges = listed_edges(comm, graph, options, source, title)
    else:
        edges = read_table(comm, [(reading, runs_of(table, start, reading, options, where))], options, summary)
    edges.undirected, edges.is_multigraph = kinds[0] or reading.undirected, kinds[1]
    edges.is_index |= bool(comm.count(table.is_index)) and not options.bipartite
    return edges


def _is_on_all_ranks(comm: Communicator, table: Table) -> bool:
    """Whether each rank passed the same edges, which then count once."""
    if comm.size == 1 or len(set(comm.allgather((table.shape, _top(table, 20))))) > 1:
        return False
    columns = (np.asarray(table.column(index)) for index in range(table.shape[1]))
    contents = (ascii(each.tolist()).encode() if each.dtype == object else each.tobytes() for each in columns)
    return len(set(comm.allgather(tuple(map(zlib.crc32, contents))))) == 1


def _top(table: Table, count: int) -> str:
    return repr(table.corner(count, SAMPLE_ROWS))


def _own_names(table: Table) -> list[Any] | None:
    """pandas numbers the columns that have none."""
    return table.names if table.shape[0] and table.names and not counts_rows(texts_of(table.names)) else None


def _in_order(table: Table, names: list[Any] | None) -> Table:
    """With its columns as the first share has them."""
    if not names or not (own := _own_names(table)) or own == names:
        return table
    mine, theirs = ([str(name).lower() for name in each] for each in (own, names))
    if set(mine) != set(theirs) or len(set(theirs)) < len(theirs):
        raise InputError(f"the ranks' columns have different names: {names} and {own}")
    return replace(table, cells=[table.column(mine.index(name)) for name in theirs], names=names)


def _joined_head(comm: Communicator, table: Table) -> Table:
    """The first rows of all shares together, so that the reading does not depend on where they were cut."""
    wanted = max(0, _sample_height(table) - comm.before(table.shape[0])[0])
    parts = list(filter(None, comm.allgather(table.corner(wanted, SAMPLE_CELLS))))
    rows = parts[0] + [row for part in parts[1:] for row in part[part[0] == parts[0][0] :]]  # each may have the header
    return replace(table, cells=list(map(object_array, zip(*rows, strict=True))), row_names=None)
