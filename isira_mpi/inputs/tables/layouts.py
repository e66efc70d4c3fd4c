"""The rules that name a table's layout, from its first rows. Files and Python objects all pass through here."""

from __future__ import annotations

import re
from collections import Counter
from itertools import chain

import numpy as np

from ...options import ReadOptions
from ..rules import Rules
from ..weights import weight_name
from .cells import (
    SAMPLE_COLUMNS,
    SAMPLE_ROWS,
    Body,
    Reading,
    Sample,
    are_distinct,
    are_mutual,
    are_sound_edges,
    are_unix_times,
    counts_rows,
    has_fractions,
    integers_in,
    is_word,
)
from .columns import edge_reading
from .header import EITHER, find_body, pattern_of
from .names import is_id_name, named_ends, paired_ends
from .squares import (
    NARROW,
    corner_of,
    has_same_names,
    is_like_adjacency,
    matrix_reading,
    square_reading,
)

TITLES = {
    "edgelist": "edge list",
    "dense": "dense matrix",
    "edgeindex": "edge index",
    "sif": "SIF",
    "adjlist": "adjacency list",
    "neighbours": "neighbour table",
}
EDGE_LISTS = ("edgelist", "indexed", "verbatim")
TABLE_FORMATS = (*TITLES, *EDGE_LISTS[1:])
WIDE = NARROW + 2  # beside its ends and weight, an edge often has a number and a time
RULES = Rules[Body, Reading]("the first rule that fits: if a table", "is")


def reading_of(sample: Sample, options: ReadOptions) -> Reading:
    """Not collective."""
    body = find_body(sample, options)
    if not body.rows:
        return body.read_as("edgelist")
    if sample.lines and not re.search(r"[^\W_]", "".join(body.rows[0])) and options.format != "verbatim":
        body.refuse("this row holds no letter or digit. Remove it or, if it is an edge, use --format verbatim")
    reading = RULES.apply(body)
    if reading.layout in ("edgelist", "adjlist") and options.format != "verbatim":
        _refuse_lists_in_cells(body, reading)
    if reading.layout in ("adjlist", "neighbours") and len(body.widths) > 2 and len(body.rows) > WIDE:
        at = int(reading.layout == "adjlist")
        if all(row[at : at + 1] == [str(len(row) - at - 1)] for row in body.rows):
            body.refuse(f"column {at + 1} counts each row's neighbours, and is none of them. Remove it")
    return reading


@RULES.add(
    "has a layout that `--format`, `--columns` or its source declares: the banner of SNAP, KONECT or NetworkX, "
    "the suffix `.adjlist`, `.sif` or `.ncol`, a tuple of columns, or a pivot table's two named axes",
    "that layout",
)
def _declared(body: Body) -> Reading | None:
    asked = "edgelist" if body.options.format in EDGE_LISTS else body.options.format
    if body.options.laplacian == "given" and square_reading(body):
        asked = "dense"
    if body.options.columns is not None and asked in TITLES and asked != "edgelist":
        body.refuse(f"--columns cannot apply to --format {asked}. Leave one out")
    layout = asked if asked in TITLES else "edgelist" if body.options.columns is not None else body.sample.layout
    readers = {"edgelist": edge_reading, "dense": _matrix, "edgeindex": _edge_index, "adjlist": _adjacency_list}
    return readers[layout](body) if layout in readers else body.read_as(layout) if layout else None


@RULES.add("is a square of numbers, whose rows and columns have the same names", "a matrix")
def _named_square(body: Body) -> Reading | None:
    return reading if (reading := square_reading(body)) and has_same_names(body, reading) else None


@RULES.add("has a header that names a source and a target, or from and to", "edges")
def _named_edges(body: Body) -> Reading | None:
    return edge_reading(body) if named_ends(body.names) else None


@RULES.add(
    "has rows of neighbours in which every edge is listed from both its ends",
    "an adjacency list, or a table of neighbours; but refused if all rows have two cells, or all three",
)
def _mutual_lists(body: Body) -> Reading | None:
    if body.width > SAMPLE_ROWS or any("" in row for row in (body.names, *body.rows)):
        return None
    rows, is_whole = [[cell for cell in row if cell != "-1"] for row in body.rows], body.sample.is_whole
    readings = []
    for first in (0, 1) * (not body.is_named and (len(rows) > NARROW or len(body.widths) > 1 or not body.sample.lines)):
        lists = {str(at): row for at, row in enumerate(rows, first)}
        if are_mutual(lists, is_whole) and not any(head in row for head, row in lists.items()):
            readings.append(Reading("neighbours", body.skipped, counts_from=first))
    lists = {row[0]: row[1:] for row in body.rows if row}
    readings += [body.read_as("adjlist")] * (body.width > 2 and len(lists) == len(rows) and are_mutual(lists, is_whole))
    if len(body.widths) == 1 and body.width <= NARROW and body.sample.origin == "records":
        return None
    if len(readings) > 1 or (readings and len(body.widths) == 1 and body.width <= NARROW):
        layouts = " or ".join(reading.layout for reading in readings)
        body.refuse(f"these rows could be edges, or lists. Use --format edgelist, or --format {layouts}")
    return next(iter(readings), None)


@RULES.add(
    "is a square of numbers",
    "a matrix if it is wider than five, or symmetric, or empty on its diagonal; a small one may be refused",
)
def _square(body: Body) -> Reading | None:
    if (reading := square_reading(body)) is None or (body.sample.origin == "records" and body.width <= NARROW):
        return None
    rows, size = [row[reading.first :] for row in body.rows], reading.width
    is_like, is_sound = is_like_adjacency(rows), are_sound_edges([row[body.first :] for row in body.rows])
    if size > WIDE or (is_like and (size >= NARROW or not is_sound)) or (size == 1 and not body.names):
        return reading
    corner, is_bare_array = corner_of(rows), body.sample.origin == "array" and not body.is_named
    if size > NARROW:
        could_be = not paired_ends(body.names)
    elif is_like:
        could_be = body.is_named or not (corner == 1 - np.eye(2)).all()  # either way, 0 1 and 1 0 are that edge
    else:
        could_be = not is_sound and (is_bare_array or not corner.diagonal().any())
    if could_be:
        across = ", or --format edgeindex if its first two rows are sources and targets" * (len(rows) <= NARROW)
        body.refuse(f"this could be a matrix, or edges. Use --format dense, or --format edgelist{across}")
    return None


@RULES.add(
    "has a header with a pair of names, such as `u` and `v`, `bus0` and `bus1`, or `caller` and `callee`", "edges"
)
def _paired_edges(body: Body) -> Reading | None:
    return edge_reading(body) if paired_ends(body.names) and body.width <= len(body.names) else None


@RULES.add(
    "is a 2 × E or 3 × E array of ends and weights, whose rows are long or are named as a source and a target",
    "an edge index; short rows that could be edges too are refused",
)
def _across(body: Body) -> Reading | None:
    if body.is_named or len(body.rows) not in (2, 3) or len(body.widths) > 1 or not body.sample.is_whole:
        return None
    reading = _edge_index(body)
    rows = [row[reading.first : SAMPLE_ROWS] for row in body.rows]
    if has_fractions(rows[0]) or has_fractions(rows[1]) or any(map(is_word, chain(*rows[2:]))):
        return None
    is_array, length, columns = body.sample.origin == "array", len(rows[0]), list(map(list, zip(*rows, strict=True)))
    is_long = length > NARROW and not any(len(set(map(is_word, row))) > 1 for row in rows)
    if paired_ends(body.sample.index or body.cells(0) * reading.first):
        return reading
    if is_long and body.names and not counts_rows(body.names[body.first : SAMPLE_ROWS], (0,)):
        body.refuse(
            "the columns have ids, as a matrix's do. Use --format dense, or --format edgeindex if each is an edge"
        )
    if is_long and (length > WIDE or not body.sample.lines):
        return reading
    if is_long or (length <= NARROW and (is_array or body.names) and columns != rows and are_sound_edges(columns)):
        body.refuse("each row could be an edge, or each column. Use --format edgelist for rows, or --format edgeindex")
    return None


@RULES.add(
    "has rows of different lengths, which no header accounts for",
    "an adjacency list if each vertex begins one row; otherwise refused",
)
def _ragged(body: Body) -> Reading | None:
    if len(body.widths) == 1 or (body.width <= len(body.names) and body.sample.delimiter):
        return None
    heads, others = set(body.cells(0)), [cell for row in body.rows for cell in row[1:SAMPLE_COLUMNS] if cell]
    could_be_lists = len(heads) == len(body.rows) and not has_fractions(others)
    is_closed = heads.issuperset(others) if body.sample.is_whole else len(set(map(is_word, others))) == 1
    # A row of weighted neighbours has an odd length.
    if could_be_lists and is_closed and len(body.widths) > 2 and len(heads) > WIDE and any(~n & 1 for n in body.widths):
        return _adjacency_list(body)
    usual = Counter(map(len, body.rows)).most_common(1)[0][0]
    at = next(at for at, row in enumerate(body.rows) if len(row) != usual)
    could_be_edges = len(body.widths) == 2 and min(body.widths) > 1
    advice = _lists_advice(body) + ["--columns 1,2 if each row begins with an edge"] * could_be_edges
    if len(set(map(len, body.rows[1:]))) == 1 and len(body.rows) > WIDE:
        advice = ["--header to skip it", *(each for each in advice if "adjlist" in each)]
    problem = f"this row has {len(body.rows[at])} cells, and others have {usual}"
    return body.refuse(", or use ".join([f"{problem}. Correct it, remove any title or header", *advice]), at)


@RULES.add(
    "could be a rectangular matrix: its columns are named by ids, or it has too many columns of numbers to be edges",
    "refused; but with `--bipartite` it is a matrix, if it has such ids or more than five columns",
)
def _rectangle(body: Body) -> Reading | None:
    ids, heads = body.names[1:], body.sample.index or body.cells(0) * body.first
    is_numbered = counts_rows(body.names[body.first or body.name(0) == "index" :], (0,))
    has_ids = len(ids) > 1 and bool(ids[0]) and not any(map(is_word, ids)) and not is_numbered
    has_ids &= bool(body.first) or body.is_named or body.width > NARROW
    numeric = [at for at in body.filled[body.first :] if not any(map(is_word, body.cells(at)))]
    beyond = [body.cells(at) for at in numeric if at in body.filled[body.first + 2 :]]
    if body.is_named:
        is_plain = (
            bool(weight_name(body.names)) or (len(beyond) <= 2 and not any(map(is_word, heads))) or len(numeric) < 2
        )
    elif len(beyond) == 2:  # a weight and a time
        is_plain = are_unix_times(beyond[1]) or has_fractions(beyond[0]) or len({*beyond[0]}) == 1
    else:
        is_plain = len(beyond) < 2
    if is_plain and not has_ids:
        return None
    if body.options.bipartite and (has_ids or len(numeric) > WIDE):
        return _matrix(body)
    advice = ["--format dense if it is a matrix whose rows and columns are two kinds of vertex"]
    if not has_ids:
        columns = ",".join(str(at + 1) for at in body.filled[body.first :][:3])
        advice.append(f"--columns {columns} if each row begins with an edge")
        advice += ["--format indexed if each begins with its own number"] * (not heads and are_distinct(body.cells(0)))
        advice += _lists_advice(body)
    problem = "this table is neither a square matrix nor plainly a list of edges"
    return body.refuse(f"{problem}. Use {', or '.join(advice)}. Points need a neighbour graph first")


@RULES.add("is anything else", "edges")
def _edges(body: Body) -> Reading:
    return edge_reading(body)


def _lists_advice(body: Body) -> list[str]:
    """Only options under which the rows make sense."""
    cells = [cell for row in body.rows for cell in row[:SAMPLE_COLUMNS] if cell]
    numbers = integers_in(cells)
    are_rows = numbers is not None and (not body.sample.is_whole or max(numbers, default=0) <= len(body.rows))
    has_heads = are_distinct(body.cells(0)) and min(body.widths) > 0 and not has_fractions(cells)
    are_kinds = len(set(body.cells(1))) <= 1 + len(body.rows) // 8 and all(map(is_word, body.cells(1)))
    return (
        ["--format adjlist if it is an adjacency list, with a vertex and its neighbours in each row"] * has_heads
        + ["--format neighbours if row i lists the neighbours of vertex i"] * are_rows
        + ["--format sif if the second column is a kind of interaction"] * (are_kinds and 2 not in body.widths)
    )


def _matrix(body: Body) -> Reading:
    reading, top = matrix_reading(body), body.rows[0]
    could_be_ids = len(top) > NARROW + 1 and are_distinct(top[1:]) and integers_in(top[1:]) and not square_reading(body)
    if could_be_ids and body.sample.lines and not body.names and body.sample.has_header is None:
        body.refuse(f"this row could hold weights, or the ids of the columns. {EITHER}")
    if len(names := reading.names) > NARROW and is_id_name(names[0]) and not any(map(is_word, names[1:])):
        body.refuse(f"the column {names[0]!r} holds no weights, yet is not the first. Remove the one before it", -1)
    return reading


def _edge_index(body: Body) -> Reading:
    reading = Reading("edgeindex", body.skipped, first=int(body.first or named_ends(body.cells(0)) == (0, 1)))
    if len(body.rows) == 3:
        reading.weight, reading.weight_title = 2, "row 3"
    return reading


def _adjacency_list(body: Body) -> Reading:
    """A row of words that are like no other label is a title or a header, unless the user says otherwise."""
    if body.sample.lines and body.sample.has_header is None and len(body.rows) > NARROW:
        patterns = Counter(pattern for row in body.rows for pattern in set(map(pattern_of, row[:SAMPLE_COLUMNS])))
        is_plain = body.sample.is_whole or not any(map(is_word, body.rows[-1]))
        for at, row in enumerate(body.rows[:NARROW] * is_plain):
            if len(row) > 1 and all(is_word(cell) and patterns[pattern_of(cell)] == 1 for cell in row):
                advice = "Remove it and all above it, or use --no-header" if at else EITHER
                body.refuse(f"this row could be a header, as no other has its words. {advice}", at)
    has_pairs = any(re.fullmatch(r"\d+:[\d.]+", cell) for cell in body.cells(1)) and integers_in(body.cells(0))
    if has_pairs or any(has_fractions(row[2:SAMPLE_COLUMNS:2]) and not has_fractions(row[:2]) for row in body.rows):
        body.refuse("these lists hold weights, which are not read. Give each edge a row")
    return body.read_as("adjlist")


def _refuse_lists_in_cells(body: Body, reading: Reading) -> None:
    """A cell that lists several vertices would pass for one label, unless both ends look like that."""
    columns = list(map(body.cells, reading.ends))
    labels = set(chain(*columns))

    def is_list(cell: str) -> bool:
        pieces = re.findall(r"""[^\s,;|'"(){}\[\]]+""", cell) if is_word(cell) else []
        is_tuple = bool(re.match(r"\(.*,.*\)$|frozenset\(", cell)) and not named_ends(body.names)
        are_labels = labels.issuperset(pieces) or (integers_in(pieces) and re.search(r"[,;|]", cell) and cell[0] != "(")
        return is_tuple or cell[:1] + cell[-1:] in ("[]", "{}") or (len(pieces) > 1 and bool(are_labels))

    fewer, more = sorted(sum(map(is_list, cells)) for cells in columns)
    if 4 * more > len(body.rows) and 4 * fewer < more:
        body.refuse(
            "one column of vertices holds lists. Give each edge a row and each end a column, as pandas' explode does; "
            "if each is one label, use --format verbatim"
        )
