"""Decides from a table's content what its rows are. Files, arrays and data frames all pass through here."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from ..errors import InputError
from ..options import ReadOptions
from .cells import MISSING_WORDS, Row, Sample, column_of, counts_rows, integers_in, is_number, number_in
from .names import could_name_list, named_ends

TITLE_ROWS = 20
TITLES = {
    "dense": "dense matrix", "adjlist": "adjacency list", "neighbours": "neighbour table",
    "edgeindex": "edge index", "sif": "SIF", "lgl": "LGL",
}  # fmt: skip
EDGE_LISTS = ("edgelist", "indexed", "verbatim")
LIST_SUFFIXES = (".adjlist", ".adj")
LIST_DOUBT = "each row was read as a vertex and its neighbours; if it is an edge, use --format edgelist or --columns"


@dataclass
class Layout:
    name: str = "edgelist"  # as --format has it
    skipped: int = 0  # rows above the data; an edge list's are found later
    names: Row | None = None  # of a matrix's columns
    has_row_names: bool = False
    width: int = 0  # of a matrix
    notices: list[str] = field(default_factory=list)


def find_layout(sample: Sample, options: ReadOptions) -> Layout:
    asked, rows = options.format, sample.rows
    if asked in EDGE_LISTS or not rows or (options.columns is not None and asked not in TITLES):
        return Layout()
    if asked == "dense":
        return _matrix(sample, forced=True) or _no_matrix()
    if asked in TITLES:
        skipped = _rows_above_lists(sample)
        return Layout(asked, skipped if asked != "lgl" else 0)
    if rows[0] and rows[0][0].startswith("```"):
        raise InputError("the table begins with a Markdown code fence. Remove the lines of backticks")
    if any(
        _names_ends(row, rows[index + 1 :])
        for index, row in enumerate(rows[: TITLE_ROWS if sample.has_header is None else int(sample.has_header)])
    ):
        return Layout()
    for attempt in (_matrix, _edge_index, _interactions, _lists):
        if layout := attempt(sample):
            return layout
    return Layout()


def _names_ends(row: Row, below: list[Row]) -> bool:
    ends = named_ends(row) if 1 < len(row) < 200 and not any(map(is_number, row)) else None
    return ends is not None and not any(row[ends[0]] in other and other != row for other in below)


def _no_matrix() -> Layout:
    raise InputError("a dense matrix has rows of numbers of one length, with or without names. See --format")


def _is_entry(cell: str) -> bool:
    return not cell or cell == "-" or cell in MISSING_WORDS or is_number(cell)


def _matrix(sample: Sample, *, forced: bool = False) -> Layout | None:
    """A square of numbers, below any title, with or without names."""
    rows, height = sample.rows, None
    starts = range(min(TITLE_ROWS, len(rows))) if sample.has_header is None else [int(sample.has_header)]
    widest = max(map(len, rows[len(rows) // 2 :]))
    if len(rows) > max(widest, *map(len, rows[:TITLE_ROWS])) + TITLE_ROWS and not forced:
        return None
    for start in starts:
        body, above = rows[start:], rows[start - 1] if start and sample.has_header is not False else None
        if not body or not all(map(_is_entry, (cell for row in body[:3] for cell in row[1:200]))):
            continue
        heads = column_of(body, 0)
        is_text = not all(map(_is_entry, heads))
        # A header that counts the columns, and whose corner is empty, is no row of numbers.
        if sample.has_header is None and _is_numbered_header(body, sample):
            continue
        if height is None:
            height = (
                len(rows)
                if sample.is_whole
                else sample.count_rows(max(map(len, rows[: TITLE_ROWS + 1])) + 2 * TITLE_ROWS)
            )
        size, width = height - start, max(map(len, body))
        if (
            len(body[0]) <= 1
            and len(body) > 1
            and start < len(starts) - 1
            and not (is_text and above and len(above) >= size)
        ):
            continue  # a title
        names = None if above is None or len(above) < min(size, width - 1) or _is_title(above, width) else above
        has_corner = names is not None and (len(names) == size + 1 or not names[0] or (len(names) == width and is_text))
        has_row_names = (
            is_text
            or has_corner
            or (names is not None and len(names) == width - 1)
            or (width == size + 1 and counts_rows(heads))
        )
        if names is not None and has_row_names and has_corner:
            names = names[1:]
        width = len(names) if names else width - has_row_names
        layout = Layout("dense", start, names, has_row_names, width)
        if forced or (width == size and _is_plainly_a_matrix(layout, body)):
            return layout
        if not any(map(is_number, body[0])) or (start < len(starts) - 1 and len(body[0]) < width / 2):
            continue
        return None
    return None


def _is_title(row: Row, width: int) -> bool:
    return len(row) == 1 < width


def _is_numbered_header(body: list[Row], sample: Sample) -> bool:
    """Names that are numbers: with a corner that is not, or over as many rows as there are names."""
    first, heads = body[0], column_of(body[1:], 0)
    if len(body) < 3 or len(first) < 2:
        return False
    if not is_number(first[0]) and first[0] not in MISSING_WORDS and (not first[0] or all(map(is_number, heads))):
        return set(heads) <= set(first[1:]) or counts_rows(first[1:])
    if len(first) == len(body[1]) - 1 and first[: len(heads)] == heads:
        return True
    if len(first) > 3 and len(set(first)) == len(first) and integers_in(first) is not None:
        height = len(sample.rows) if sample.is_whole else sample.count_rows(len(first) + 2 * TITLE_ROWS)
        return height - (len(sample.rows) - len(body)) == len(first) + 1 and (
            len(first) > 6 or _is_symmetric(body[1:], 0)
        )
    return False


def _is_symmetric(body: list[Row], offset: int) -> bool:
    size = min(len(body), 40)
    corner = [[number_in(cell) or 0.0 for cell in (row[offset:] + [""] * size)[:size]] for row in body[:size]]
    return all(abs(corner[i][j] - corner[j][i]) <= 1e-5 * abs(corner[i][j]) for i in range(size) for j in range(i))


def _is_plainly_a_matrix(layout: Layout, body: list[Row]) -> bool:
    """A square of numbers is one, unless it is so narrow or ragged that it may be something else."""
    heads = column_of(body, 0)
    names_agree = layout.has_row_names and len(set(heads) & set(layout.names or ())) == len(heads)
    if names_agree and (layout.width > 3 or not counts_rows(heads) or _is_symmetric(body, 1)):
        return layout.width > 1
    if layout.width <= 3 or not all(map(_is_entry, (cell for row in body[:50] for cell in row[1:200]))):
        return False
    if any(len(row) != layout.width + layout.has_row_names for row in body) and not (
        layout.names and layout.has_row_names
    ):
        return False
    if not _is_symmetric(body, layout.has_row_names) and layout.width < 10:
        if layout.has_row_names and not layout.names and integers_in(heads) is not None:
            return False
        layout.notices.append(
            "this square table was read as an adjacency matrix; if its rows are edges, use --format edgelist"
        )
    return True


def note_if_matrix(rows: list[Row], is_whole: bool) -> list[str]:
    """For a table that stays a list of edges, being too narrow or too flawed to be plainly a matrix."""
    width = max(map(len, rows), default=0)
    if width > 5 and abs(len(rows) - width) <= 3 and sum(map(is_number, rows[len(rows) // 2])) >= width - 2:
        return [
            "this table was read as a list of edges, but is nearly a square of numbers; if it is a matrix, "
            "put its row names first, remove other rows and columns, and use --format dense"
        ]
    is_square = (
        is_whole
        and all(len(row) == len(rows) for row in rows)
        and all(map(is_number, (cell for row in rows for cell in row)))
    )
    if is_square and _is_symmetric(rows, 0):
        return [
            "this table was read as a list of edges, but also looks like a symmetric matrix; "
            "for that use --format dense"
        ]
    return []


def _edge_index(sample: Sample) -> Layout | None:
    """Sources in one long row and targets in the next, and perhaps weights in a third."""
    skipped = _rows_above_lists(sample)
    rows = sample.rows[skipped:]
    if (
        len(rows) in (3, 4)
        and len(rows[0]) > 4
        and counts_rows([cell for cell in rows[0] if cell])
        and len(set(rows[1])) < len(rows[1])
        and not rows[0][0]
    ):
        raise InputError(
            "this looks like an edge index with a header and row names. Transpose it, so that each row is an edge"
        )
    if not sample.is_whole or len(rows) not in (2, 3) or len(rows[0]) <= 3 or len(set(map(len, rows))) > 1:
        return None
    if len(rows) == 3 and (len(rows[0]) < 6 or not all(map(is_number, rows[2][:1000]))):
        return None
    if integers_in(rows[0][:1000] + rows[1][:1000]) is None and any(map(is_number, rows[0][:1000] + rows[1][:1000])):
        return None
    doubt = (
        "this table was read as a row of sources and a row of targets; if each row is an edge, use --format edgelist"
    )
    return Layout("edgeindex", skipped, notices=[doubt] if len(rows[0]) < 8 else [])


def _interactions(sample: Sample) -> Layout | None:
    """SIF: a vertex, one of a few kinds of interaction, and its partners."""
    if sample.suffix == ".sif":
        return Layout("sif")
    rows = [row for row in sample.rows if len(row) > 1]
    if sample.has_header or len(rows) < 3 or any(len(row) == 2 for row in rows):
        return None
    heads, kinds, partners = (
        set(column_of(rows, 0)),
        set(column_of(rows, 1)),
        {cell for row in rows for cell in row[2:]},
    )
    if (
        any(map(is_number, kinds))
        or kinds & (heads | partners)
        or len(kinds) > max(1, len(rows) / 8)
        or not heads & partners
    ):
        return None
    if not any(map(is_number, partners)):
        return Layout("sif")
    if integers_in([*heads, *partners]) is None or len(partners) < 2 * len(kinds) + 8:
        return None
    return Layout(
        "sif",
        notices=["the second column was read as a kind of interaction; if it holds vertices, use --format edgelist"],
    )


def _rows_above_lists(sample: Sample) -> int:
    """A title or a header above rows of labels: words that no later row has, and that do not look like a label."""
    if sample.has_header is not None:
        return int(sample.has_header)
    rows = sample.rows
    counts = Counter(cell for row in rows for cell in set(row[:1000]))
    later = [cell for row in rows[len(rows) // 2 :] for cell in row[:50] if cell]
    is_numeric, has_spaces = all(map(is_number, later)), any(" " in cell for cell in later)
    all_recur = all(counts[cell] > 1 for row in rows[len(rows) // 2 :] for cell in row[1:50] if cell)
    for index, row in enumerate(rows[:TITLE_ROWS]):
        if is_numeric:
            is_above = not all(map(is_number, row))
        else:
            is_strange = sum(counts[cell] == 1 for cell in row) > len(row) / 2
            is_above = is_strange and (
                could_name_list(row)
                or (" " in row[0] and not has_spaces)
                or (len(row) > 1 and all_recur and sample.is_whole)
            )
        if not is_above:
            return index
    return 0


def _lists(sample: Sample) -> Layout | None:
    """A vertex and its neighbours in each row."""
    skipped = _rows_above_lists(sample)
    rows = [[cell for cell in row if cell] for row in sample.rows[skipped:]]
    heads, widths = column_of(rows, 0), set(map(len, rows))
    if sample.suffix in LIST_SUFFIXES:
        return Layout("adjlist", skipped)
    if max(widths, default=0) < 3 or len(rows) < 3:
        return None
    others = [cell for row in rows for cell in row[1:]]
    are_integers = integers_in(heads + others) is not None
    if (
        not are_integers
        and any(map(is_number, others))
        and sum(cell in heads for cell in others[:200]) < 0.9 * len(others[:200])
    ):
        return None
    layout = _listed_vertices(sample, rows, skipped, are_integers) if len(set(heads)) == len(heads) else None
    if layout is None and are_integers and not skipped:
        if len(widths) > 3:
            raise InputError(
                "the rows differ in length, as in an adjacency list. "
                "Say what they are with --format adjlist (a vertex and "
                "its neighbours), neighbours (row i lists those of vertex i) or edgelist"
            )
        if len(widths) == 1 and len(rows[0]) > 3 and _are_neighbours(sample, rows, 0):
            raise InputError(
                "row i could list the neighbours of vertex i. If so use --format neighbours, or else --format edgelist"
            )
    return layout


def _listed_vertices(sample: Sample, rows: list[Row], skipped: int, are_integers: bool) -> Layout | None:
    """For rows that each begin with another label."""
    lists, widths = {row[0]: set(row[1:]) for row in rows}, Counter(map(len, rows))
    beyond = [(row[0], cell) for row in rows for cell in row[2:]]
    checkable = [(head, cell) for head, cell in beyond if cell in lists and cell != head]
    if len(checkable) >= max(3, len(beyond) * 0.9 * sample.is_whole) and all(
        head in lists[cell] for head, cell in checkable
    ):
        if not are_integers or (len(widths) > 1 and max(widths) > 4):
            return Layout("adjlist", skipped)
        # Small whole weights can name a neighbour by chance, so here every entry must be returned.
        if _lists_agree(rows, lists, sample.is_whole):
            return Layout("adjlist", skipped, notices=[LIST_DOUBT] if set(widths) == {3} else [])
    if sample.has_header and not could_name_list(sample.rows[0]) and not counts_rows(sample.rows[0]):
        return None
    if len(widths) == 1:
        if are_integers and len(rows[0]) > 3 and _are_neighbours(sample, rows, 1):
            return Layout("adjlist", skipped, notices=[LIST_DOUBT] if len(rows[0]) < 6 else [])
        is_closed = not are_integers and len(checkable) >= 0.9 * len(beyond) and sample.is_whole
        return Layout("adjlist", skipped) if is_closed else None
    known = set(lists) | set(column_of(rows, 1))
    is_known = sum(cell in known for _, cell in beyond) >= 0.6 * len(beyond)
    is_irregular = widths.most_common(1)[0][1] < 0.9 * len(rows) and len(rows) > 3
    if len(widths) > 3 or (len(widths) == 3 and is_irregular and (is_known or not sample.is_whole)):
        return Layout("adjlist", skipped)
    if is_known and is_irregular and max(widths) > 3:
        return Layout(
            "adjlist",
            skipped,
            notices=["rows of two lengths were read as an adjacency list; for edges use --format edgelist"],
        )
    return None


def _lists_agree(rows: list[Row], lists: dict[str, set[str]], is_whole: bool) -> bool:
    """No row repeats a neighbour, and each neighbour lists the row's vertex in turn."""
    return all(
        len(lists[head]) == len(cells) and all(head in lists[cell] if cell in lists else not is_whole for cell in cells)
        for head, *cells in rows
    )


def _are_neighbours(sample: Sample, rows: list[Row], first: int) -> bool:
    """Whether the columns from `first` on hold row numbers: different ones within a row, and many within a column."""
    table = [integers_in(row[first:]) or [] for row in rows]
    columns = [set(column) - {-1} for column in zip(*table, strict=True)]
    if len(rows) < 8 or min(map(len, columns)) < 0.3 * len(rows):
        return False
    if sum(len(set(row) - {-1}) == len(row) - row.count(-1) for row in table) < 0.98 * len(rows):
        return False
    height = len(rows) if sample.is_whole else sample.count_rows(None)
    tops = [max(column) for column in columns]
    return (
        min(map(min, columns)) >= 0
        and max(tops) <= height
        and min(tops) >= 0.7 * min(max(tops), len(rows))
        and max(tops) >= 0.9 * len(rows)
    )
