"""Whether the lists in a table's second column are neighbours, edges, labels or a matrix's rows. No MPI."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InputError
from ..options import ReadOptions
from .dictionaries import of_named_rows
from .forms import Described, Table, object_array
from .frames import is_column, record_table
from .graph_objects import from_neighbours
from .tables.cells import SAMPLE_ROWS, has_fractions, is_number, texts_of
from .tables.fits import USUAL, Candidate, choose, plainly
from .tables.names import named_ends

ASKED = plainly("the options say so")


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
    return Described("dictionary of neighbours", from_neighbours(zip(heads, lists, strict=True), options), doubts)


def _as_edges(
    table: Table, heads: list[Any], lists: list[Any], options: ReadOptions, doubts: list[str]
) -> Table | None:
    """Or as a matrix. None if the lists are likelier neighbours."""
    if isinstance(lists[0], Mapping):
        return record_table(lists) if named_ends(texts_of(lists[0])) else None
    if not all(map(is_column, lists)) or len(set(map(len, lists))) > 1:
        return None
    first = texts_of(islice(lists[0], SAMPLE_ROWS))
    is_square = len(lists[0]) == len(heads) > 3 and all(map(is_number, first))
    if is_square and (has_fractions(first) or len({*first, "-1"}) <= len(first) - first.count("-1")):
        return Table(np.array(lists), heads, object_array(heads))  # no list of neighbours repeats one
    neighbours = Candidate[Table | None](None, "a list of neighbours", "--format adjlist")
    if isinstance(lists[0], tuple):
        fit = USUAL if options.format == "auto" and options.columns is None else ASKED
        labels = Candidate[Table | None](table, "a label", "--format edgelist", fit)
        return choose("each tuple", doubts, labels, neighbours)
    if len(lists[0]) not in (2, 3):
        return None
    rows, fit, _ = of_named_rows(texts_of(heads), lists)
    fit = fit if options.format == "auto" else ASKED
    return choose("each list", doubts, neighbours, Candidate(rows, "an edge", "--format edgelist", fit))
