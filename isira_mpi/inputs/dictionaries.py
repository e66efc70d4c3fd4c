"""Whether a dictionary holds a table, in one of pandas' orients, or each vertex's neighbours. No MPI."""

from __future__ import annotations

import ast
import numbers
import re
from collections.abc import Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from ..errors import InputError
from ..options import ReadOptions
from .forms import Described, Table
from .frames import as_array, column_table, holds_lists, indexed_table, is_column, record_table
from .graph_objects import from_neighbours
from .node_link import from_node_link
from .tables.arrays import EDGE_LAYOUTS
from .tables.cells import (
    ENOUGH_ROWS,
    SAMPLE_ROWS,
    column_of,
    counts_rows,
    has_fractions,
    integers_in,
    is_number,
    texts_of,
)
from .tables.fits import PLAINLY, USUAL, Candidate, Fit, choose, doubting, plainly, possibly, unfit
from .tables.layouts import are_mutual
from .tables.names import are_numbered_alike, could_name_ends, named_ends, paired_ends
from .weights import weight_name
from .wrappers import node_link_fit, parts_fit

FEW_COLUMNS = 8  # more keys than these are likelier vertices than the names of columns
SPLIT_KEYS = {"data", "index", "columns", "name", "index_names", "column_names"}
NEIGHBOURS = "the neighbours of each key", "--format adjlist"
PAIR = re.compile(r"\(.+, .+\)")


def describe_mapping(graph: Mapping[Any, Any], options: ReadOptions, file: str | None) -> Described:
    if "indptr" in graph and "indices" in graph and options.format != "adjlist":
        raise InputError("these are the arrays of a sparse matrix. Pass the SciPy matrix, or store it with save_npz")
    doubts: list[str] = []
    if options.format != "adjlist" and (fit := node_link_fit(graph, is_file=bool(file))).grade:
        fit = plainly("the options say so") if options.format in EDGE_LAYOUTS else fit
        edges = Candidate(True, "a list of edges under a key", "--format edgelist", fit)
        if choose("the dictionary", doubts, Candidate(False, *NEIGHBOURS), edges):
            listed = from_node_link(graph, options, file or "the dictionary of edges")
            return Described("dictionary of edges", listed, doubts, _declared_vertices(graph))
    if options.format != "adjlist" and (columns := _columns_among(graph, doubts)):
        described = describe_mapping(columns, options, file)
        described.notices += doubts
        described.vertices = _declared_vertices(graph)
        return described
    names_keys = any(name in graph for name in options.column_list[:2])
    table, fit, rival = _as_table(graph, by_rows=options.format not in ("edgeindex", "dense") and not names_keys)
    names = texts_of(table.names or ()) if table else []
    asks_table = options.format not in ("auto", "adjlist")
    if table is None and asks_table:
        raise InputError(
            f"--format {options.format} needs a table, and this dictionary's values differ in length or keys"
        )
    if options.format == "adjlist" and fit.why != "it says so":
        fit = unfit("the options say otherwise")
    elif table and (asks_table or any(each in names or each.isdecimal() for each in options.column_list[:2])):
        fit, rival = plainly("the options say so"), USUAL
    height, width = table.shape if table else (0, 0)
    layouts = ["edgelist", *["dense"] * (height == width), *["edgeindex"] * (height in (2, 3))]
    neighbours = Candidate[Table | None](None, *NEIGHBOURS, rival)
    as_table = Candidate[Table | None](table, "a table", " or ".join(f"--format {name}" for name in layouts), fit)
    if found := choose("the dictionary", doubts, neighbours, as_table):
        if options.format == "edgeindex" and width <= 3 < height:  # pandas' JSON does not say which way it lies
            found.declares = "edges"
        return Described("data frame", found, doubts)
    if options.format == "auto" and len(graph) <= FEW_COLUMNS and not doubts:
        parts = Candidate(False, "a graph in parts", "its edges, lists or matrix alone", parts_fit(graph))
        choose("the dictionary", doubts, Candidate(True, *NEIGHBOURS), parts)
    with doubting(doubts):
        return Described("dictionary of neighbours", from_neighbours(graph.items(), options), doubts)


def _declared_vertices(graph: Mapping[Any, Any]) -> int | None:
    count: Any = graph.get("num_nodes", 0)
    return None if count is None or np.ndim(count) else int(count)


def _columns_among(graph: Mapping[Any, Any], doubts: list[str]) -> dict[Any, Any] | None:
    """A table's columns may stand beside other values, such as its shape, or may have been cut short."""
    lengths = {key: len(each) for key, each in graph.items() if is_column(each)} if len(graph) <= FEW_COLUMNS else {}
    if len(lengths) < 2 or (len(lengths) == len(graph) and len(set(lengths.values())) == 1) or {*graph} <= SPLIT_KEYS:
        return None
    keys, names = list(lengths), texts_of(lengths)
    ends = named_ends(names) or paired_ends(names) or sorted(range(len(keys)), key=lambda at: -lengths[keys[at]])[:2]
    pair = [keys[at] for at in sorted(ends)]
    length = min(map(lengths.__getitem__, pair))
    _, fit, rival = _of_sequences(pair, [list(islice(graph[key], min(length, SAMPLE_ROWS))) for key in pair], False)
    cells = set(texts_of(chain(*(islice(graph[key], SAMPLE_ROWS) for key in keys))))
    if fit.grade != PLAINLY or rival.grade == PLAINLY or set(names) & cells:
        return None
    others = [
        key for key in graph if lengths.get(key) != length and key != "num_nodes" and not isinstance(graph[key], str)
    ]
    is_scalar = any(isinstance(each, str | numbers.Number) or getattr(each, "ndim", 1) == 0 for each in graph.values())
    if not is_scalar and not (_names_ends(texts_of(pair)) and length >= ENOUGH_ROWS):
        doubts.append(
            "the dictionary was read as the neighbours of each key, but could be a table whose columns differ in "
            "length; for that give only its columns, and to keep this reading use --format adjlist"
        )
        return None
    for key in (key for key in others if key in (*pair, "data", "edge_attr") or weight_name([str(key)])):
        raise InputError(
            f"the dictionary's columns differ in length: {key!r} is not a list of {length} values. "
            "Correct it, or use --format adjlist if it lists each key's neighbours"
        )
    if others:
        doubts.append(
            f"only the dictionary's columns of length {length} were read, and not {' or '.join(map(repr, others))}; "
            "--vertices keeps vertices that have no edge, and --format adjlist reads each key's neighbours"
        )
    return {key: graph[key] for key in keys if lengths[key] == length}


def _as_table(graph: Mapping[Any, Any], *, by_rows: bool) -> tuple[Table | None, Fit, Fit]:
    """The table that it could be, how well that fits, and how well neighbours do."""
    keys, values, data = list(graph), list(graph.values()), graph.get("data")
    if isinstance(data, list) and isinstance(graph.get("schema"), Mapping):
        return record_table(data), plainly("it says so"), USUAL
    is_split = {*keys} <= SPLIT_KEYS and ("columns" in graph or not isinstance(graph.get("name", []), list))
    if isinstance(data, list) and is_split and ("columns" not in graph or all(map(is_column, data[:SAMPLE_ROWS]))):
        columns = list(zip(*data, strict=True)) if "columns" in graph else [data]
        names, index = graph.get("columns", [graph.get("name") or 0]), graph.get("index", range(len(data)))
        table = _indexed(list(index), columns, names, graph.get("index_names"), is_series="columns" not in graph)
        return table, plainly("it says so"), USUAL
    is_even = values and all(isinstance(each, Mapping) and each.keys() == values[0].keys() for each in values)
    if is_even and values[0] and not any(isinstance(cell, Mapping) for cell in values[0].values()):
        return _of_mappings(keys, values)
    if values and isinstance(keys[0], str) and isinstance(values[0], numbers.Real) and _are_pairs(keys):
        return _indexed(keys, [values], [0], is_series=True), plainly("it is a series of pairs"), USUAL
    if (frame := _of_series(keys, values)) is not None:
        return frame, plainly("its series share an index"), USUAL
    if len(keys) == 1 and is_column(values[0]):
        index = values[0].index if (is_series := hasattr(values[0], "iloc")) else range(len(values[0]))
        head = texts_of(islice(values[0], SAMPLE_ROWS))
        if is_series or len(set(head)) < len(head):
            return _of_one_column(keys[0], list(index), list(values[0]))
    if len(keys) > 1 and all(map(is_column, values)) and len(set(map(len, values))) == 1:
        return _of_sequences(keys, values, by_rows)
    return None, unfit("its values are not alike"), USUAL


def _of_one_column(name: Any, index: list[Any], cells: list[Any]) -> tuple[Table | None, Fit, Fit]:
    """It may hold each row's parent, as a series does."""
    if len(cells) < 2 or has_fractions(texts_of(cells[:SAMPLE_ROWS])) or is_column(cells[0]):
        return None, unfit("its cells are no labels"), USUAL
    return _indexed(index, [cells], [name], is_series=True), possibly("one column may pair with its index"), USUAL


def _of_series(keys: list[Any], values: list[Any]) -> Table | None:
    """A frame's columns, if its index holds more than the rows' numbers."""
    if not 0 < len(keys) <= FEW_COLUMNS or not all(hasattr(each, "iloc") and each.ndim == 1 for each in values):
        return None
    index = values[0].index
    is_named = index.name is not None and not counts_rows(texts_of(index[:SAMPLE_ROWS]))
    are_titles = is_named and integers_in(texts_of(keys)) is None and not any(each.isin(keys).any() for each in values)
    if not (index.nlevels > 1 or are_titles) or not all(each.index.equals(index) for each in values):
        return None
    return indexed_table(list(map(index.get_level_values, range(index.nlevels))), index.names, values, keys)


def _indexed(
    index: list[Any],
    columns: Sequence[Any],
    names: Sequence[Any],
    titles: Sequence[Any] | None = None,
    *,
    is_series: bool = False,
) -> Table:
    """An index of several levels is tuples, which JSON makes into lists or text."""
    if _are_pairs(index):
        levels = list(zip(*(ast.literal_eval(each) if isinstance(each, str) else each for each in index), strict=True))
        if len(columns) < len(index) or not all(map(_are_pairs, ([name] for name in names))):
            return indexed_table(levels, titles or [None] * len(levels), columns, names)
    return indexed_table([index], titles or [None], columns, names, is_series=is_series)


def _are_pairs(keys: list[Any]) -> bool:
    return bool(keys) and all(isinstance(key, tuple | list) or PAIR.fullmatch(str(key)) for key in keys[:SAMPLE_ROWS])


def _names_ends(keys: list[str]) -> bool:
    """gene1 and gene2 are vertices if gene3 follows."""
    is_series = len(keys) > 2 and len({re.sub(r"\d+$|^.$", "", key) for key in keys[:3]}) == 1 and keys[2] != "w"
    return len(keys) <= 200 and (named_ends(keys) is not None or (could_name_ends(keys) and not is_series))


def of_named_rows(names: list[str], values: list[Any]) -> tuple[Table | None, Fit, Fit]:
    """Each value could be an edge, and its key the edge's name."""
    rows = list(map(texts_of, values[:SAMPLE_ROWS]))
    table, ends = (
        column_table(list(zip(*values, strict=True)), None, "edges"),
        texts_of(chain(*(islice(each, 2) for each in values))),
    )
    if any(isinstance(cell, tuple | list | Mapping) for cell in values[0]) or not all(
        is_number(cell) for row in rows for cell in row[2:]
    ):
        return table, unfit("its values are no edges"), USUAL
    if len(rows[0]) == 3 and has_fractions(column_of(rows, 2)) and not has_fractions(column_of(rows, 1)):
        return table, plainly("each value is two labels and a fraction"), USUAL
    are_vertices = len(set(names) & set(ends)) >= 0.7 * len(names) and not isinstance(values[0], tuple)
    if are_vertices or (
        are_mutual(dict(zip(names, rows, strict=False)), len(rows) == len(names)) and set(names) & set(ends)
    ):
        return table, unfit("its keys are vertices"), USUAL
    return table, possibly("each value may be an edge"), USUAL


def _weighted_fit(names: list[str], values: list[Any]) -> Fit:
    """Whether pairs are a key and a weight, and not labels with a tag, as ('source', 7) is under 'source'."""
    listed = [
        (name, *cell)
        for name, each in zip(names, values, strict=False)
        for cell in islice(each, SAMPLE_ROWS)
        if isinstance(cell, tuple | list) and len(cell) == 2 and isinstance(cell[0], str)
    ]
    edges = {edge for edge in listed if isinstance(edge[2], numbers.Real)}
    if {*names}.isdisjoint(v for _, v, w in listed if isinstance(w, numbers.Real | Mapping)):
        return unfit("no pair is a key and a weight")
    has_weights = any(w % 1 or (u != v and (v, u, w) in edges) for u, v, w in edges)
    if has_weights or all(u != v for u, v, _ in listed) or any(isinstance(w, Mapping) for _, _, w in listed):
        return plainly("its pairs name other keys")
    return USUAL if any(u != v for u, v, _ in edges) else unfit("each pair names its own key")


def _of_sequences(keys: list[Any], values: list[Any], by_rows: bool) -> tuple[Table | None, Fit, Fit]:
    names, length = texts_of(keys), len(values[0])
    is_square, most_columns = length == len(keys), 3 if isinstance(values[0], tuple) else FEW_COLUMNS
    if by_rows and length in (2, 3) and len(keys) > most_columns and not _names_ends(names):
        return of_named_rows(names, values)
    if len(keys) > 200 and not is_square:
        return None, unfit("it has too many keys"), USUAL
    table = column_table(values, keys)
    table.row_names = as_array(values[0].index) if hasattr(values[0], "iloc") else None
    columns = [texts_of(table.column(index)[:SAMPLE_ROWS].tolist()) for index in range(min(len(keys), 200))]
    weighted = _weighted_fit(names[:200], values)
    is_listed = weighted.grade == PLAINLY or bool(set(names) & set(chain(*columns)))
    rival = (
        plainly("its lists name each other")
        if is_listed and are_mutual(dict(zip(names, columns, strict=False)), len(keys) <= 200)
        else USUAL
    )
    if _names_ends(names) and not is_listed:
        why, precedent = "its keys name a source and a target", named_ends(names) is not None
        return table, possibly(why, "read" if precedent else "none") if weighted.grade else plainly(why), rival
    if holds_lists(table) and not is_listed:
        return table, plainly("one column holds vertices, and the other lists"), rival
    is_nested = any(isinstance(cell, tuple | list | Mapping) for each in values for cell in islice(each, 1))
    repeats = any(
        has_fractions(cells) or len(set(cells) - {"-1"}) < len(cells) - cells.count("-1") for cells in columns
    )
    is_mixed = len({all(map(is_number, cells)) for cells in columns}) > 1
    are_vertices = is_listed and not is_square and not is_mixed and not (counts_rows(names) and len(keys) <= 4)
    if is_nested or not length or (are_vertices and not repeats):
        return table, unfit("its keys are vertices"), rival
    if repeats and not are_vertices and len(keys) <= max(FEW_COLUMNS, length):
        why = "its lists hold repeats or fractions, as columns do"  # and only short ones have one length by chance
        if length >= 2 * ENOUGH_ROWS:
            return table, plainly(why), rival
        # Three rows of a symmetric matrix would be taken for edges, which is no better than neighbours.
        is_tiny_matrix = is_listed and length == 3 and columns == list(map(list, zip(*columns, strict=True)))
        return table, possibly(why, "none" if is_tiny_matrix else "read"), rival
    if len(keys) > FEW_COLUMNS:
        return table, unfit("it has too many keys"), rival
    is_long = length >= 2 * ENOUGH_ROWS and len(keys) <= 4
    is_likely = is_mixed or (not is_listed and (is_long or (are_numbered_alike(*names[:2]) and len(keys) <= 3)))
    return table, possibly("its values have one length", "read" if length > len(keys) and is_likely else "none"), rival


def _of_mappings(keys: list[Any], values: list[Mapping[Any, Any]]) -> tuple[Table | None, Fit, Fit]:
    """Either the outer keys name the columns and the inner ones the rows, or the other way round."""
    inner = list(values[0])
    outer_names, inner_names = texts_of(keys[:SAMPLE_ROWS]), texts_of(inner[:SAMPLE_ROWS])
    is_square = len(keys) == len(inner) and set(map(str, keys)) == set(map(str, inner))

    def claim(names: list[str], own: list[Any]) -> tuple[int, ...]:
        """To name the columns."""
        are_pairs, are_words = _are_pairs(own), integers_in(names) is None
        return _names_ends(names), not are_pairs, are_words, are_pairs or len(own) > 1, -max(len(own), 3)

    if claim(outer_names, keys) >= claim(inner_names, inner):
        index, names, columns = inner, keys, [list(map(each.__getitem__, inner)) for each in values]
    else:
        index, names, columns = keys, inner, [[each[name] for each in values] for name in inner]
    if is_square and (len(keys) > 3 or not counts_rows(outer_names)):
        is_numeric = all(isinstance(cell, numbers.Real) for column in columns[:10] for cell in column)
        table = indexed_table([index], [None], columns, names) if len(keys) > 1 else None
        return table, plainly("it is a matrix") if is_numeric and table else unfit("its cells are no numbers"), USUAL
    are_levels = isinstance(names[0], str) and _are_pairs(index) and len(names) < len(index)  # of a header, in JSON
    if len(names) > 200 or (_are_pairs(names) and not are_levels):
        return None, unfit("it has too many keys, or they are pairs"), USUAL
    if len(names) == 1 and not _are_pairs(index):
        return _of_one_column(names[0], index, columns[0])
    table, cells = _indexed(index, columns, names), [texts_of(column[:SAMPLE_ROWS]) for column in columns]
    sources, targets = (cells[end] for end in named_ends(texts_of(names)) or (0, len(cells) > 1))
    could_be_weights = len(index) <= 3 and (has_fractions(sources + targets) or sources == targets)
    if (
        (_names_ends(texts_of(names)) and not could_be_weights)
        or not all(map(is_number, chain(*cells)))
        or _are_pairs(index)
    ):
        return table, plainly("its keys name a source and a target, or its cells are no weights"), USUAL
    numbers_of_rows = integers_in(texts_of(index)) or []
    is_numbered = bool(numbers_of_rows) and min(numbers_of_rows) <= 1 and max(numbers_of_rows) <= len(index)
    could_be_columns = integers_in(texts_of(names)) in (None, list(range(len(names))))
    if (sum(not has_fractions(column) for column in cells) < 2 and len(index) > 3) or len(names) > FEW_COLUMNS:
        return table, unfit("its cells are no labels"), USUAL
    return (
        table,
        possibly(
            "its values have the same keys", "read" if is_numbered and could_be_columns and not is_square else "none"
        ),
        USUAL,
    )
