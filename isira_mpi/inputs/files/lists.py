"""Text in which a row or a run of rows lists one vertex's neighbours: adjacency lists, SIF, LGL. All are collective."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...arrays import Array, join, starts_of
from ...errors import InputError
from ...graph.edges import Edges
from ...graph.labels import LabelBatch
from ...options import ReadOptions
from ...parallel.team import Team
from ..labels import Labels
from ..neighbours import numbered_rows_edges
from .dialect import Dialect
from .fields import Fields
from .numbers import WeightParser
from .text import TextFile

Parts = Iterable[tuple[TextFile, Dialect]]


def text_labels(labels: Labels, fields: Fields, which: Array) -> LabelBatch:
    return labels.check(fields.labels(which), lambda index: fields.where(which[index]))


def cells_from(fields: Fields, first: int) -> tuple[Array, Array]:
    """The row and the field of every cell that is not empty, from this column on."""
    counts = np.maximum(fields.counts - first, 0)
    rows = np.repeat(np.arange(len(fields)), counts)
    cells = (fields.first + first - starts_of(counts)[:-1])[rows] + np.arange(len(rows))
    filled = fields.lengths(cells) > 0
    return rows[filled], cells[filled]


def read_lists(team: Team, parts: Parts, summary: dict[str, Any]) -> Edges:
    labels, heads, others, rows, seen = Labels(team), [], [], [], 0
    for file, dialect in parts:
        for fields in dialect.fields(team, file):
            if dialect.layout.name == "sif":
                fields.refuse_rows(
                    (np.bincount(cells_from(fields, 0)[0], minlength=len(fields)) == 2),
                    "an interaction needs a partner. Add it, or see --format",
                )
            row, cells = cells_from(fields, 2 if dialect.layout.name == "sif" else 1)
            is_label = ~fields.equal(cells, "-1")  # what neighbour searches pad with
            heads.append(text_labels(labels, fields, fields.first))
            others.append(text_labels(labels, fields, cells[is_label]))
            rows.append(seen + row[is_label])
            seen += len(fields)
    vertices, (numbers,) = labels.number([heads + others])
    return Edges(vertices, numbers[join(rows, np.int64)], numbers[seen:], None, summary, labels.notices)


def read_neighbour_table(team: Team, file: TextFile, dialect: Dialect, summary: dict[str, Any]) -> Edges:
    rows, targets, seen = [], [], 0
    for fields in dialect.fields(team, file):
        earlier, in_round = team.before(len(fields))
        row, cells = cells_from(fields, 0)
        numbers = WeightParser().parse(fields, cells, allow_any=True)
        fields.refuse(
            cells, ~(np.abs(numbers) < 2**53) | (np.floor(numbers) != numbers), "{} is not the number of a row"
        )
        rows.append(seen + earlier + row[numbers != -1])
        targets.append(numbers[numbers != -1])
        seen += in_round
    return numbered_rows_edges(team, seen, join(rows, np.int64), join(targets, np.int64), summary)


def read_edge_index(
    team: Team, file: TextFile, dialect: Dialect, options: ReadOptions, summary: dict[str, Any]
) -> Edges:
    """Rank 0 reads the two or three long lines, whose length is limited."""
    labels, batches, weights, parser = Labels(team), [], np.empty(0), WeightParser(options.decimal)
    rows = []
    for fields in dialect.fields(team, file, on_root=True):
        row, cells = cells_from(fields, 0)
        rows += [(fields, cells[row == index]) for index in range(min(len(fields), 4))]
        if len(rows) > 3:
            break
    if team.rank == 0:
        if len(rows) not in (2, 3) or len({len(cells) for _, cells in rows}) > 1:
            raise InputError(
                f"{file.name}: an edge index is two or three rows of one length. Correct it, or see --format"
            )
        batches = [text_labels(labels, *row) for row in rows[:2]]
    if is_weighted := team.on_root(lambda: len(rows) == 3 and not options.unweighted):
        weights, summary["weight_column"] = parser.parse(*rows[2]) if rows else weights, "row 3"
    parser.check_marks(team)
    vertices, (numbers,) = labels.number([batches])
    sources, targets = np.split(numbers, 2)
    return Edges(
        vertices, sources, targets, weights if is_weighted else None, summary, labels.notices, lowest=parser.lowest
    )


def read_lgl(team: Team, file: TextFile, options: ReadOptions) -> Edges:
    """`# VERTEX`, and then a line for each neighbour, with or without a weight."""
    labels, parser, batches, marks, weights, is_weighted = (
        Labels(team),
        WeightParser(options.decimal),
        [],
        [],
        [],
        False,
    )
    for chunk in file.chunks(team):
        fields = Fields(chunk, comments="")
        is_head = fields.equal(fields.first, "#")
        fields.refuse_rows(
            (fields.counts > 2) | (is_head & (fields.counts < 2)),
            "expected '# VERTEX' or 'NEIGHBOUR [WEIGHT]' in LGL. See --format",
        )
        batches.append(text_labels(labels, fields, fields.first + is_head))
        marks.append(is_head)
        weighed = ~is_head & (fields.counts == 2) & (not options.unweighted)
        weights.append(np.ones(len(fields)))
        weights[-1][weighed], is_weighted = (
            parser.parse(fields, fields.first[weighed] + 1),
            is_weighted or weighed.any(),
        )
    parser.check_marks(team)
    vertices, (numbers,) = labels.number([batches])
    sources, head = [], -1
    for is_head, part in zip(marks, np.split(numbers, starts_of(list(map(len, marks)))[1:-1]), strict=False):
        # A chunk's first lines belong to the last head of the chunks before it.
        lasts = team.allgather(part[is_head][-1:].tolist())
        before, head = (
            [head, *(each for last in lasts[:stop] for each in last)][-1] for stop in (team.rank, team.size)
        )
        sources.append(np.append(before, part[is_head])[np.cumsum(is_head)])
    is_edge, firsts = ~join(marks, bool), join(sources, np.int64)
    if (firsts < 0).any():
        raise InputError(f"{file.name}: an LGL file begins with '# VERTEX'. Correct it, or see --format")
    is_weighted = bool(team.count(is_weighted))
    summary = {"source": file.name, "format": "LGL", "weight_column": "2" if is_weighted else None}
    return Edges(
        vertices,
        firsts[is_edge],
        numbers[is_edge],
        join(weights, float)[is_edge] if is_weighted else None,
        summary,
        labels.notices,
        undirected=True,
        lowest=parser.lowest,
    )


def is_lgl(file: TextFile) -> bool:
    rows = [line.split() for line in file.lines[:2000] if line.strip()]
    heads = [row for row in rows if row[0] == "#"]
    if not rows or rows[0][0] != "#" or any(len(row) != 2 for row in heads) or any(len(row) > 2 for row in rows):
        return False
    is_spread = any(row[0] == "#" for row in rows[len(heads) :])  # comments would all stand at the top
    return file.source.suffix == ".lgl" or any(len(row) == 1 for row in rows) or (is_spread and len(heads) > 2)
