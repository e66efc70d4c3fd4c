"""Whether a dictionary holds its graph under a key, and under which. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Mapping, Set
from itertools import chain, islice
from typing import Any

from .frames import is_column
from .tables.cells import SAMPLE_ROWS, has_fractions, texts_of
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
    if any(isinstance(content.get(key), Set) and callable(content[key]) for key in ("nodes", *EDGE_WORDS)):
        return {key: _listed_view(value) for key, value in content.items()}
    if isinstance(inner := content.get("elements"), Mapping) and any(map(is_list, inner.values())):
        return inner
    if is_file and holds_rows(inner) and not _lists_neighbours(content, has_edges=False):
        return inner
    key = _lone_key(content)
    if key is None or _is_edge_word(key) or content.keys() & {"edge_index", "num_nodes", "n"}:
        return content
    if isinstance(inner := content[key], Mapping):
        cells = list(islice(inner.values(), SAMPLE_ROWS))
        vertices = inner.keys() - {"weight"}
        is_nested = any(isinstance(each, Mapping) and not vertices.isdisjoint(each) for each in cells)
        return unwrapped(inner) if is_nested or any(map(is_list, cells)) else content
    return inner if is_table(inner) or (holds_rows(inner) and not _are_weighted(_first(inner))) else content


def _listed_view(value: Any) -> Any:
    """NetworkX's views of nodes and edges are sets and mappings at once."""
    return list(value(data=True)) if isinstance(value, Set) and callable(value) else value


def edge_key(content: Mapping[Any, Any]) -> Any:
    keys = [key for key in EDGE_WORDS[:2] if key in content]
    keys += [key for key in islice(content, MOST_KEYS) if _is_edge_word(key) and holds_rows(content[key])]
    keys += ["E"] * ("V" in content and is_list(content.get("E")) and len(content) == 2)
    return next(key for key in (*keys, _lone_key(content), EDGE_WORDS[0]) if key not in (None, *VERTEX_KEYS))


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


def _is_edge_word(key: Any) -> bool:
    return isinstance(key, str) and "".join(words_of(key)) in EDGE_WORDS


def _lone_key(content: Mapping[Any, Any]) -> str | None:
    keys = list(islice((key for key, value in content.items() if not _is_scalar(value)), 2))
    return keys[0] if len(keys) == 1 and isinstance(keys[0], str) else None


def _first(rows: Any) -> list[Any]:
    return [rows] if is_table(rows) else list(islice(rows, SAMPLE_ROWS))


def _are_weighted(rows: list[Any]) -> bool:
    """Whether each could be a neighbour and its weight."""
    return all(is_column(row) and len(row) == 2 and isinstance(row[1], numbers.Real | Mapping) for row in rows)


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | numbers.Number) or getattr(value, "ndim", 1) == 0


def is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | Mapping) and getattr(value, "ndim", 1) == 1


def is_table(value: Any) -> bool:
    return len(getattr(value, "shape", ())) == 2


def holds_rows(value: Any) -> bool:
    first = next(iter(value), None) if is_list(value) else None
    return is_table(value) or is_column(first) or isinstance(first, dict)
