"""A dictionary with a list of edges, and perhaps one of nodes, as NetworkX, D3 and Cytoscape write it. No MPI."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..options import ReadOptions
from .forms import Listed, Table
from .frames import array_table, as_array, column_table, frame_table, is_table, record_table
from .graph_objects import is_igraph, is_networkx, listed_graph, weights_from_attributes
from .nodes import Pairs, label_of, nodes_of
from .tables.arrays import EDGE_LAYOUTS, decide
from .tables.cells import texts_of
from .tables.fits import doubting
from .tables.names import could_name_ends, named_ends
from .weights import note_if_unweighed, says_weight, weight_name
from .wrappers import VERTEX_KEYS, edge_key, holds_rows, is_list, key_beside_weights, shape_of

CELLS = ("source", "target", "weight")
NESTED_KEYS = ("data", "attributes", "metadata", "properties")  # under which formats keep an edge's attributes
Records = list[Mapping[Any, Any]]
Weights = tuple[str | None, Array | None, list[str]]  # their name, their values, and notices


def from_node_link(content: Mapping[Any, Any], options: ReadOptions, source: str) -> Listed:
    nodes = nodes_of(content.get("nodes"))
    links: Any = content.get(key := edge_key(content))
    read = {"adjacency", "num_nodes", key, *["nodes"] * bool(nodes.names)}
    entries = islice(chain.from_iterable(content.get("adjacency", ())), 1) if links is None else ()
    if links is None and "adjacency" in content and all(isinstance(entry, Mapping) for entry in entries):
        # An undirected edge stands in the lists of both its ends.
        place = {label: index for index, label in enumerate(nodes.names)}
        links = [
            {**link, "source": nodes.names[index], "target": link["id"]}
            for index, row in enumerate(content["adjacency"])
            for link in row
            if content.get("directed") or place[label_of(link["id"])] >= index
        ]
    if not holds_rows(links) and (not is_list(links) or len(links)):
        raise InputError(
            f"{source}: a node-link graph has a list of 'links' or 'edges', each a pair or a record. "
            "If each key is a vertex with its neighbours, use --format adjlist"
        )
    if key == key_beside_weights(content):
        links = _pair_for_each(len(content["weights"]), links, f"{source}: {key!r}")
    pairs, (name, weights, notices) = _edges(links, options, source)
    beside = [str(key) for key, each in content.items() if is_list(each) and len(each) == len(pairs)]
    claims = (each for each in beside if "weight" in each.lower() and not re.search("(?i)node|vert", each))
    if name is None and (key := weight_name(claims)):
        read.add(key)
        if options.columns is None or options.column_list[2:]:
            name, weights, unweighed = _weights(as_array(list(content[key])), options, source)
            notices += unweighed
    with doubting(notices):
        labels, pairs = nodes.matched(pairs, source, notices)
    ends = set(chain.from_iterable(pairs))
    for key in (key for key in VERTEX_KEYS if not nodes.names and is_list(content.get(key))):
        # Under these names a list may as well hold positions.
        names = [each for each in content[key] if isinstance(each, numbers.Integral | str)]
        if {*names} >= ends:
            labels = names if {*names} > ends else []
            read.add(key)
    if unread := " or ".join(repr(key) for key, value in content.items() if key not in read and _matters(key, value)):
        notices.append(
            f"the edges were read without {unread}; a list called weights needs one for each edge, "
            "and --vertices keeps vertices that have no edge"
        )
    graph = listed_graph(source, labels, pairs, name, weights, notices)
    graph.undirected = content.get("directed") is False
    return graph


def _pair_for_each(count: int, rows: Any, subject: str) -> Any:
    """Of `count` weights, which alone say that these rows are edges."""
    first = None if is_table(rows) else next(iter(rows))
    names_ends = isinstance(first, Mapping) or named_ends(texts_of(getattr(rows, "columns", ())))
    if names_ends or (isinstance(first, tuple | list) and _attributes(first)) or shape_of(rows)[1] == 2:
        return rows
    if shape_of(rows) != (2, count):
        raise InputError(f"{subject} holds no pair for each of the weights. Pass the graph alone")
    return list(zip(*as_array(rows).tolist(), strict=True))


def _edges(links: Any, options: ReadOptions, source: str) -> tuple[Pairs, Weights]:
    """Records that name their ends have attributes, which need not be the same for all. Anything else is a table."""
    if is_table(links):
        return _table_edges(frame_table(links) or array_table(as_array(links)), options, source)
    rows = [link for link in links if not isinstance(link, Mapping)]
    if len(rows) == len(links) and len(set(map(len, rows))) == 1 and not any(map(_attributes, rows)):
        return _table_edges(column_table(list(zip(*rows, strict=True)), None), options, source)
    has_keys = any(len(row) == 4 and row[2] == 0 for row in rows)  # a multigraph numbers parallel edges from 0
    is_weighed = any(len(row) > 3 and CELLS[2] in each for row in rows for each in _attributes(row))
    records, doubts = _unnested([_record(link, has_keys or (is_weighed and len(link) > 3)) for link in links], options)
    numbered = (row for row in rows if len(row) > 3 and isinstance(row[2], numbers.Real) and not has_keys)
    for claim in _claims(chain.from_iterable(chain.from_iterable(map(_attributes, numbered))))[:1]:
        read, unread = (repr(claim), "the third cell") if claim == CELLS[2] else ("the third cell", repr(claim))
        doubts.append(f"{read} of each edge was read as its weight; if {unread} is, leave the other out")
    has_from = records and not rows and records[0].keys() >= {"from", "to"}
    first, second = options.column_list[:2] or (("from", "to") if has_from else CELLS[:2])
    if has_from and records[0].keys() >= {*CELLS[:2]} and not options.column_list:
        doubts.append("the ends of each edge were read from 'from' and 'to'; or else use --columns source,target")
    if records and not rows and not records[0].keys() >= {first, second}:
        pairs, (name, weights, notices) = _table_edges(record_table(records), options, source)
    else:
        pairs = [(label_of(each.get(first)), label_of(each.get(second))) for each in records]
        name, weights, notices = weights_from_attributes(records, options, source)
    return pairs, (name, weights, notices + doubts)


def _attributes(row: Any) -> list[Mapping[Any, Any]]:
    return [row[-1]] if len(row) > 2 and isinstance(row[-1], Mapping) else []


def _record(link: Any, has_keys: bool) -> Mapping[Any, Any]:
    if isinstance(link, Mapping):
        return link
    attributes = _attributes(link)
    cells = dict(zip(CELLS, link[: 2 if has_keys else len(link) - len(attributes)], strict=False))
    return {**cells, **dict(*attributes), **dict(zip(CELLS[:2], link, strict=False))}


def _claims(names: Iterable[Any]) -> list[str]:
    return sorted(name for name in {*names} if isinstance(name, str) and weight_name([name]))


def _unnested(records: Records, options: ReadOptions) -> tuple[Records, list[str]]:
    """The level of the records that names the ends is the edge. The others lend it only a weight that it lacks."""
    nested = [key for key in NESTED_KEYS if any(isinstance(each.get(key), Mapping) for each in records)]
    if not nested:
        return records, []
    levels: dict[str, Records] = {
        key: [each[key] if isinstance(each.get(key), Mapping) else {} for each in records] for key in nested
    }
    levels[""] = [{key: value for key, value in each.items() if key not in nested} for each in records]
    home, doubts = _level_of_ends(levels, asked := options.column_list)
    own, lent = (
        sorted(name for name in {*chain(*chain(*parts))} if isinstance(name, str))
        for parts in ([levels[home]], [levels[key] for key in levels if key != home])
    )
    if asked or options.unweighted:
        weight = (*asked[2:], "weight" if options.unweighted else None)[0]
    elif not says_weight(weight := weight_name(own) or weight_name(filter(says_weight, lent))):
        for name in _claims({*lent} - {weight})[:1]:
            doubts.append(f"{name!r} was not read; if it holds weights, name it after the ends in --columns")
    if weight not in lent:
        return levels[home], doubts
    rows = zip(levels[home], *levels.values(), strict=True)
    return [{**row[0], weight: next((each[weight] for each in row if weight in each), 1)} for row in rows], doubts


def _level_of_ends(levels: dict[str, Records], asked: Sequence[str]) -> tuple[str, list[str]]:
    """Cytoscape's come first, and then the record's own."""
    firsts, ends = {key: level[0] for key, level in levels.items()}, asked[:2] or CELLS[:2]
    if asked:
        own_first = (key for key in ("", *firsts) if asked[0] in firsts[key] and asked[1] in firsts[key])
        return next(own_first, ""), []
    order = ("data", *firsts) if firsts.get("data", {}).keys() >= {*ends} else ("", *firsts)
    home, own = next((key for key in order if named_ends(texts_of(firsts[key]))), ""), texts_of(firsts[""])
    has_rival = named_ends(own) or could_name_ends(own) or (home != "data" and len(own) > 1)
    pairs = zip(levels[""], levels[home], strict=True)
    if firsts[home].keys() >= {*ends} and (
        not has_rival or all(outer.get(end) == inner.get(end) for outer, inner in pairs for end in ends)
    ):
        return home, []
    return home, [f"the ends of each edge were read from its {home!r}; --columns names others"] * bool(home)


def _table_edges(table: Table, options: ReadOptions, source: str) -> tuple[Pairs, Weights]:
    height, width = table.shape
    if not height:
        return [], (None, None, [])
    if width < 2:
        raise InputError(f"{source}: an edge needs two vertices. Correct it")
    is_bare = table.names is None and not named_ends(texts_of(table.corner(1, width)[0]))
    if is_bare and (width <= 4 or 3 < height != width) and options.format != "edgeindex":
        table.declares = "edges"
        if options.column_list == list(CELLS[: len(options.column_list) or 3]):
            options = replace(options, columns="1,2,3"[: 2 * len(options.column_list) - 1])
    if (reading := decide(table, height, options, source)).layout not in EDGE_LAYOUTS:
        if reading.layout == "dense" and not reading.doubts:
            raise InputError(f"{source}: its edges are a matrix. Pass that alone, or see --columns")
        reading = decide(table, height, replace(options, format="edgelist"), source)
    if table.declares == "edges" and width > 3 and options.columns is None:
        reading.doubts.append("the third cell of each edge was read as its weight, and the later ones were not read")
    table = table.take(slice(reading.skipped, None))
    table = table.transposed().take(slice(reading.first, None)) if reading.layout == "edgeindex" else table
    pairs = list(zip(*(map(label_of, table.column(end).tolist()) for end in reading.ends), strict=True))
    if reading.weight is None:
        return pairs, (None, None, reading.doubts)
    name, weights, notices = _weights(table.column(reading.weight), options, source)
    return pairs, (name, weights, notices + reading.doubts)


def _weights(column: Array, options: ReadOptions, source: str) -> Weights:
    if options.unweighted:
        return None, None, note_if_unweighed({"weight"}, lambda _: column, lambda at: f"{source}, edge {at}", options)
    return "weight", np.ma.filled(column, 0), []


def _matters(key: Any, value: Any) -> bool:
    """A count of the vertices, more edges, or their weights. Titles and settings do not."""
    is_filled = is_table(value) or (is_list(value) and len(value) > 0)
    return (
        (is_filled and key != "graph")  # where NetworkX keeps the graph's own attributes
        or is_networkx(value)
        or is_igraph(value)
        or (key in ("n", *VERTEX_KEYS) and isinstance(value, numbers.Integral))
        or "weight" in str(key).lower().removesuffix("weighted")
    )
