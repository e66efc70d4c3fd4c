"""Which columns of a list of edges are the two vertices and the weight: by their names, or else by their order."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..weights import weight_name
from . import whole
from .cells import (
    ENOUGH_ROWS,
    MISSING_WORDS,
    Body,
    Reading,
    are_dates,
    are_distinct,
    are_unix_times,
    counts_rows,
    has_fractions,
    is_number,
    is_word,
)
from .names import is_attribute_name, is_made_up, is_no_weight_name, is_row_number_name, named_ends, paired_ends

QUANTITY = re.compile(r"[^\w\s]? ?\d[\d.,]*( ?[^\w\s]| [A-Za-z]{1,3})?")  # such as $5, 5% or 5 km


def edge_reading(body: Body) -> Reading:
    reading = body.read_as("edgelist")
    if body.options.columns is not None:
        source, target, *weight = _asked_columns(body)
        reading.ends, reading.weight, reading.are_ends_named = (source, target), next(iter(weight), None), True
    elif body.sample.layout and not body.sample.lines:  # columns that were given one by one
        reading.weight, reading.are_ends_named = 2 if body.width > 2 else None, True
    else:
        _find_ends(body, reading)
        reading.weight = None if body.options.unweighted else _find_weight(body, reading.ends)
    if reading.weight is not None:
        reading.weight_title = body.name(reading.weight) or str(reading.weight + 1)
    kinds = [body.cells(index) for index, name in enumerate(body.names) if name.lower() == "type"]
    reading.undirected = any(set(map(str.lower, cells)) == {"undirected"} for cells in kinds)
    is_told = body.options.format != "auto" or body.options.columns or body.sample.layout or named_ends(body.names)
    if not is_told and any(has_fractions(body.cells(end)) for end in reading.ends):
        body.refuse(
            "these vertices would be fractions. Name the ends with --columns, or use --format dense for a matrix"
            f"{', or --format verbatim for such labels' * bool(body.sample.lines)}. Points need a neighbour graph first"
        )
    reading.refusals += whole.doubts(body, reading.ends)
    return reading


def _asked_columns(body: Body) -> list[int]:
    """Numbers count from 1, so with a 0 among them they are the names that pandas gives."""
    columns, names = body.options.column_list, body.names
    lowered, numbers = [name.lower() for name in names], []
    for column in columns:
        if column.isdecimal() and int(column) and "0" not in columns[:2]:
            numbers.append(int(column) - 1)
        elif column.lower() in lowered:
            numbers.append(names.index(column) if column in names else lowered.index(column.lower()))
        else:
            known = f"its header has {', '.join(names[:20])}" if names else "no header was found (see --header)"
            body.refuse(f"--columns names {column!r}, but {known}. Columns may also be numbered from 1")
    if numbers[0] == numbers[1]:
        body.refuse("--columns names one column as both the source and the target")
    return numbers


def _title(body: Body, index: int) -> str:
    return f"column {index + 1}" + f", {body.name(index)!r}," * bool(body.name(index))


def _options(body: Body, *choices: Sequence[int]) -> str:
    """For each choice of ends, with the next column of numbers as the weight."""
    numeric = [at for at in body.filled if any(map(is_number, body.cells(at)))]
    columns = ([*ends, *[at for at in numeric if at > max(ends)][:1]] for ends in choices)
    return " or ".join("--columns " + ",".join(str(at + 1) for at in each) for each in columns)


def _free_columns(body: Body) -> list[int]:
    """Those that could be ends. Names rule out the others, as long as two are left."""
    skipped = int(body.options.format == "indexed" or (body.first and not body.is_named))
    free, named = [at for at in body.filled if at >= skipped], range(len(body.names) * body.is_named)
    weights = [at for at in named if body.name(at).lower() == "weight" or body.names[at:] == ["0"]]
    numbers = [at for at in named if is_row_number_name(body.name(at)) and are_distinct(body.cells(at))]
    others = [at for at in free if is_attribute_name(body.name(at)) or are_dates(body.cells(at))]
    marks = [at for at in free if not re.search(r"\w", "".join(body.cells(at)))]  # as between a - b
    for index in (*marks, *weights, *numbers, *reversed(others)):
        if index in free and len(free) > 2:
            free.remove(index)
    return free if len(free) > 1 else [skipped, skipped + 1]


def _find_ends(body: Body, reading: Reading) -> None:
    free = _free_columns(body)
    names = [body.name(at) * (at > 0 or body.options.format != "indexed") for at in range(len(body.names))]
    # pandas makes up level_0 and level_1, also for the keys and row numbers of frames that were joined.
    pair = paired_ends(
        [name * (at in free and (len(free) < 4 or not is_made_up(name))) for at, name in enumerate(names)]
    )
    first_two = free[0], free[1]
    named = named_ends(names, plainly=True) or (None if pair == first_two else named_ends(names))
    reading.ends, reading.are_ends_named = named or pair or first_two, bool(named or pair)
    for end in reading.ends * (not reading.are_ends_named):
        if weight_name([name := body.name(end)]) and not any(map(is_word, body.cells(end))):
            body.refuse(
                f"the column {name!r} stands where a vertex belongs. Name the columns with --columns"
                + ", after reset_index() if the index holds vertices" * bool(body.sample.index)
            )
    if len(free) == 2 or named_ends(names) or body.sample.layout or body.options.format == "indexed":
        return
    if reading.ends != first_two:
        before = [at for at in free if at < reading.ends[0] and not is_made_up(names[at]) and names[at].lower() != "id"]
        heads = body.cells(before[0]) if before else []
        if len(before) > 1 or (are_distinct(heads) and not {*heads}.isdisjoint(body.cells(reading.ends[0]))):
            body.refuse(f"two pairs of columns could be the ends. Use {_options(body, reading.ends, first_two)}")
    elif not pair and (apart := [at for at in free if at in body.sample.apart]) not in ([], free[:2]):
        own = [at for at in free if at not in apart]
        options = _options(body, (own + apart)[:2], (apart + own)[:2])
        body.refuse(f"{_title(body, apart[0])} is an index or a partition, and may hold vertices. Use {options}")
    elif _could_be_an_end(body, free):
        is_sif = len({*body.cells(free[1])}) == 1 < len(body.rows)  # whose second column is a kind of interaction
        options = _options(body, *[free[:2], free[1:3]] * (not is_sif), free[:3:2]) + ", or --header" * (not body.names)
        lists = ", or --format adjlist for a vertex and its neighbours" * (
            are_distinct(body.cells(free[0])) and not is_sif
        )
        body.refuse(f"{_title(body, free[2])} could hold vertices too. Use {options}{lists}")
    elif not pair and whole.could_be_ids(body, *map(body.cells, free[:3])):
        problem = f"{_title(body, free[0])} never repeats, so it could hold sources, or the ids of the edges"
        message = body.about(f"{problem}. Use {_options(body, free[:2], free[1:3])}")
        reading.refusals.append((whole.sources_never_repeat, message))


def _could_be_an_end(body: Body, free: list[int]) -> bool:
    """Whether the third column holds words that may be labels, or suits one of the first two as they do not."""
    first, second, third = ({*body.cells(at)} - {""} for at in free[:3])
    words = [2 * sum(map(is_word, each)) > len(each) for each in (first, second, third)]
    if words[2]:
        return 2 * len(third & (first | second)) > len(third) or not (body.is_named or body.options.unweighted)
    times = [are_unix_times(list(each)) for each in (first, second, third)]
    if has_fractions(list(third)) or words[0] == words[1]:
        return times == [True, False, False] and not has_fractions(list(third))
    is_shared = any(2 * len(third & each) >= max(len(third), len(each)) for each in (first, second))
    return is_shared or (words[1] and len(second) == 1 < len(first))


def _find_weight(body: Body, ends: tuple[int, int]) -> int | None:
    """The column that is called so, or else the one column of numbers, which follows the ends."""
    others = [at for at in range(len(body.names)) if at not in ends]
    if name := weight_name(map(body.name, others)):
        return next(at for at in others if body.name(at) == name)
    last = max(end * (end not in body.sample.apart) for end in ends)
    following = [at for at in body.filled if at > last and at not in ends][:1]
    numeric = [at for at in body.filled if at not in ends and _could_weigh(body, at)] if body.is_named else following
    for at in (at for at in others if not numeric and _is_unseen(body, at)):
        body.refuse(f"{_title(body, at)} begins empty, and may be the weight. Fill it in, or use --unweighted")
    if not numeric or are_dates(cells := list(filter(None, body.cells(numeric[0])))):
        return None
    name, are_times = body.name(numeric[0]), are_unix_times(cells)
    if are_times and len(numeric) == 1 and (is_attribute_name(name) or (not name and len(cells) >= ENOUGH_ROWS)):
        return None
    is_count = body.is_named and len(cells) >= 2 * ENOUGH_ROWS and counts_rows(cells)
    if are_times or is_count or is_attribute_name(name) or numeric != following:
        options = " or ".join(f"--columns {ends[0] + 1},{ends[1] + 1},{at + 1}" for at in numeric[:4])
        body.refuse(f"{_title(body, numeric[0])} may or may not be the weight. Use {options}, or --unweighted")
    return numeric[0]


def _is_unseen(body: Body, index: int) -> bool:
    """Whether a named column is empty as far as the sample goes, and so may hold weights below it."""
    name, cells = body.name(index), {*body.cells(index)}
    return bool(name) and not body.sample.is_whole and cells <= {"", *MISSING_WORDS} and not is_no_weight_name(name)


def _could_weigh(body: Body, index: int) -> bool:
    name, cells = body.name(index), {*body.cells(index)} - {"", *MISSING_WORDS}
    is_aside = (name and is_no_weight_name(name)) or index in body.sample.apart
    is_numbering = is_row_number_name(name) and index < 2
    return (
        not (is_aside or is_numbering)
        and bool(cells)
        and (any(map(is_number, cells)) or all(map(QUANTITY.fullmatch, cells)))
    )
