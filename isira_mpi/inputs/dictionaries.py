"""The closed list of shapes that a dictionary or a JSON object may have. No MPI."""

from __future__ import annotations

import ast
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NoReturn

from ..errors import InputError
from ..options import ReadOptions
from .edge_objects import attribute_edges, indexed_graph
from .forms import Described, Table
from .frames import column_table, frame_table, indexed_table, is_column, is_list, record_table
from .graph_objects import from_neighbours
from .node_link import are_records, from_adjacency, from_cytoscape, from_node_link
from .rules import Rules
from .tables.cells import (
    SAMPLE_COLUMNS,
    SAMPLE_ROWS,
    are_distinct,
    are_mutual,
    are_sound_edges,
    counts_rows,
    has_fractions,
    integers_in,
    texts_of,
)
from .tables.names import named_ends, paired_ends

FEW_KEYS = 8  # more are vertices, and not the names of a table's columns or of a graph's parts
SPLIT_KEYS = {"data", "index", "columns", "name", "index_names", "column_names"}
NODE_LINK_KEYS = {"nodes", "links", "edges", "adjacency", "graph"}
PAIR = re.compile(r"\(.+, .+\)")


@dataclass
class Held:
    graph: Mapping[Any, Any]
    options: ReadOptions
    source: str

    def __post_init__(self) -> None:
        self.keys, self.values = list(self.graph), list(self.graph.values())
        self.names = texts_of(self.keys[:SAMPLE_COLUMNS])
        self.wants_table = self.options.format != "auto" or not {*self.names}.isdisjoint(self.options.column_list[:2])
        self.wants_table |= any(map(str.isdecimal, self.options.column_list[:2]))

    def listed(self) -> list[list[str]]:
        """The first items of the first values."""
        return [texts_of(islice(value, SAMPLE_ROWS)) for value in self.values[:SAMPLE_COLUMNS]]

    def as_neighbours(self) -> Described | None:
        """Unless a few words for keys, which nothing lists, may as well name a graph's parts."""
        are_words = len(self.keys) <= FEW_KEYS and all(isinstance(key, str) for key in self.keys) and self.keys
        if are_words and not self.options.bipartite and {*self.names}.isdisjoint(chain(*self.listed())):
            return None
        return Described("dictionary of neighbours", from_neighbours(self.graph, self.options))

    def refuse_as_either(self) -> NoReturn:
        raise InputError(
            f"{self.source} could hold a table, or neighbours. If each key is a vertex, use --format adjlist; if a "
            "column, --format edgelist or --format dense; if each value is an edge, --format edgeindex"
        )


SHAPES = Rules[Held, Described]("a dictionary or JSON object with", "is")


def describe_mapping(graph: Mapping[Any, Any], options: ReadOptions, source: str) -> Described:
    if options.format == "adjlist":
        return Described("dictionary of neighbours", from_neighbours(graph, options))
    return SHAPES.apply(Held(graph, options, source))


@SHAPES.add("`edge_index`", "PyTorch Geometric's graph, with any `edge_weight` and `num_nodes`")
def _indexed(held: Held) -> Described | None:
    return indexed_graph(held.graph.get, held.options) if "edge_index" in held.graph else None


@SHAPES.add("`elements`, or `nodes` and `edges`, whose records each have their `data`", "Cytoscape's graph")
def _cytoscape(held: Held) -> Described | None:
    parts = held.graph.get("elements", held.graph)
    parts = [parts.get("nodes", []), parts.get("edges")] if isinstance(parts, Mapping) else [parts]
    if not all(map(are_records, parts)) or not (elements := list(chain(*parts))):
        return None
    if not all(isinstance(each.get("data"), Mapping) and not each.keys() & {"id", "source"} for each in elements):
        return None
    return Described(
        "dictionary of edges", from_cytoscape(elements, held.graph.get("directed"), held.options, held.source)
    )


@SHAPES.add(
    "records under `links` or `edges`, or lists of them under `adjacency`, and any records under `nodes`",
    "node-link data, as NetworkX and d3 write it",
)
def _node_link(held: Held) -> Described | None:
    graph = held.graph
    keys, nodes = [key for key in ("links", "edges", "adjacency") if key in graph], graph.get("nodes", [])
    if len(keys) != 1 or not are_records(nodes) or any(is_list(graph[key]) for key in graph.keys() - NODE_LINK_KEYS):
        return None
    links, settings = graph[keys[0]], (graph.get("directed"), held.options, held.source)
    if keys != ["adjacency"] and are_records(links) and (links or nodes):
        return Described("dictionary of edges", from_node_link(nodes, links, *settings))
    if isinstance(links, list) and len(links) == len(nodes) > 0 and all(map(are_records, links)):
        return Described("dictionary of edges", from_adjacency(nodes, links, *settings))
    return None


@SHAPES.add("`data` beside `schema`, `columns` or `index`", "a pandas table in the orient `table`, `split` or `tight`")
def _split(held: Held) -> Described | None:
    graph, data = held.graph, held.graph.get("data", ())
    if isinstance(graph.get("schema"), Mapping) and are_records(data):
        return Described("data frame", record_table(graph["data"]))
    index, names = graph.get("index", range(len(data) if is_column(data) else 0)), graph.get("columns", "")
    if not isinstance(data, list) or not graph.keys() <= SPLIT_KEYS or not is_column(index) or len(index) != len(data):
        return None
    if is_column(names) and all(is_column(row) and len(row) == len(names) for row in data):
        columns = list(zip(*data, strict=True)) or [()] * len(names)
        return Described("data frame", _indexed_table(list(index), columns, names, graph.get("index_names")))
    if "columns" not in graph and not is_list(graph.get("name", [])):
        return Described("data frame", _indexed_table(list(index), [data], [graph["name"] or 0], is_series=True))
    return None


@SHAPES.add("pairs as its keys, as in `{(0, 1): 2.5}`", "edges, as from a pandas series or NetworkX's `G.edges`")
def _by_edge(held: Held) -> Described | None:
    if _are_pairs(held.keys) and all(isinstance(value, numbers.Real) for value in held.values):
        return Described("data frame", _indexed_table(held.keys, [held.values], [0], is_series=True))
    are_edges = all(isinstance(key, tuple) and len(key) == 2 for key in held.keys) and are_records(held.values)
    if (
        held.keys
        and are_edges
        and not _are_even(held.values)
        and all(isinstance(name, str) for name in chain(*held.values))
    ):
        return attribute_edges([(*key, value) for key, value in held.graph.items()], held.options)
    return None


@SHAPES.add(
    "lists of equal length that cannot be neighbours, as in `{'source': [0, 1], 'target': [1, 2]}`",
    "a table's columns, as pandas' orients `list` and `series` hold them",
)
def _columns(held: Held) -> Described | None:
    if len(held.keys) < 2 or not all(map(is_column, held.values)) or len(set(map(len, held.values))) > 1:
        return None
    if not (held.wants_table or _names_ends(held.names)) and any(
        map(is_list, chain(*(islice(each, 1) for each in held.values)))
    ):
        return None
    listed, length, count = held.listed(), len(held.values[0]), len(held.keys)
    keys, cells = set(texts_of(held.keys)), set(chain(*listed))
    lists = [[cell for cell in each if cell != "-1" or cell in keys] for each in listed]
    is_closed, is_unlisted = cells <= {*keys, "-1"}, cells.isdisjoint(keys)
    is_frame = all(hasattr(each, "iloc") and each.index.equals(held.values[0].index) for each in held.values)
    if (
        held.wants_table
        or is_frame
        or not all(are_distinct(each) and not has_fractions(each) for each in lists)
        or (is_unlisted and count <= FEW_KEYS and _names_ends(held.names))
        or (length == count > 3 and not is_closed and integers_in(cells) is not None)
    ):
        frame = frame_table(type(held.values[0].to_frame())(held.graph)) if is_frame else None
        return Described("data frame", frame or column_table(held.values, held.keys))
    if are_mutual(dict(zip(held.names, lists, strict=True)), count <= SAMPLE_COLUMNS) and not _lists_itself(
        held.names, lists
    ):
        return None
    could_be_table = count <= 3 and (
        not is_closed or _lists_itself(held.names, lists) or are_sound_edges([*zip(*listed, strict=True)])
    )
    could_be_edges = length in (2, 3)
    if (
        length
        and not held.options.bipartite
        and (could_be_table or could_be_edges or (is_unlisted and count <= FEW_KEYS))
    ):
        held.refuse_as_either()
    return None


@SHAPES.add(
    "dictionaries that all have the same keys, as in `{'u': {0: 'a', 1: 'b'}, 'v': {0: 'b', 1: 'c'}}`",
    "a pandas table in the orient `dict`, `columns` or `index`",
)
def _cells(held: Held) -> Described | None:
    keys, values = held.keys, held.values
    if not are_records(values) or not _are_even(values):
        return None
    inner = list(values[0])
    if _claim_to_name_columns(inner) > _claim_to_name_columns(keys) and held.options.format != "edgeindex":
        index, names, columns = keys, inner, [[each[name] for each in values] for name in inner]
    else:
        index, names, columns = inner, keys, [list(map(each.__getitem__, inner)) for each in values]
    is_numbered = sorted(integers_in(texts_of(index)) or ()) == list(range(len(index)))
    is_square = set(texts_of(index)) == set(texts_of(names))
    if len(keys) == 1 and not (_are_pairs(index) or held.wants_table or _names_ends(texts_of(names))):
        return held.refuse_as_either() if is_numbered else None
    if not (held.wants_table or is_numbered or is_square or _are_pairs(index) or _names_ends(texts_of(names))):
        held.refuse_as_either()
    return Described(
        "data frame",
        indexed_table([index], [None], columns, names) if is_square else _indexed_table(index, columns, names),
    )


@SHAPES.add(
    "each vertex's neighbours, as in `{0: [1, 2], 1: [0]}` or `{0: {1: 2.5}}`",
    "neighbours, as NetworkX and igraph hold them",
)
def _neighbours(held: Held) -> Described | None:
    is_fit = (
        not any(are_records(value) and value for value in held.values[:FEW_KEYS])
        and all(is_list(value) or isinstance(value, Mapping) for value in held.values)
        and not held.wants_table
    )
    return held.as_neighbours() if is_fit else None


@SHAPES.add("anything else", "refused")
def _other(held: Held) -> None:
    raise InputError(
        f"{held.source} has none of the shapes that are read: a pandas table in any orient, with columns of one "
        "length; NetworkX's or d3's node-link or adjacency data; Cytoscape's elements; PyTorch Geometric's "
        "edge_index; or each vertex's neighbours, as NetworkX and igraph hold them (--format adjlist). "
        "Pass the graph alone, in one of these"
    )


def _names_ends(names: list[str]) -> bool:
    return bool(named_ends(names) or paired_ends(names))


def _lists_itself(names: list[str], lists: list[list[str]]) -> bool:
    return any(name in each for name, each in zip(names, lists, strict=True))


def _are_even(values: list[Any]) -> bool:
    keys = values[0].keys() if values else ()
    is_flat = keys and not any(isinstance(cell, Mapping) for cell in values[0].values())
    return bool(is_flat) and all(each.keys() == keys for each in values)


def _claim_to_name_columns(keys: list[Any]) -> tuple[bool, ...]:
    names = texts_of(keys[:SAMPLE_COLUMNS])
    is_few = len(keys) <= FEW_KEYS
    return (
        not _are_pairs(keys),
        is_few and _names_ends(names),
        is_few and not counts_rows(names) and integers_in(names) is None,
    )


def _are_pairs(keys: list[Any]) -> bool:
    """An index of several levels is tuples, which JSON makes into lists or text."""
    return bool(keys) and all(isinstance(key, tuple | list) or PAIR.fullmatch(str(key)) for key in keys)


def _indexed_table(
    index: list[Any], columns: Sequence[Any], names: Sequence[Any], titles: Any = None, *, is_series: bool = False
) -> Table:
    levels: list[Any] = [index]
    if _are_pairs(index):
        try:
            levels = list(zip(*(ast.literal_eval(key) if isinstance(key, str) else key for key in index), strict=True))
        except (ValueError, SyntaxError, TypeError):
            raise InputError(f"the keys, such as {index[0]!r}, are not tuples of one length") from None
    titles = titles if is_column(titles) and len(titles) == len(levels) else [None] * len(levels)
    return indexed_table(levels, titles, columns, names, is_series=is_series)
