"""What a table's first rows leave open, and the tests on all its edges that settle it. The tests are collective."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ...arrays import Array, unique_inverse
from ...graph.edges import Edges
from ...parallel.route import deliver
from .cells import (
    ENOUGH_ROWS,
    Body,
    Row,
    are_ascending_ids,
    are_distinct,
    are_sound_edges,
    counts_rows,
    has_fractions,
    integers_in,
    is_word,
)
from .header import EITHER, pattern_of
from .names import are_one_kind, are_pair, is_made_up

Ends = tuple[int, int]
Test = Callable[[Edges, Ends], bool]  # of the edges, and of the first one's ends


def doubts(body: Body, ends: Ends) -> Iterator[tuple[Test, str]]:
    """Each test with the refusal that is due if it holds."""
    sample, options, row, names = body.sample, body.options, body.rows[0], list(map(body.name, ends))
    if sample.has_header is None and not sample.layout and len(row) > max(ends):
        yield from _doubts_of_the_top(body, [row[end] for end in ends], names)
    if any(is_word(cell) for end in ends for cell in body.cells(end)):
        return
    if options.format == "auto":
        problem = "-1 is the only negative label, and only ever a target. Remove its rows if it stands for none"
        yield _has_padding, body.about(f"{problem}, or else use --format edgelist")
    are_attributes = sample.layout and options.columns and not sample.lines  # whose ends --columns only named
    if options.bipartite is None and not (are_attributes or all(map(is_made_up, names)) or are_one_kind(*names)):
        problem = f"the columns {names[0]!r} and {names[1]!r} share ids. If they are two kinds of vertex"
        advice = "use --bipartite; if an id means the same vertex in both, use --no-bipartite"
        yield _ends_overlap, body.about(f"{problem}, {advice}", -bool(body.skipped))


def _doubts_of_the_top(body: Body, first: Row, names: Row) -> Iterator[tuple[Test, str]]:
    row, text = body.rows[0], " ".join(first)
    if body.skipped and body.names:
        if not body.first and all(map(is_word, row)):
            problem = f"the header {' '.join(names)!r} could be an edge, as its words name vertices. {EITHER}"
            yield partial(_has_label, names), body.about(problem, -1)
    elif body.sample.lines and all(map(is_word, row[:2] if row[2:] == ["0"] else row)):
        patterns = {pattern_of(cell) for other in body.rows[1:] for cell in other[:2]}
        if are_pair(*first) or patterns.isdisjoint(map(pattern_of, first)):
            problem = f"{text!r} could be an edge or a header, as neither name appears again. {EITHER}"
            yield _first_edge_is_alone, body.about(f"{problem}; remove it if it is a title")
    elif body.sample.lines and len(row) <= 3 and (size := integers_in(row)):
        problem = f"{text!r} could be an edge, or a header that counts the vertices and edges. {EITHER}"
        yield partial(_first_edge_counts, size), body.about(problem)


def could_be_ids(body: Body, first: Row, second: Row, third: Row) -> bool:
    """Whether the first column may tell the edges in the next two apart. A path's sources never repeat either."""
    sample, numbers = body.sample, integers_in(first)
    are_alike = len(second) == len(third) and is_word(second[0]) == is_word(third[0]) and not has_fractions(third)
    if body.first or not are_alike or not are_distinct(first):
        return False
    if numbers is None or is_word(second[0]):
        return {*first}.isdisjoint(second)
    if len(first) < ENOUGH_ROWS:  # which only pandas' own way of writing them makes suspect
        is_written = sample.delimiter == "," or (sample.origin == "array" and not sample.lines)
        return is_written and counts_rows(first, (0,)) and are_sound_edges([*zip(second, third, strict=True)])
    if len(set(third)) == 1 or (_is_path(first, second) and not _is_path(second, third)):
        return False
    if sample.origin != "text" and not body.is_named:
        return counts_rows(first, (0,))
    is_apart = {*first}.isdisjoint(second) and not {*second}.isdisjoint(third)
    return is_apart or are_ascending_ids(first) or max(numbers) <= len(first) or not sample.is_whole


def _is_path(sources: Row, targets: Row) -> bool:
    """Each edge begins where the last one ended, or ends where the last one began."""
    steps = list(pairwise(zip(sources, targets, strict=False)))
    return all(old[1] == new[0] for old, new in steps) or all(old[0] == new[1] for old, new in steps[1:])


def _times_listed(edges: Edges, vertex: int) -> int:
    return edges.vertices.layout.comm.count(
        sum(np.count_nonzero(each == vertex) for each in (edges.sources, edges.targets))
    )


def _are_among(edges: Edges, ends: Array) -> Array:
    """For each of this rank's vertices."""
    layout = edges.vertices.layout
    found = np.zeros(layout.count, bool)
    found[deliver(layout, unique_inverse(ends)[0])[0]] = True
    return found


def _first_edge_is_alone(edges: Edges, first: Ends) -> bool:
    is_alone = sum(_times_listed(edges, end) for end in first) == 2
    return is_alone and edges.vertices.layout.comm.count(len(edges.sources)) > 1


def _first_edge_counts(size: list[int], edges: Edges, first: Ends) -> bool:
    """Whether it holds the number of the other rows, or half of it, behind about the number of their vertices."""
    layout = edges.vertices.layout
    others = layout.comm.count(len(edges.sources)) - 1
    if size[1:] != [others] and (others < 2 * ENOUGH_ROWS or not {others, others / 2} & {*size[1:]}):
        return False
    vertices = layout.total - sum(_times_listed(edges, end) == first.count(end) for end in {*first})
    return others > 0 and vertices <= max(size[0], sum(size[:-1])) and size[0] <= 2 * layout.total


def sources_never_repeat(edges: Edges, _: Ends) -> bool:
    layout = edges.vertices.layout
    count = layout.comm.count(len(edges.sources))
    return count <= layout.total and count == layout.comm.count(_are_among(edges, edges.sources).sum())


def _ends_overlap(edges: Edges, _: Ends) -> bool:
    both = _are_among(edges, edges.sources) & _are_among(edges, edges.targets)
    return bool(edges.vertices.layout.comm.count(both.any()))


def _has_label(names: list[str], edges: Edges, _: Ends) -> bool:
    return bool(edges.vertices.layout.comm.count(not set(names).isdisjoint(edges.vertices.labels.tolist())))


def _has_padding(edges: Edges, _: Ends) -> bool:
    """Neighbour searches and trees put -1 where there is no vertex."""
    layout, labels = edges.vertices.layout, edges.vertices.labels
    if labels.dtype == object or layout.comm.sums([(labels < 0).sum(), (labels == -1).sum()]).tolist() != [1, 1]:
        return False
    return not layout.comm.count((_are_among(edges, edges.sources) & (labels == -1)).any())
