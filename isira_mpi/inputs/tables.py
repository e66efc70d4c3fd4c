"""Turns an array, a data frame or a Parquet table into edges, by the same decisions as a text file. Collective."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import SLAB, join, slabs
from ..errors import InputError
from ..graph.edges import Edges
from ..graph.lowest import Lowest
from ..options import ReadOptions
from ..parallel.layout import Ranges
from ..parallel.team import Team
from .cells import Row, Sample, counts_rows
from .columns import Columns, choose_columns
from .forms import Entries, Table
from .graph_objects import listed_graph
from .labels import Labels, are_plain, array_batch, is_missing
from .layouts import EDGE_LISTS, TITLES, Layout, find_layout, note_if_matrix
from .listed import listed_edges
from .matrices import named_matrix_edges
from .neighbours import numbered_rows_edges
from .weights import check_weights, real_values

SAMPLE_ROWS, SAMPLE_CELLS = 1000, 200_000
TABLE_FORMATS = ("auto", *EDGE_LISTS, "dense", "adjlist", "neighbours", "edgeindex")
NO_TABLE = Table(np.empty((0, 0), np.int64))


def decide(table: Table, height: int, options: ReadOptions, source: str) -> tuple[Layout, Columns, Row]:
    """From the first rows of a table that has `height` in all. Not collective."""
    width, names = table.shape[1], [str(name) for name in table.names or ()]
    first = table.rows(slice(min(SAMPLE_ROWS, max(8, SAMPLE_CELLS // max(width, 1)))), object)[
        :, : SAMPLE_CELLS if height > 3 else 1000
    ]
    rows = [
        ["" if cell is None else str(int(cell) if isinstance(cell, bool) else cell) for cell in row]
        for row in first.tolist()
    ]
    is_numbered = counts_rows(names) and table.row_names is None
    header, body = [names] if names and not is_numbered else [], rows
    if table.row_names is not None and (width > 3 or not counts_rows(names)):
        header, body = [["", *names]], [[str(name), *row] for name, row in zip(table.row_names, rows, strict=False)]
    sample = Sample(header + body, len(rows) == height, lambda _: len(header) + height, has_header=bool(header))
    try:
        layout = Layout() if table.is_edge_list and options.format == "auto" else find_layout(sample, options)
        if layout.name != "edgelist" and (layout.name == "dense" or body is rows):
            return layout, Columns(), names
        if width < 2:
            raise InputError("an edge needs two vertices, and this table has one column")
        columns = choose_columns(names, rows, options, is_plain=table.is_edge_list)
        if max(*columns.ends, columns.weight or 0) >= width:
            raise InputError(f"--columns names a column beyond the {width} that there are")
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if options.format == "auto" and options.columns is None and not table.is_edge_list:
        columns.notices += note_if_matrix(rows, sample.is_whole)
    return Layout(), columns, names


def table_edges(
    team: Team, table: Table | None, options: ReadOptions, source: str, title: str, *, is_everywhere: bool = False
) -> Edges:
    """Edges are each rank's share, and other layouts count on rank 0, unless the whole table `is_everywhere`."""
    if options.format not in TABLE_FORMATS:
        raise InputError(
            f"the option format={options.format!r} cannot apply to {source}; it takes {', '.join(TABLE_FORMATS)}"
        )
    table = _under_header(table or NO_TABLE, options.header, source)
    shapes = team.allgather(table.shape)
    if not any(height for height, _ in shapes):
        raise InputError(f"{source}: the graph has no edges")
    leader = max(range(team.size), key=lambda rank: min(shapes[rank][0], SAMPLE_ROWS))
    decision: Any = (
        (*decide(table, table.shape[0], options, source), table.undirected, table.is_multigraph, table.notices)
        if team.rank == leader
        else None
    )
    layout, columns, names, undirected, is_multigraph, notices = team.allgather(decision)[leader]
    summary: dict[str, Any] = {"source": source, "format": title}
    if layout.name == "edgeindex":
        table, columns = (
            Table(table.rows(slice(None)).T),
            Columns(weight=2 if shapes[leader][0] == 3 and not options.unweighted else None),
        )
    elif len({width for height, width in shapes if height}) > 1:
        raise InputError("some ranks' edges have weights and others' have none")
    height = table.shape[0]
    mine = slice(*(Ranges.even(team, height).bounds[team.rank : team.rank + 2] if is_everywhere else (0, height)))
    if layout.name in ("edgelist", "edgeindex"):
        notices = notices + _note_copies(team, table, columns, is_everywhere)
        summary["weight_column"] = columns.weight_title(names)
        edges = edge_columns(
            team, table, mine, columns, Labels(team, verbatim=options.format == "verbatim"), summary, options
        )
        edges.undirected, edges.is_multigraph = undirected or columns.undirected, is_multigraph
    else:
        if leader or any(shape[0] and shape != shapes[0] for shape in shapes):
            raise InputError(
                f"{source} must be whole on rank 0, and the same or None elsewhere; pass a split graph as edge lists"
            )
        summary["format"] += f", {TITLES[layout.name]}"
        mine = mine if is_everywhere or team.rank == 0 else slice(0, 0)
        if layout.name == "dense":
            labels = team.on_root(lambda: _matrix_names(table, layout))
            edges = named_matrix_edges(
                team, _dense_entries(table, layout, shapes[0][0], mine, source), *labels, options, summary
            )
        else:
            edges = _list_edges(team, table, mine, layout.name, summary)
    edges.notices += [*notices, *layout.notices, *columns.notices]
    return edges


def _under_header(table: Table, header: bool | None, source: str) -> Table:
    if header is not None and table.names is not None and not counts_rows([str(name) for name in table.names]):
        if not header:
            raise InputError(f"the option header=False cannot apply to {source}, whose columns have names")
    elif header and table.shape[0]:
        columns = [table.column(index) for index in range(table.shape[1])]
        return replace(
            table, cells=[column[1:] for column in columns], names=[column[0] for column in columns], row_names=None
        )
    return table


def _note_copies(team: Team, table: Table, columns: Columns, is_everywhere: bool) -> list[str]:
    if team.size == 1 or is_everywhere or columns.weight is None:
        return []
    marks = team.allgather((table.shape, repr(table.rows(slice(20), object).tolist())))
    if len(set(marks)) > 1:
        return []
    return [
        f"all {team.size} ranks passed the same edges, whose weights were added; each should pass its share, or None"
    ]


def edge_columns(
    team: Team,
    table: Table,
    mine: slice,
    columns: Columns,
    labels: Labels,
    summary: dict[str, Any],
    options: ReadOptions,
) -> Edges:
    source, first = summary["source"], int(mine.start)
    ends = [table.column(end)[mine] if table.shape[0] else np.empty(0, np.int64) for end in columns.ends]

    def locate(index: int) -> str:
        return (
            f"edge {first + index} of rank {team.rank}'s edge list"
            if source == "the edge list"
            else f"{source}, row {first + index}"
        )

    weights, lowest = None, Lowest()
    if columns.weight is not None:
        weights = real_values(table.column(columns.weight)[mine], source) if table.shape[0] else np.empty(0)
        lowest = check_weights(weights, locate)
    if team.count(not all(map(are_plain, ends))):
        parts: list[Any] = team.gather((list(zip(*ends, strict=True)), weights))
        all_weights = None if weights is None else join([part[1] for part in parts], float)
        graph = listed_graph(
            (), [edge for part in parts for edge in part[0]], summary["weight_column"], all_weights, source
        )
        return listed_edges(team, graph, options.symmetrize, source, summary["format"])
    vertices, (numbers,) = labels.number([[labels.check(array_batch(end, locate), locate) for end in ends]])
    sources, targets = np.split(numbers, 2)
    return Edges(vertices, sources, targets, weights, summary, labels.notices, lowest=lowest)


def _names_column(table: Table, layout: Layout) -> bool:
    """Whether the rows' names stand in the table's first column."""
    return layout.has_row_names and table.shape[1] > layout.width


def _matrix_names(table: Table, layout: Layout) -> tuple[list[Any] | None, list[Any] | None]:
    rows = table.column(0) if _names_column(table, layout) else table.row_names
    return None if rows is None else rows.tolist(), table.names[
        -layout.width :
    ] if table.names and layout.names else None


def _dense_entries(table: Table, layout: Layout, height: int, mine: slice, source: str) -> Entries:
    rows, columns, values = [], [], []
    for slab in slabs(mine.stop - mine.start, SLAB // max(layout.width, 1) + 1):
        first = mine.start + slab.start
        cells = table.rows(slice(first, mine.start + slab.stop))[:, int(_names_column(table, layout)) :]
        cells = real_values(cells, source)
        row, column = np.nonzero(cells)
        rows.append((first + row).astype(np.int32))
        columns.append(column.astype(np.int32))
        values.append(cells[row, column])
    return Entries((height, layout.width), join(rows, np.int32), join(columns, np.int32), join(values, float))


def _list_edges(team: Team, table: Table, mine: slice, layout: str, summary: dict[str, Any]) -> Edges:
    cells = table.rows(mine) if table.shape[0] else np.empty((0, 1), np.int64)
    summary["weight_column"], first = None, int(layout == "adjlist")
    is_filled = ~is_missing(cells[:, first:].ravel()).reshape(len(cells), cells.shape[1] - first)
    is_filled &= cells[:, first:] != -1 if cells.dtype.kind not in "US" else True
    rows, others = np.nonzero(is_filled)[0], cells[:, first:][is_filled]

    def locate(index: int) -> str:
        return f"{summary['source']}, row {mine.start + rows[index]}"

    if layout == "neighbours":
        targets = array_batch(others, locate).integers
        if targets is None:
            raise InputError(f"{summary['source']}: a neighbour table holds row numbers, and not text")
        return numbered_rows_edges(team, team.count(len(cells)), mine.start + rows, targets, summary)
    labels, heads = (
        Labels(team),
        array_batch(cells[:, 0], lambda index: f"{summary['source']}, row {mine.start + index}"),
    )
    vertices, (numbers,) = labels.number([[heads, labels.check(array_batch(others, locate), locate)]])
    return Edges(vertices, numbers[rows], numbers[len(cells) :], None, summary, labels.notices)
