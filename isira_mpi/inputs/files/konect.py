"""What SNAP's and KONECT's edge lists declare in their comments."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array, join
from ...graph.edges import Edges
from ...graph.labels import LabelBatch
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ...parallel.layout import Dealt, Ranges
from ...parallel.route import deliver
from ..limits import check_declared_count, check_declared_vertices
from ..tables.readers import EdgeRows
from .delimited import KONECT, SNAP, Delimited, TextRows


def check_length(name: str, preambles: list[str], found: int) -> None:
    """Parts may each declare their own size or repeat the whole's, and some sizes count both directions."""
    sizes = [[*(banner[2] for banner in KONECT.findall(text)), *SNAP.findall(text)] for text in preambles]
    declared = [int(size) for each in sizes for size in each[:1] if size]
    if found < sum(declared) and not (len(set(declared)) == 1 and declared[0] in (found, 2 * found)):
        check_declared_count(name, "edges", sum(declared), found)


def read_konect(
    comm: Communicator, first: Delimited, runs: Iterable[TextRows], options: ReadOptions, summary: dict[str, Any]
) -> tuple[Edges, int]:
    """Collective. The edges, and how many lines there were. A weight may be left out, and then is 1."""
    kind, weights, _, *sizes = (text.lower() for text in KONECT.findall(first.preamble)[0])
    listed, reading, is_dynamic = EdgeRows(comm, options), replace(first.reading, refusals=[]), weights == "dynamic"
    column = reading.weight if options.columns is not None else 2
    if not is_dynamic and (options.unweighted or (weights == "unweighted" and options.columns is None)):
        column = None
    times, lines, has_weights = list[Array](), [], False
    for rows in runs:
        listed.take(rows, replace(reading, weight=None))
        for index, found, default in ((column, listed.weights, 1.0), (3 if is_dynamic else None, times, 0.0)):
            if index is not None:
                found.append(np.full(len(rows.counts), default))
                found[-1][rows.counts > index] = listed.checked(rows.column(index)[rows.counts > index])
                has_weights |= bool((rows.counts > index).any())
        lines.append(rows.lines)
    listed.weights *= bool(comm.count(has_weights))
    total, declared = comm.count(sum(map(len, lines))), list(map(int, filter(None, sizes)))
    is_bipartite = kind == "bip" if options.bipartite is None else options.bipartite
    declared = declared if is_bipartite else sorted(declared)[-1:]
    check_declared_vertices(summary["source"], sum(declared), total)
    for side, (batches, count) in enumerate(zip((listed.sources, listed.targets), declared, strict=False)):
        if not comm.count(any(not _within(batch, count) for batch in batches + listed.targets * (not is_bipartite))):
            listed.others[side].append(LabelBatch.of_integers(Ranges.even(comm, count).mine() + 1))
    reading.weight_title, reading.undirected = reading.weight_title or "3", kind != "asym"
    edges = listed.edges(reading, summary, is_bipartite=is_bipartite)
    edges.is_multigraph, edges.is_directed = weights == "positive", kind == "asym"
    if is_dynamic and edges.weights is not None:
        _keep_standing_edges(edges, edges.weights, join(times, float), join(lines, np.int64))
        summary["weight_column"] = None
    return edges, total


def _within(batch: LabelBatch, count: int) -> bool:
    return batch.integers is not None and bool(((batch.integers >= 1) & (batch.integers <= count)).all())


def _keep_standing_edges(edges: Edges, changes: Array, times: Array, lines: Array) -> None:
    """An edge stands if its last change added it."""
    sources, targets = edges.sources, edges.targets
    if edges.undirected:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    layout = Dealt(edges.vertices.layout.comm, edges.vertices.layout.total)
    _, sources, targets, changes, times, lines = deliver(layout, sources, sources, targets, changes, times, lines)
    order = np.lexsort((lines, times, targets, sources))
    is_last = (np.diff(sources[order], append=-1) != 0) | (np.diff(targets[order], append=-1) != 0)
    standing = order[is_last & (changes[order] > 0)]
    edges.sources, edges.targets, edges.weights = sources[standing], targets[standing], None
