"""Which rows stand above the data: a title, the graph's size, or the columns' names."""

from __future__ import annotations

import re
from collections import Counter

from ...options import ReadOptions
from .cells import TITLE_ROWS, Reading, Row, Sample, column_of, counts_rows, integers_in, is_number
from .fits import Candidate, Fit, choose, plainly, possibly, unfit
from .names import could_name_ends, could_name_list, is_row_number_name, named_ends, paired_ends


def is_header(row: Row, fit: Fit, doubts: list[str]) -> bool:
    subject = f"the row {' '.join(row[:3])[:60]!r}"
    return choose(
        subject, doubts, Candidate(False, "data", "--no-header"), Candidate(True, "a header", "--header", fit)
    )


def find_header(sample: Sample, reading: Reading, options: ReadOptions) -> None:
    """Sets the rows above a list of edges, and the columns' names."""
    rows = sample.rows
    if sample.has_header is False or (sample.has_header and not sample.lines):
        reading.skipped, reading.names = (1, rows[0]) if sample.has_header else (0, [])
        return
    index, names, fit = _likeliest_header(sample, options)
    if sample.has_header and fit.precedent != "read":
        index, names, fit = 0, _names_in(sample, 0), plainly("the options say so")
    elif fit.grade and not sample.lines and not any(map(is_number, rows[1][:3])):
        fit = possibly(fit.why)  # Python's rows seldom have a header
    if is_header(names, fit, reading.doubts):
        reading.skipped, reading.names, heads = index + 1, names, column_of(rows[index + 1 :], 0)
        lacks_a_name = heads and all(len(row) == len(names) + 1 for row in rows[index + 1 :])
        if lacks_a_name and len(set(heads)) == len(heads) and (sample.delimiter in (None, "\t") or counts_rows(heads)):
            reading.names = ["", *names]  # R leaves the row names without a title
    elif sample.lines:
        # A title without a header: words above rows of numbers, in another number of fields.
        above = _wordy_rows(rows)
        if rows[above:] and all(map(_has_numeric_ends, rows[above : above + TITLE_ROWS])):
            is_title = all(len(row) != len(rows[above]) and not any(map(is_number, row[:1])) for row in rows[:above])
            reading.skipped = above * is_title
        reading.names = _commented_header(sample.preamble, len(rows[reading.skipped]))
        reading.first_edge = [] if reading.names or fit.grade else rows[reading.skipped]


def _likeliest_header(sample: Sample, options: ReadOptions) -> tuple[int, Row, Fit]:
    rows = sample.rows
    if len(rows) > 1 and (fit := _numbered_fit(sample, options)).grade:
        return 0, rows[0], fit
    wanted, above = {name.lower() for name in options.column_list if not name.isdigit()}, _wordy_rows(rows)
    for index in range(above if sample.lines else min(1, len(rows) - 1)):
        names, below = _names_in(sample, index), rows[index + 1 :]
        is_series = names[2:][-1:] == ["0"]  # pandas calls a column without a name 0
        if len(names) < 2 or any(map(is_number, names[:2] if paired_ends(names) else names[: len(names) - is_series])):
            continue
        if (named_ends(names) or (wanted and wanted <= {name.lower() for name in names})) and not (
            _recurs(names, below) and len(names) == 2
        ):
            return index, names, plainly("it names a source and a target")
        as_wide = len(names) + counts_rows(column_of(below, 0)) >= min(map(len, below), default=0)
        # With white space as the separator, a title is split into words too.
        is_title_above = all(
            (len(row) != len(names) or " " in "".join(row) or _is_size(row))
            if sample.delimiter
            else index == above - 1 or (len(row) != len(names) and not any(map(is_number, row[2:3])))
            for row in rows[:index]
        )
        if as_wide and is_title_above and _heads(names, below):
            return index, names, plainly("it is unlike the rows below")
    return 0, [], unfit("it is like the rows below")


def _numbered_fit(sample: Sample, options: ReadOptions) -> Fit:
    """pandas numbers the columns that have no name."""
    row, *below = sample.rows
    numbers, why = row[row[:1] == [""] :], "pandas numbers columns so"
    if len(numbers) < 2 or numbers != list(map(str, range(len(numbers)))):
        return unfit("it does not count")
    has_points = any(all("." in cell for cell in column_of(below, index)) for index in range(len(row)))
    if not row[0] or not any(map(is_number, column_of(below, 0))) or (has_points and len(below) > 2):
        return plainly(why)
    # Countless files that are split by blanks begin with the edge 0 1.
    is_common = sample.preamble or (len(row) == 2 and sample.delimiter in (None, "\t"))
    return unfit("it is a common first edge") if is_common or options.columns is not None else possibly(why)


def first_edge_fit(row: Row, is_alone: bool, vertices: int, edges: int) -> Fit:
    """Whether the first row is a header after all, once the whole table shows if its ends are `alone`."""
    if row[1:] == [str(edges - 1)] and row[0].isdigit() and 0 <= int(row[0]) - (vertices - 2) <= 2 and edges > 1:
        return possibly("it may count the vertices and edges", "refused" if edges > 10 else "none")
    if not is_alone or edges < 2 or row[2:3] not in ([], ["0"]) or (any(map(is_number, row[:2])) and row != ["0", "1"]):
        return unfit("it is like the rows below")
    is_wordy = not re.search(r"\d", "".join(row)) and max(map(len, row[:2])) > 1
    is_strange = is_wordy and edges > 2 and vertices - 2 <= 1.5 * (edges - 1)
    return possibly("neither name appears again", "refused" if is_strange else "none")


def above_lists(sample: Sample, layout: str) -> Reading:
    """Above rows of labels stand words that no later row has, and that do not look like a label."""
    rows, reading = sample.rows, Reading(layout, int(bool(sample.has_header)))
    if sample.has_header is False or not sample.lines:
        return reading
    counts, later = Counter(cell for row in rows for cell in set(row[:1000])), rows[len(rows) // 2 :]
    cells = [cell for row in later for cell in row[:50] if cell]
    is_numeric, has_spaces = all(map(is_number, cells)), any(" " in cell for cell in cells)
    all_recur = sample.is_whole and all(counts[cell] > 1 for row in later for cell in row[1:50] if cell)
    for index, row in enumerate(rows[: min(TITLE_ROWS, len(rows) - 1)]):
        is_strange, following = sum(counts[cell] == 1 for cell in row) > len(row) / 2, rows[index + 1]
        if index < reading.skipped or not row[0] or (is_numeric and not all(map(is_number, row))):
            fit = plainly("it is words above numbers, or has no first cell")
        elif (
            _is_size(row) and not index and (could_name_list(following) or (is_numeric and not is_number(following[0])))
        ):
            fit = plainly("it is counts above a header")
        elif _is_size(row) and not index and row[0] == str(len(rows) - 1):
            fit = possibly("it may count the rows")
        elif not is_numeric and is_strange and (could_name_list(row) or (" " in row[0] and not has_spaces)):
            fit = plainly("it is a title, or names neighbours")
        elif not is_numeric and is_strange and len(row) > 1 and all_recur:
            fit = possibly("its words do not appear again", "read")
        else:
            break
        if not is_header(row, fit, reading.doubts):
            break
        reading.skipped, reading.names = index + 1, row
    return reading


def above_index(sample: Sample) -> Reading:
    """pandas numbers the columns of an edge index, and may name its rows."""
    reading = above_lists(sample, "edgeindex")
    rows = sample.rows[reading.skipped :]
    if sample.has_header is None and len(rows) in (3, 4) and rows[0][:1] in (["0"], [""]):
        is_forced = len(rows) == 4 or not rows[0][0] or not is_number(rows[1][0])
        fit = plainly("no other row is left for it") if is_forced else possibly("pandas numbers columns so")
        if counts_rows(rows[0][not rows[0][0] : 1000]) and is_header(rows[0], fit, reading.doubts):
            reading.skipped += 1
    above, heads = sample.rows[: reading.skipped][-1:], column_of(sample.rows[reading.skipped :][:3], 0)
    reading.first, reading.names = int(column_of(above, 0) == [""] or named_ends(heads) == (0, 1)), []
    return reading


def _names_in(sample: Sample, index: int) -> Row:
    """A header may be written with another separator than the rows below it."""
    row = sample.rows[index]
    is_split = len(row) > 1 and not any(cell.endswith((",", ";")) for cell in row)
    return row if is_split or not sample.lines else _split_names(sample.lines[index])


def _split_names(line: str) -> Row:
    separator = r"[,;\t]" if re.search(r"[,;\t]", line) else r"\s+"
    return [name.strip(' "') for name in re.split(separator, line.strip(" ,;\t"))]


def _wordy_rows(rows: list[Row]) -> int:
    """How many rows may be a title or a header. The graph's size may stand above them."""
    sized = int(len(rows) > 2 and _is_size(rows[0]) and (could_name_ends(rows[1]) or bool(named_ends(rows[1]))))
    top = min(TITLE_ROWS, len(rows))
    return next((index for index in range(sized, top) if _has_numeric_ends(rows[index])), top)


def _is_size(row: Row) -> bool:
    return 0 < len(row) < 3 and integers_in(row) is not None


def _has_numeric_ends(row: Row) -> bool:
    return len(row) > 1 and is_number(row[0]) and is_number(row[1])


def _recurs(names: Row, below: list[Row]) -> bool:
    return any(set(row[:2]) & set(names[:2]) - {""} for row in below if row != names)


def _heads(names: Row, below: list[Row]) -> bool:
    """Whether these words are plainly of another kind than the columns below them."""
    below = [row for row in below if row != names and len(row) > 1]
    if not below or (_recurs(names, below) and (len(names) < 3 or not paired_ends(names))):
        return False
    if len(names) == len(below[0]) - 1 and counts_rows(column_of(below, 0)):
        return True  # R's row numbers have no name
    if not names[0] and len(names) > 2:
        return True
    numeric = [all(map(is_number, column_of(below[:50], at))) and name != "0" for at, name in enumerate(names)]
    if all(numeric[:2]) or any(numeric[2 : len(below[0])]) or (numeric[1] and names[1].lower() == "weight"):
        return True
    if len(names) > 2 and numeric[0] and is_row_number_name(names[0], column_of(below, 0)):
        return True
    others = [at for at in range(len(names)) if at not in (paired_ends(names) or range(len(names)))]
    for at in others if len(below) > 2 else ():
        if len(shapes := set(map(_shape, column_of(below, at)))) == 1 and _shape(names[at]) not in shapes:
            return True
    # node1 and node2 are labels if node3 follows, and so are u and v among other single letters.
    shapes = {_shape(cell) for row in below for cell in row[:2]}
    return could_name_ends(names) and not shapes & {_shape(name) for name in names[:2]}


def _shape(label: str) -> str:
    return re.sub(r"(\d+|(?<![a-z])[A-Za-z]|(?<=[a-z])[A-Z])$", "#", label)


def _commented_header(preamble: Row, width: int) -> Row:
    """SNAP names its columns in the last comment."""
    line = re.sub(r"^[#%\s]*(columns?:|fields?:)?", "", "".join(preamble[-1:]), flags=re.IGNORECASE)
    for names in (_split_names(line), line.split()):
        if len(names) == width and (named_ends(names) == (0, 1) or could_name_ends(names)):
            return names
    return []
