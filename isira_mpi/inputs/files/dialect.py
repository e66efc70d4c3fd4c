"""Works out from a text table's first lines how it is written."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache

from ...errors import InputError
from ...options import ReadOptions
from ...parallel.team import Team
from ..cells import Row, Sample, column_of, counts_rows, is_number
from ..columns import Columns, choose_columns
from ..layouts import TITLE_ROWS, TITLES, Layout, find_layout, note_if_matrix
from .fields import Fields
from .header import commented_header, find_header
from .printed import rewrite_printed
from .text import BLANKS, TextFile

SAMPLE_ROWS, SAMPLE_CHARACTERS = 1000, 4_000_000
KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)", re.IGNORECASE)
SNAP_SIZE = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)", re.IGNORECASE)


@dataclass
class Dialect:
    title: str = "edge list"
    delimiter: str | None = None  # None is white space
    comments: str = "#%"
    skip_lines: int = 0
    skip_columns: int = 0  # empty ones, left of the table
    layout: Layout = field(default_factory=Layout)
    header: Row = field(default_factory=list)
    first_row: Row = field(default_factory=list)
    columns: Columns = field(default_factory=Columns)
    weight_title: str | None = None
    max_fields: int | None = None  # more would mean a column that was not seen, or an unquoted separator
    konect: tuple[str, str] | None = None  # the banner's kinds of graph and of weight
    declared_edges: int | None = None
    declared_vertices: tuple[int, ...] = ()  # for each side

    @property
    def bipartite(self) -> bool:
        return self.konect is not None and self.konect[0] == "bip"

    def fields(self, team: Team, file: TextFile, *, on_root: bool = False) -> Iterator[Fields]:
        """Collective, unless rank 0 is to have all."""
        chunks = (
            (file.own_chunks(self.skip_lines) if team.rank == 0 else ())
            if on_root
            else file.chunks(team, self.skip_lines)
        )
        for chunk in chunks:
            fields = Fields(chunk, self.delimiter, self.comments)
            fields.drop_columns(self.skip_columns)
            yield fields


def sniff(file: TextFile, options: ReadOptions, first_part: Dialect | None) -> Dialect:
    """This may give the file rewrites."""
    dialect = Dialect(comments="#%" if options.comments is None else options.comments)
    # NetworkX marks its adjacency lists with the time.
    is_networkx = options.format == "auto" and any(re.match(r"# GMT \w{3} \w{3} ", line) for line in file.lines[:3])
    if is_networkx and any(line.rstrip().endswith("}") for line in file.lines[:200]):
        raise InputError(f"{file.name}: NetworkX's multiline adjacency list is not read. Write it with write_edgelist")
    printed, attribute = rewrite_printed(file, options)
    if printed == "adjlist" or is_networkx:
        options = replace(options, format="adjlist")
    elif printed == "attributes":
        options = replace(options, format="edgelist", columns=None)
    elif first_part and options.format == "auto":
        options = replace(options, format=first_part.layout.name)
    marks, size = tuple(dialect.comments), 0
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(file.lines, 1):
        if line.strip(BLANKS) and not line.lstrip().startswith(marks):
            if len(lines) >= SAMPLE_ROWS or (size > SAMPLE_CHARACTERS and len(lines) > 2 * TITLE_ROWS):
                file.is_whole = False
                break
            lines.append((number, line))
            size += len(line)
    preamble = [line.strip() for line in file.lines[: lines[0][0] - 1 if lines else None] if line.strip()]
    _read_preamble(preamble, dialect)
    if not lines:
        return dialect

    chosen = options.separator
    dialect.delimiter = find_delimiter([line for _, line in lines]) if chosen is None else chosen.strip(" ") or None
    rows = [split_line(line, dialect.delimiter) for _, line in lines]
    dialect.skip_columns = min(next((index for index, cell in enumerate(row) if cell), len(row)) for row in rows)
    rows = [row[dialect.skip_columns :] for row in rows]
    try:
        if dialect.title == "edge list":
            count_rows = cache(lambda limit: file.count_rows(dialect.comments, limit))
            dialect.layout = find_layout(
                Sample(rows, file.is_whole, count_rows, file.source.suffix, options.header), options
            )
        start = dialect.layout.skipped
        if dialect.layout.name == "edgelist":
            start, dialect.header = find_header(lines, rows, dialect.delimiter, options)
        else:
            dialect.title = TITLES[dialect.layout.name]
        dialect.skip_lines, rows = lines[start - 1][0] if start else 0, rows[start:]
        dialect.first_row = rows[0] if rows else []
        if rows and dialect.layout.name == "edgelist":
            return _with_columns(dialect, rows, preamble, file.is_whole, options, first_part, attribute)
    except InputError as error:
        raise InputError(f"{file.name}, line {dialect.skip_lines or lines[0][0]}: {error}") from None
    return dialect


def _with_columns(
    dialect: Dialect,
    rows: list[Row],
    preamble: list[str],
    is_whole: bool,
    options: ReadOptions,
    first_part: Dialect | None,
    attribute: str | None,
) -> Dialect:
    width = len(rows[0])
    if not dialect.header and options.header is not False:
        dialect.header = commented_header(preamble, width)
    if not dialect.header and first_part and len(first_part.first_row) == width:
        # `split` leaves the header in the first part alone.
        return replace(first_part, skip_lines=dialect.skip_lines, declared_edges=None, declared_vertices=())
    names = dialect.header
    heads = column_of(rows, 0)
    lacks_a_name = (
        dialect.skip_lines and all(len(row) == len(names) + 1 for row in rows) and len(set(heads)) == len(rows)
    )
    if names and lacks_a_name and (dialect.delimiter in (None, "\t") or counts_rows(heads)):
        names.insert(0, "")  # R leaves the row names without a title
    dialect.columns = columns = choose_columns(names, rows, options, is_plain=dialect.konect is not None)
    if dialect.konect and options.columns is None:
        is_unweighted = options.unweighted or dialect.konect[1] == "unweighted"
        columns.weight = 2 if dialect.konect[1] == "dynamic" or not is_unweighted else None
    elif options.columns is None:
        if names and dialect.delimiter:
            dialect.max_fields = len(names)
        elif not names and not options.unweighted and width <= 2:
            dialect.max_fields = 2
    if (
        not names
        and options.header is None
        and options.columns is None
        and dialect.delimiter == ","
        and counts_rows(rows[0])
        and rows[0][0] == "0"
    ):
        columns.notices.append(
            "the first row was read as an edge, but pandas writes such a header; if it is one, use --header"
        )
    if options.format == "auto" and options.columns is None and not dialect.konect:
        columns.notices += note_if_matrix(rows, is_whole)
    columns.undirected |= dialect.konect is not None and dialect.konect[0] != "asym"
    dialect.weight_title = columns.weight_title(names) and (attribute or columns.weight_title(names))
    return dialect


def _read_preamble(preamble: list[str], dialect: Dialect) -> None:
    """Take what KONECT and SNAP declare in comments."""
    for line in preamble:
        if size := SNAP_SIZE.match(line):
            dialect.title, dialect.declared_edges = "SNAP edge list", int(size[1])
    banners = [(index, banner) for index, line in enumerate(preamble) if (banner := KONECT_BANNER.match(line))]
    if not banners:
        return
    index, banner = banners[0]
    dialect.title, dialect.konect = "KONECT", (banner[1].lower(), banner[2].lower())
    if size := re.fullmatch(r"%\s*(\d+)\s+(\d+)\s+(\d+)", "".join(preamble[index + 1 : index + 2])):
        dialect.declared_edges, left, right = map(int, size.groups())
        dialect.declared_vertices = (left, right) if dialect.bipartite else (max(left, right),)


def find_delimiter(lines: list[str]) -> str | None:
    """The separator that nearly all rows have. The first rows count least, since they may be a title or header."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip("\x1a "), re.IGNORECASE):
        return declared[1]
    body = [re.sub(r'"[^"]*"', "q", line[:2000]) for line in lines[min(TITLE_ROWS, len(lines) // 3) :]]
    for delimiter in "\t;,|":
        having = [line for line in body if delimiter in line.strip()]
        # An adjacency list may have many rows with no neighbour.
        are_lone = having and all(delimiter in line or len(line.split()) == 1 for line in body)
        if len(having) <= len(body) / 2 and not are_lone:
            continue
        if delimiter == "\t":
            cells = [line.strip().split("\t") for line in body]
            plain = all(" " not in cell.strip() for row in cells for cell in row)
            aligned = plain and any(not row[1].strip() for row in cells if len(row) > 2)
            mixed = any(
                len(words := cell.split()) > 1 and all(map(is_number, words)) for row in cells for cell in row[:2]
            )
            return None if aligned or mixed or (len(having) < len(body) and _words_line_up(body)) else "\t"
        spaced = [line.split() for line in having]
        # In `a b 0,5` the comma is a decimal mark, and in `1 2 3 x,y` it is part of an extra column.
        are_numbers = all(
            len(row) > 3 and all(re.fullmatch(r"-?\d+(,\d+)?([eE][+-]?\d+)?", cell) for cell in row[1:-1])
            for row in spaced
        )
        if not are_numbers and not all(
            len(row) > 2 and delimiter not in row[0] + row[1] and is_number(row[2]) for row in spaced
        ):
            return delimiter
    return None


def _words_line_up(lines: list[str]) -> bool:
    return len({len(line.split()) for line in lines}) == 1


def split_line(line: str, delimiter: str | None) -> Row:
    line = line.strip("\x1a")
    if delimiter is None and not any(mark in line for mark in '"#%'):
        return line.split()
    if delimiter is None:
        cells = [quoted or bare for quoted, bare in re.findall(r'"((?:[^"]|"")*)"(?!\S)|(\S+)', line)]
        return next((cells[:index] for index, cell in enumerate(cells) if index > 1 and cell[:1] in "#%"), cells)
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:  # an endless cell, which is refused when it is read
        cells = line.split(delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells
