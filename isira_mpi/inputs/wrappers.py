"""Whether a dictionary holds its graph under a key, and under which. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Mapping, Set
from itertools import chain, islice
from typing import Any

from ..errors import InputError
from .frames import is_column, is_table
from .graph_objects import is_igraph, is_networkx
from .tables.cells import SAMPLE_ROWS, has_fractions, is_number, texts_of
from .tables.fits import Fit, plainly, possibly, unfit
from .tables.names import could_name_list, named_ends
from .weights import words_of

EDGE_WORDS = ("links", "edges", "edgelist", "connections", "relationships", "arcs", "pairs")
VERTEX_KEYS = ("nodes", "vertices", "V")
MOST_KEYS = 200  # that are looked at


def unwrapped(content: Any, *, is_file: bool = False) -> Any:
    """The one value beside titles and settings, if it is a graph and cannot be one vertex's neighbours."""
    if not isinstance(content, dict) or is_table(content):  # SciPy's DOK matrix is both
        return content
    graphs = [key for key in islice(content, MOST_KEYS) if is_networkx(content[key]) or is_igraph(content[key])]
    if graphs and all(_is_scalar(content.get(name)) for name in ("edge_index", *EDGE_WORDS)):
        key = graphs[0]
        if not all(_is_scalar(value) for other, value in content.items() if other != key):
            raise InputError(f"this dictionary holds a graph under {key!r}, and more beside it. Pass the graph alone")
        return content[key]
    if any(map(_is_view, islice(content.values(), MOST_KEYS))):
        return {key: _listed_view(value) if _is_view(value) else value for key, value in content.items()}
    if _has_elements(content, is_file):
        return content["elements"]
    if (key := _lone_key(content)) is None or _is_edge_word(key) or key == "edge_index":
        return content
    if isinstance(inner := content[key], Mapping) and not is_table(inner):
        return unwrapped(inner) if "num_nodes" not in content and _is_graph(inner) else content
    if not is_table(inner) and (not holds_rows(inner) or _are_weighted(_first(inner))):
        return content
    # A count of the vertices says more than a list of edges does, but no more than a row for each vertex.
    height, width = shape_of(inner)
    has_more = "num_nodes" in content and not height == width == content["num_nodes"]
    is_counted = has_more or content.get("n", height) != height
    return content if is_counted else inner


def _has_elements(content: Mapping[Any, Any], is_file: bool) -> bool:
    """Cytoscape keeps its graph under that key. Others keep nodes, triangles or a vertex's neighbours there."""
    if isinstance(inner := content.get("elements"), Mapping) and is_list(inner.get("edges")):
        return True
    if inner is None or any(_is_edge_word(key) or key in (*VERTEX_KEYS, "weights") for key in content):
        return False
    if isinstance(inner, Mapping):
        return any(map(is_list, inner.values()))
    return is_file and holds_rows(inner) and not _lists_neighbours(content, has_edges=False)


def _is_graph(content: Mapping[Any, Any]) -> bool:
    """And not one vertex's neighbours, with their attributes or their parallel edges, which count from 0."""
    cells = list(islice(content.values(), SAMPLE_ROWS))
    if any(is_list(each) or _is_view(each) for each in cells):
        return True
    vertices, maps = content.keys() - {"weight"}, [each for each in cells if isinstance(each, Mapping)]
    are_keyed = all(
        str(key) == str(at) and isinstance(each[key], Mapping) for each in maps for at, key in enumerate(each)
    )
    is_full = all(each.keys() == content.keys() for each in maps)
    named = [(key, each[key]) for each in maps for key in each]
    are_all_vertices = len(keys := {key for key, _ in named}) > 1 and keys <= vertices
    has_weight = any(key in vertices and (not isinstance(cell, str) or is_number(cell)) for key, cell in named)
    return (is_full or not are_keyed) and (are_all_vertices or has_weight)


def _is_view(value: Any) -> bool:
    """NetworkX's views of nodes and edges are sets and mappings at once."""
    return callable(value) and isinstance(value, Set)


def _listed_view(view: Any) -> list[Any]:
    return list(view(data=True) if "Edge" in type(view).__name__ else view)


def edge_key(content: Mapping[Any, Any]) -> Any:
    keys = [key for key in EDGE_WORDS[:2] if key in content]
    keys += [key for key in islice(content, MOST_KEYS) if _is_edge_word(key) and holds_rows(content[key])]
    keys += ["E"] * ("V" in content and is_list(content.get("E")) and len(content) == 2)
    lone = key_beside_weights(content), _lone_key(content)
    return next(key for key in (*keys, *lone, EDGE_WORDS[0]) if key not in (None, *VERTEX_KEYS))


def key_beside_weights(content: Mapping[Any, Any]) -> str | None:
    """Of rows that only the weights beside them show to be edges."""
    if not is_list(weights := content.get("weights", ())) or not isinstance(next(iter(weights), None), numbers.Real):
        return None
    key = _lone_key({key: value for key, value in content.items() if key != "weights"})
    return key if key and not _is_edge_word(key) and key != "edge_index" and holds_rows(content[key]) else None


def node_link_fit(content: Mapping[Any, Any], *, is_file: bool) -> Fit:
    """A graph of words may have a vertex that is called links or nodes, and a weighted neighbour looks like an edge.

    Releases took those two names at their word in a file, and never in an object.
    """
    key, keys = edge_key(content), list(islice(content, MOST_KEYS))
    links: Any = content.get(key)
    if _lists_neighbours(content, has_edges=holds_rows(links)):
        return unfit("its keys are vertices")
    ends = [content[keys[at]] for at in named_ends(texts_of(keys)) or ()]
    if ends and all(is_column(each) and (not holds_rows(links) or len(each) == len(links)) for each in ends):
        return unfit("its keys name a source and a target")
    if is_table(links) or (links is None and holds_rows(content.get("adjacency")) and "nodes" in content):
        return plainly("it says so")
    has_released_name = key in EDGE_WORDS[:2]
    if not holds_rows(links) and not (has_released_name and (is_list(links) or is_list(content.get("nodes")))):
        return unfit("it has no list of edges")
    rows = _first(links if is_list(links) else content["nodes"])
    others = [content[each] for each in keys if each != key]
    if any(isinstance(row, Mapping) for row in rows[:1]) or (is_list(links) and any(map(_is_scalar, others))):
        return plainly("it holds more than lists")
    if not holds_rows(links):
        return _without_edges(content, rows, is_file)
    if not _are_weighted(rows):
        return plainly("it says so")
    firsts, seconds = (texts_of(row[at] for row in rows) for at in (0, 1))
    if isinstance(rows[0][1], Mapping) or (has_fractions(seconds) and not has_fractions(firsts)):
        return unfit("its pairs end in weights")
    is_alike = all(is_list(each) and _are_weighted(_first(each)) for each in others)
    if not is_alike or (isinstance(rows[0][0], numbers.Real) and _is_edge_word(key)):
        return plainly("it says so")
    return possibly("its pairs may be edges", "read" if is_file and has_released_name else "none")


def _lists_neighbours(content: Mapping[Any, Any], *, has_edges: bool) -> bool:
    """Whether all values could be neighbours, and some name a key or, with no edges beside them, are weighted words."""
    values = list(islice(content.values(), MOST_KEYS))
    if not all(map(is_list, values)):
        return False
    items = [item for value in values for item in _first(value)]
    weighted, keys = [item[0] for item in items if _are_weighted([item])], set(map(str, content))
    if not has_edges and 0 < len(items) == sum(isinstance(label, str) for label in weighted):
        return True
    are_labels = all(_is_scalar(item) or _are_weighted([item]) or str(item) in keys for item in items)
    return are_labels and not keys.isdisjoint(texts_of(chain(items, weighted)))


def _without_edges(content: Mapping[Any, Any], rows: list[Any], is_file: bool) -> Fit:
    """For a flat or empty list under one of the usual names."""
    has_links = not content.keys().isdisjoint(EDGE_WORDS)
    if not has_links and could_name_list(["", *texts_of(islice(content, MOST_KEYS))]):
        return unfit("it has a column of neighbours")
    if not rows and len(content) > 1 and not (has_links and "nodes" in content):
        return unfit("a vertex may have no neighbours")
    if is_file or not rows or any(map(holds_rows, content.values())):
        return plainly("it says so")
    return possibly("a key says so")


def parts_fit(content: Mapping[Any, Any]) -> Fit:
    """Whether a few keys name the parts of a graph, such as its labels and its edges, and are not vertices."""
    items = [item for value in content.values() if is_list(value) or isinstance(value, dict) for item in _first(value)]
    listed = texts_of(item[0] if _are_weighted([item]) else item for item in items)
    if not all(isinstance(key, str) for key in content) or not content.keys().isdisjoint(listed):
        return unfit("its keys are vertices")
    for key, part in content.items():
        if is_list(part) and holds_rows(part) and (not _are_weighted(rows := _first(part)) or _could_be_edges(rows)):
            return possibly(f"{key!r} holds rows")
        if isinstance(part, dict) and not is_table(part) and (_is_graph(part) or _is_tree(part)):
            return possibly(f"{key!r} holds a graph")
    return unfit("its values are neighbours")


def _is_tree(content: Mapping[Any, Any]) -> bool:
    """Below a neighbour come attributes, or parallel edges that are numbered."""
    below = (each.items() for each in _first(content.values()) if isinstance(each, Mapping) and "weight" not in each)
    return any(isinstance(cell, Mapping) and not is_number(str(key)) for key, cell in chain(*below))


def _is_edge_word(key: Any) -> bool:
    return isinstance(key, str) and "".join(words_of(key)) in EDGE_WORDS


def _lone_key(content: Mapping[Any, Any]) -> str | None:
    keys = list(islice((key for key, value in content.items() if not _is_scalar(value)), 2))
    return keys[0] if len(keys) == 1 and isinstance(keys[0], str) else None


def _first(rows: Any) -> list[Any]:
    return [rows] if is_table(rows) else list(islice(rows, SAMPLE_ROWS))


def shape_of(rows: Any) -> tuple[int, ...]:
    return tuple(rows.shape) if is_table(rows) else (len(rows), len(next(iter(rows))))


def _are_weighted(rows: list[Any]) -> bool:
    """Whether each could be a neighbour and its weight."""
    return all(is_column(row) and len(row) == 2 and isinstance(row[1], numbers.Real | Mapping) for row in rows)


def _could_be_edges(pairs: list[Any]) -> bool:
    are_whole = all(isinstance(cell, numbers.Integral) for pair in pairs for cell in pair)
    return are_whole and not {u for u, _ in pairs}.isdisjoint(v for _, v in pairs)


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | numbers.Number) or getattr(value, "ndim", 1) == 0


def is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | Mapping) and getattr(value, "ndim", 1) == 1


def holds_rows(value: Any) -> bool:
    first = next(iter(value), None) if is_list(value) else None
    return is_table(value) or is_column(first) or isinstance(first, dict)
