"""Whether the lists in a table's second column are neighbours, edges, labels or a matrix's rows. No MPI."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..options import ReadOptions
from .dictionaries import of_named_rows
from .forms import Described, Table, object_array
from .frames import are_lists, column_table, is_column, record_table
from .graph_objects import from_neighbours
from .tables.cells import SAMPLE_ROWS, are_sound_edges, has_fractions, is_number, texts_of
from .tables.fits import USUAL, Candidate, Fit, choose, plainly, possibly, unfit
from .tables.layouts import are_mutual
from .tables.names import named_ends

ASKED = plainly("the options say so")


def with_levels_settled(table: Table, options: ReadOptions, doubts: list[str]) -> Table:
    """An index's levels that have no names are the ends of edges, or else make the labels that a column lists."""
    depth = sum(name == f"level_{at}" for at, name in enumerate(texts_of(table.names or ())))
    if depth < 2 or options.columns is not None or options.format not in ("auto", "adjlist"):
        return table
    for lists in filter(are_lists, map(table.column, range(depth, table.shape[1]))):
        keys = list(zip(*(table.column(at).tolist() for at in range(depth)), strict=True))
        if _lists_other_rows(keys, lists):
            are_edges = depth == 2 and are_sound_edges(list(map(texts_of, keys[:SAMPLE_ROWS])))
            is_plain = options.format == "adjlist" or (
                not are_edges and table.shape[1] == depth + 1 and _name_each_other(keys, lists)
            )
            fit = (plainly if is_plain else possibly)("a column lists them")
            labels = Candidate(column_table([keys, lists], None), "tuples that are vertices", "--format adjlist", fit)
            return choose("the index", doubts, Candidate(table, "edges", "--format edgelist"), labels)
    return table


def _lists_other_rows(keys: list[Any], lists: Array) -> bool:
    """Judged by the first list that is not empty."""
    filled = (at for at, each in enumerate(lists[:SAMPLE_ROWS]) if isinstance(each, list | set | dict) and each)
    with suppress(StopIteration, TypeError):  # what cannot be hashed is no key
        at = next(filled)
        return {*lists[at]} <= {*keys} and {*lists[at]} != {keys[at]}
    return False


def _name_each_other(keys: list[Any], lists: Array) -> bool:
    rows = zip(texts_of(keys[:SAMPLE_ROWS]), lists, strict=False)
    listed = {key: texts_of(each) for key, each in rows if isinstance(each, list | set | dict)}
    return are_mutual(listed, len(keys) <= SAMPLE_ROWS)


def describe_lists(table: Table, options: ReadOptions) -> Described:
    """For a table that `holds_lists`."""
    heads, lists, doubts = table.column(0).tolist(), list(table.column(1)), list[str]()
    if options.format != "adjlist" and (edges := _as_edges(table, heads, lists, options, doubts)):
        return Described("data frame", edges, doubts)
    known = {"1", "2", *texts_of(table.names or ())}
    if options.format not in ("auto", "adjlist") or not known.issuperset(options.column_list[:2]):
        raise InputError("this table lists each row's neighbours, to which that --format or --columns cannot apply")
    members = [cell for each in lists[:SAMPLE_ROWS] if is_column(each) for cell in islice(each, SAMPLE_ROWS)]
    if (
        options.format == "auto"
        and has_fractions(texts_of(members))
        and not has_fractions(texts_of(heads[:SAMPLE_ROWS]))
    ):
        raise InputError(
            "this table's lists hold fractions, which are no vertices. Pass a matrix's rows as one array; "
            "points need a neighbour graph first; and --format adjlist takes them for labels"
        )
    listed = from_neighbours(zip(heads, lists, strict=True), options)
    if options.format == "auto":
        fit = _places_fit(set(listed.labels[len(heads) :].tolist()), len(heads))
        places = Candidate(False, "a row's place", "the lists alone with --format neighbours", fit)
        choose("each listed number", doubts, Candidate(True, "a label", "--format adjlist"), places)
    return Described("dictionary of neighbours", listed, doubts)


def _places_fit(strangers: set[Any], height: int) -> Fit:
    """Of the listed labels that head no row."""
    are_places = height > 3 and 2 * len(strangers) > height and {height - 1} <= strangers <= {*range(height)}
    return possibly("they run up to the last row") if are_places else unfit("they are other labels")


def _as_edges(
    table: Table, heads: list[Any], lists: list[Any], options: ReadOptions, doubts: list[str]
) -> Table | None:
    """Or as a matrix. None if the lists are likelier neighbours."""
    if isinstance(lists[0], Mapping):
        return record_table(lists) if named_ends(texts_of(lists[0])) else None
    if not all(map(is_column, lists)) or len(set(map(len, lists))) > 1:
        return None
    neighbours = Candidate[Table | None](None, "a list of neighbours", "--format adjlist")
    labels, are_tuples = Candidate[Table | None](table, "a label", "--format edgelist"), isinstance(lists[0], tuple)
    is_square = len(lists[0]) == len(heads) and all(map(is_number, texts_of(islice(lists[0], SAMPLE_ROWS))))
    if (
        is_square
        and not (are_tuples and options.column_list and options.format == "auto")
        and (cells := _numbers(lists)) is not None
    ):
        fit, is_likelier = _matrix_fit(cells, texts_of(heads), options)
        square = Table(cells, heads, object_array(heads))
        matrix = Candidate[Table | None](square, "a matrix's row", "--format dense", fit)
        rivals = [matrix, neighbours] if is_likelier else [neighbours, matrix]
        if are_tuples and options.format == "auto" and not np.array_equal(cells, cells.T):
            rivals.insert(0, replace(labels, fit=Fit(fit.grade, "it is a tuple", "read")))
        if fit.grade:
            if (found := choose("each list", doubts, *rivals)) is square and options.columns is not None:
                raise InputError("this table's lists are a matrix's rows, to which --columns cannot apply")
            return found
    if are_tuples:
        fit = USUAL if options.format == "auto" and options.columns is None else ASKED
        return choose("each tuple", doubts, replace(labels, fit=fit), neighbours)
    if len(lists[0]) not in (2, 3):
        return None
    rows, fit, _ = of_named_rows(texts_of(heads), lists)
    fit = fit if options.format == "auto" else ASKED
    return choose("each list", doubts, neighbours, Candidate(rows, "an edge", "--format edgelist", fit))


def _numbers(lists: list[Any]) -> Array | None:
    try:
        cells = np.array(lists)
        return cells if cells.dtype.kind in "biuf" else cells.astype(str).astype(float)
    except ValueError:
        return None


def _matrix_fit(cells: Array, heads: list[str], options: ReadOptions) -> tuple[Fit, bool]:
    """And whether a matrix is likelier than neighbours, where both fit."""
    if options.format != "auto":
        return ASKED if options.format == "dense" else unfit("the options say otherwise"), True
    is_hollow, is_symmetric = not cells.diagonal().any(), np.array_equal(cells, cells.T)
    ordered = np.sort(cells[:SAMPLE_ROWS])
    repeats = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != -1)).any()
    values, padding = {*np.unique(ordered).tolist()} - {-1}, cells[:SAMPLE_ROWS] == -1
    are_heads = values <= {float(head) for head in heads if is_number(head)} and 2 * len(values) > len(heads)
    is_padded_last = not (padding[:, :-1] & ~padding[:, 1:]).any()
    are_neighbours = are_heads and is_padded_last and not (is_hollow and repeats)
    if len(cells) <= 3 and not (is_hollow and is_symmetric):
        return unfit("the lists may be edges"), False
    if (ordered % 1 > 0).any() or (is_symmetric and (is_hollow or repeats) and not are_neighbours):
        return plainly("they hold fractions or are symmetric"), True
    is_possible = is_hollow or is_symmetric or repeats
    return possibly("the lists make a square") if is_possible else unfit("no cell repeats"), not are_neighbours
