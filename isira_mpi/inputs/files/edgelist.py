"""Edge lists: SNAP, KONECT, Network Repository, CSV and TSV, in one file or in parts."""

from __future__ import annotations

import re

import numpy as np

from ...arrays import Array, join
from ...errors import InputError
from ...graph.edges import Edges, Vertices
from ...graph.labels import LabelBatch
from ...graph.lowest import Lowest
from ...options import ReadOptions
from ...parallel.layout import Ranges
from ...parallel.team import Team
from ..labels import Labels
from ..limits import check_declared_count, check_declared_vertices
from .dialect import Dialect
from .fields import Fields
from .konect import keep_standing_edges
from .lists import Parts, text_labels
from .numbers import WeightParser
from .text import TextFile


def read_edge_lists(team: Team, parts: Parts, options: ReadOptions, name: str) -> Edges:
    """Collective."""
    reader = _Reader(team, options)
    for part, (file, dialect) in enumerate(parts):
        reader.read(file, dialect, part)
    return reader.finish(name)


class _Reader:
    def __init__(self, team: Team, options: ReadOptions) -> None:
        self.team, self.options, self.labels = team, options, Labels(team, verbatim=options.format == "verbatim")
        self.has_weights = False  # KONECT's are optional
        self.times: list[Array] = []
        self.lines: list[Array] = []
        self.first: Dialect | None = None
        self.sources: list[LabelBatch] = []
        self.targets: list[LabelBatch] = []
        self.weights: list[Array] = []
        self.lowest = Lowest()
        self.declared_edges: list[int] = []
        self.first_edge: tuple[int, str] | None = None  # on the rank that has it: its line and where it is
        self.late_comment = self.marked_label = ""

    def read(self, file: TextFile, dialect: Dialect, part: int) -> None:
        if dialect.declared_edges is not None:
            self.declared_edges.append(dialect.declared_edges)
        if not dialect.first_row and file.is_whole:
            return
        self.first = first = self.first or dialect
        if (dialect.columns.weight is None) != (first.columns.weight is None):
            raise InputError(
                f"{file.name}: some parts have weights and others have none. Use --unweighted, or --columns"
            )
        parser = WeightParser(self.options.decimal, point_is_doubtful=dialect.delimiter == ";", part=part)
        for fields in dialect.fields(self.team, file):
            self._take(fields, dialect, parser)
        parser.check_marks(self.team)
        self.lowest = min(self.lowest, parser.lowest)

    def _take(self, fields: Fields, dialect: Dialect, parser: WeightParser) -> None:
        source, target = dialect.columns.ends
        if dialect.delimiter is None:
            _cut_trailing_comments(fields, dialect.comments, max(source, target))
        fields.refuse_rows(
            fields.counts <= max(source, target),
            "an edge needs two vertices, and this row has too few fields. Correct or remove it, "
            "or see --delimiter and --format",
        )
        if len(dialect.header) > max(source, target) and not dialect.header[source].isdigit():
            # Files that were joined repeat their header.
            repeated = [fields.equal(fields.first + end, dialect.header[end]) for end in (source, target)]
            fields.keep_rows(~(repeated[0] & repeated[1]))
        if dialect.max_fields is not None:
            _refuse_extra_fields(fields, dialect.max_fields)
        if dialect.columns.weight is not None:
            self._take_weights(fields, dialect, dialect.columns.weight, parser)
        if len(fields) and self.first_edge is None and dialect is self.first:
            self.first_edge = int(fields.lines[0]), fields.where(fields.first[0])
        self.sources.append(text_labels(self.labels, fields, fields.first + source))
        self.targets.append(text_labels(self.labels, fields, fields.first + target))

        for field in (fields.first + target)[
            np.isin(fields.initials(fields.first + target), list(dialect.comments.encode()))
        ][:1]:
            self.marked_label = self.marked_label or f"{fields.where(field)}: the label {fields.text(field)!r}"
        for line in fields.comment_lines[-1:]:
            self.late_comment = f"line {line}"

    def _take_weights(self, fields: Fields, dialect: Dialect, column: int, parser: WeightParser) -> None:
        given, is_dynamic = fields.counts > column, _is_dynamic(dialect)
        if not dialect.konect:
            fields.refuse_rows(~given, "the weight is missing. Fill it in, or see --unweighted and --format")
        self.weights.append(np.ones(len(fields)))
        self.weights[-1][given] = parser.parse(fields, fields.first[given] + column)
        self.has_weights |= bool(given.any())
        if is_dynamic:
            self.times.append(np.zeros(len(fields)))
            self.times[-1][fields.counts > 3] = parser.parse(
                fields, fields.first[fields.counts > 3] + 3, allow_any=True
            )
            self.lines.append(fields.lines)

    def finish(self, name: str) -> Edges:
        team, dialect = self.team, self.first
        count = sum(batch.count for batch in self.sources)
        total = team.count(count)
        self._check_length(name, total)
        if dialect is None or not total:
            raise InputError(f"{name}: there are no edges in the file")
        self._check_comment_marks()

        sides = [self.sources, self.targets] if dialect.bipartite else [self.sources + self.targets]
        self.sources, self.targets = [], []
        if dialect.declared_vertices:
            check_declared_vertices(name, sum(dialect.declared_vertices), total)
            for batches, declared in zip(sides, dialect.declared_vertices, strict=True):
                if not team.count(any(not _within(batch, declared) for batch in batches)):
                    batches.append(LabelBatch.of_integers(Ranges.even(team, declared).mine() + 1))
        vertices, numbers = self.labels.number(sides)
        sources, targets = (
            numbers[0][:count],
            numbers[1][:count] if dialect.bipartite else numbers[0][count : 2 * count],
        )
        weights = join(self.weights, float) if team.count(self.has_weights) else None
        if self.options.header is None and not dialect.header and weights is None:
            self._check_first_row(dialect.first_row, vertices, sources, targets, total)
        summary = {
            "source": name,
            "format": dialect.title,
            "weight_column": None if weights is None else dialect.weight_title,
        }
        edges = Edges(vertices, sources, targets, weights, summary, dialect.columns.notices + self.labels.notices)
        edges.lowest = self.lowest
        edges.undirected, edges.is_multigraph = (
            dialect.columns.undirected,
            bool(dialect.konect and dialect.konect[1] == "positive"),
        )
        if weights is not None and _is_dynamic(dialect):
            keep_standing_edges(edges, weights, join(self.times, float), join(self.lines, np.int64))
            summary["weight_column"] = None
        return edges

    def _check_length(self, name: str, found: int) -> None:
        # Parts may each declare their own size or repeat the whole's, and some sizes count both directions.
        declared = self.declared_edges
        if declared and found < sum(declared) and not (len(set(declared)) == 1 and declared[0] in (found, 2 * found)):
            check_declared_count(name, "edges", sum(declared), found)

    def _check_comment_marks(self) -> None:
        labels, comments = (
            list(filter(None, self.team.allgather(each))) for each in (self.marked_label, self.late_comment)
        )
        if labels and comments and self.options.comments is None:
            raise InputError(
                f"{labels[0]} begins like a comment, so {comments[0]} could be an edge too. "
                "Say which characters begin comments, as in --comments '%' or --comments ''"
            )

    def _check_first_row(self, row: list[str], vertices: Vertices, sources: Array, targets: Array, total: int) -> None:
        """Refuse a first row that could well be an unknown header, or the graph's size."""
        places = self.team.allgather(self.first_edge and (*self.first_edge, int(sources[0]), int(targets[0])))
        _, where, *ends = min(place for place in places if place)
        mentions = self.team.count(np.isin(sources, ends).sum() + np.isin(targets, ends).sum())
        others = vertices.layout.total - 2
        wordy = not re.search(r"\d", "".join(row[:2])) and max(map(len, row[:2])) > 1
        if wordy and mentions == 2 and total > 2 and others <= 1.5 * (total - 1):
            doubt = "a header, since neither name appears again"
        elif total > 10 and row[1:] == [str(total - 1)] and row[0].isdigit() and 0 <= int(row[0]) - others <= 2:
            doubt = "the numbers of vertices and edges"
        else:
            return
        raise InputError(f"{where}: {' '.join(row[:2])!r} could be an edge, or {doubt}. Use --header or --no-header")


def _is_dynamic(dialect: Dialect) -> bool:
    return dialect.konect is not None and dialect.konect[1] == "dynamic"


def _within(batch: LabelBatch, count: int) -> bool:
    return batch.integers is not None and bool(((batch.integers >= 1) & (batch.integers <= count)).all())


def _cut_trailing_comments(fields: Fields, marks: str, last_end: int) -> None:
    if any(mark.encode() in fields.chunk.data for mark in marks):
        marked = np.append(
            np.flatnonzero(np.isin(fields.bytes[fields.starts], list(marks.encode()))), len(fields.starts)
        )
        following = marked[np.minimum(np.searchsorted(marked, fields.first + last_end + 1), len(marked) - 1)]
        fields.counts = np.minimum(fields.counts, following - fields.first)


def _refuse_extra_fields(fields: Fields, allowed: int) -> None:
    if (fields.counts > allowed).any():
        filled = np.append(0, np.cumsum(fields.ends > fields.starts))
        fields.refuse_rows(
            filled[fields.first + fields.counts] > filled[fields.first + np.minimum(fields.counts, allowed)],
            f"this row has more than the {allowed} fields that the file began with. "
            "Correct it, or see --columns and --format",
        )
