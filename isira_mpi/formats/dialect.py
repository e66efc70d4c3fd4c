"""Works out from an edge list's first lines how it is written."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass, field, replace

from ..errors import InputError
from ..options import ReadOptions
from .headers import could_name_ends, named_ends, paired_ends, weight_column
from .numbers import is_number
from .text import TextFile

SAMPLE_ROWS, TITLE_ROWS = 1000, 20
KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)", re.IGNORECASE)
SNAP_SIZE = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)", re.IGNORECASE)
Row = list[str]


@dataclass
class Dialect:
    title: str = "edge list"
    delimiter: str | None = None  # None is white space
    comments: str = "#%"
    skip_lines: int = 0
    header: Row = field(default_factory=list)
    first_row: Row = field(default_factory=list)
    ends: tuple[int, int] = (0, 1)
    weight: int | None = None
    max_fields: int | None = None  # more would mean a column that was not seen, or an unquoted separator
    bipartite: bool = False
    declared_edges: int | None = None
    declared_vertices: tuple[int, ...] = ()  # for each side

    @property
    def weight_title(self) -> str | None:
        if self.weight is None:
            return None
        return self.header[self.weight] if self.weight < len(self.header) else str(self.weight + 1)


def sniff(file: TextFile, options: ReadOptions, first_part: Dialect | None) -> Dialect:
    dialect = Dialect(comments="#%" if options.comments is None else options.comments)
    marks = tuple(dialect.comments)
    content = ((number, line) for number, line in enumerate(file.lines, 1) if line.strip(' \t,;|"\x1a'))
    lines = [(number, line) for number, line in content if not line.lstrip().startswith(marks)][:SAMPLE_ROWS]
    preamble = [line.strip() for line in file.lines[: lines[0][0] - 1 if lines else None] if line.strip()]
    declared_unweighted = _read_preamble(preamble, dialect)
    if not lines:
        return dialect

    chosen = options.separator
    dialect.delimiter = _find_delimiter([line for _, line in lines]) if chosen is None else chosen.strip(" ") or None
    rows = [_split(line, dialect.delimiter) for _, line in lines]
    start = _find_header(lines, rows, dialect, options)
    dialect.skip_lines, rows = lines[start - 1][0] if start else 0, rows[start:]
    if not rows:
        return dialect
    dialect.first_row = rows[0]
    if not dialect.header and options.header is not False:
        dialect.header = _commented_header(preamble, len(rows[0]))
    if not dialect.header and first_part and first_part.header and len(first_part.first_row) == len(rows[0]):
        # `split` leaves the header in the first part alone.
        return replace(first_part, skip_lines=dialect.skip_lines, declared_edges=None, declared_vertices=())
    try:
        _assign_columns(dialect, rows, options, unweighted=options.unweighted or declared_unweighted)
    except InputError as error:
        raise InputError(f"{file.name}, line {dialect.skip_lines or lines[0][0]}: {error}") from None
    return dialect


def _read_preamble(preamble: list[str], dialect: Dialect) -> bool:
    """Take what KONECT and SNAP declare in comments; return whether they say that there are no weights."""
    for line in preamble:
        if size := SNAP_SIZE.match(line):
            dialect.title, dialect.declared_edges = "SNAP edge list", int(size[1])
    banners = [(index, banner) for index, line in enumerate(preamble) if (banner := KONECT_BANNER.match(line))]
    if not banners:
        return False
    index, banner = banners[0]
    dialect.title, dialect.bipartite = "KONECT", banner[1].lower() == "bip"
    if size := re.fullmatch(r"%\s*(\d+)\s+(\d+)\s+(\d+)", "".join(preamble[index + 1 : index + 2])):
        dialect.declared_edges, left, right = map(int, size.groups())
        dialect.declared_vertices = (left, right) if dialect.bipartite else (max(left, right),)
    return banner[2].lower() == "unweighted"


def _find_delimiter(lines: list[str]) -> str | None:
    """The separator that nearly all rows have. The first rows count least, since they may be a title or header."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip("\x1a "), re.IGNORECASE):
        return declared[1]
    body = [re.sub(r'"[^"]*"', "q", line) for line in lines[min(TITLE_ROWS, len(lines) // 3) :]]
    for delimiter in "\t;,|":
        having = [line for line in body if delimiter in line.strip()]
        if len(having) <= len(body) / 2:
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
        if not all(len(row) > 2 and delimiter not in row[0] + row[1] and is_number(row[2]) for row in spaced):
            return delimiter
    return None


def _words_line_up(lines: list[str]) -> bool:
    return len({len(line.split()) for line in lines}) == 1


def _split(line: str, delimiter: str | None) -> Row:
    line = line[:100_000].strip("\x1a")
    if delimiter is None:
        cells = [quoted or bare for quoted, bare in re.findall(r'"((?:[^"]|"")*)"(?!\S)|(\S+)', line)]
        return next((cells[:index] for index, cell in enumerate(cells) if index > 1 and cell[:1] in "#%"), cells)
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header_names(line: str, row: Row) -> Row:
    """A header may be written with another separator than the rows below it."""
    if len(row) > 1 and not any(re.search(r"[,;]$", cell) for cell in row):
        return row
    return [
        name.strip(' "') for name in re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else r"\s+", line.strip(" ,;\t"))
    ]


def _find_header(lines: list[tuple[int, str]], rows: list[Row], dialect: Dialect, options: ReadOptions) -> int:
    """Set the header if there is one, and return how many rows precede the first edge."""
    if options.header is False:
        return 0
    wanted = {name.lower() for name in options.column_list if not name.isdigit()}
    above = 0  # rows that may be a title or header
    while above < min(TITLE_ROWS, len(rows)) and not _has_numeric_ends(rows[above]):
        above += 1
    for index in range(above):
        names, below = _header_names(lines[index][1], rows[index]), rows[index + 1 :]
        if len(names) < 2 or any(map(is_number, names)):
            continue
        as_wide = len(names) >= min(map(len, below), default=0)
        is_title_above = all(
            len(row) != len(names) or " " in "".join(row) or not dialect.delimiter for row in rows[:index]
        )
        named = named_ends(names) or (wanted and wanted <= {name.lower() for name in names})
        # With white space as the separator, a title is split into words too.
        stands_apart = dialect.delimiter or index == above - 1 or all(_is_prose(row, names) for row in rows[:index])
        if (named and not (_recurs(names, below) and len(names) == 2)) or (
            as_wide and is_title_above and stands_apart and _heads(names, below)
        ):
            dialect.header = names
            return index + 1
    if options.header:
        dialect.header = _header_names(lines[0][1], rows[0])
        return 1
    # A title without a header: words above rows of numbers, in another number of fields.
    body = rows[above:]
    if body and all(map(_has_numeric_ends, body[:TITLE_ROWS])):
        is_title = [len(row) != len(body[0]) and not any(map(is_number, row[:1])) for row in rows[:above]]
        return above if all(is_title) else 0
    return 0


def _is_prose(row: Row, names: Row) -> bool:
    return len(row) != len(names) and not any(map(is_number, row[2:3]))


def _has_numeric_ends(row: Row) -> bool:
    return len(row) > 1 and is_number(row[0]) and is_number(row[1])


def _recurs(names: Row, below: list[Row]) -> bool:
    return any(set(row[:2]) & set(names[:2]) for row in below if row != names)


def _heads(names: Row, below: list[Row]) -> bool:
    """Whether these words are plainly of another kind than the columns below them."""
    below = [row for row in below if row != names and len(row) > 1]
    if not below or _recurs(names, below):
        return False
    numeric = [all(is_number(row[column]) for row in below[:50] if column < len(row)) for column in range(len(names))]
    if all(numeric[:2]) or any(numeric[column] for column in range(2, min(len(names), len(below[0])))):
        return True
    if numeric[1] and names[1].lower() == "weight":
        return True
    # node1 and node2 are labels if node3 follows, and so are u and v among other single letters.
    shapes = {_shape(cell) for row in below for cell in row[:2]}
    return could_name_ends(names) and not shapes & {_shape(name) for name in names[:2]}


def _shape(label: str) -> str:
    return re.sub(r"(\d+|(?<![a-z])[A-Za-z]|(?<=[a-z])[A-Z])$", "#", label)


def _commented_header(preamble: list[str], width: int) -> Row:
    """SNAP names its columns in the last comment."""
    line = re.sub(r"^[#%\s]*(columns?:|fields?:)?", "", "".join(preamble[-1:]), flags=re.IGNORECASE)
    for names in (_header_names(line, []), line.split()):
        if len(names) == width and (named_ends(names) == (0, 1) or could_name_ends(names)):
            return names
    return []


def _assign_columns(dialect: Dialect, rows: list[Row], options: ReadOptions, *, unweighted: bool) -> None:
    names, width = dialect.header, len(rows[0])
    if options.columns is not None:
        source, target, *weight = (_column_number(column, names) for column in options.column_list)
        dialect.ends, dialect.weight = (source, target), weight[0] if weight and not options.unweighted else None
        return
    if names:
        if dialect.delimiter is None and dialect.skip_lines and width == len(names) + 1:
            names.insert(0, "")  # R leaves the row names without a title
        unnamed_index = int(len(names) > 2 and names[0].lower() in ("", "unnamed: 0"))
        dialect.ends = named_ends(names) or paired_ends(names) or (unnamed_index, unnamed_index + 1)
        if any(name.lower() == "weight" for index, name in enumerate(names) if index in dialect.ends):
            raise InputError("the column 'weight' stands where a vertex belongs. Name the columns with --columns")
        dialect.max_fields = len(names) if dialect.delimiter else None
        if not unweighted:
            column, by_name = weight_column(names, dialect.ends)
            cells = [row[column] for row in rows if column is not None and column < len(row) and row[column]]
            dialect.weight = column if cells and (by_name or any(map(is_number, cells))) else None
    elif not unweighted and width > 2 and any(row[2:] != ["{}"] for row in rows):
        dialect.weight = 2
    elif not unweighted:
        dialect.max_fields = max(width, 2)


def _column_number(column: str, names: Row) -> int:
    lowered = [name.lower() for name in names]
    if column.isdigit() and int(column) > 0:
        return int(column) - 1
    if column.lower() not in lowered:
        known = f"its header has {', '.join(names)}" if names else "no header was found (see --header)"
        raise InputError(f"--columns names {column!r}, but {known}. Columns may also be numbered from 1")
    return lowered.index(column.lower())
