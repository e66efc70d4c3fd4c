"""Decides from a table's first rows how it is read. Files and Python objects all pass through here."""

from __future__ import annotations

from ...errors import InputError
from ...options import ReadOptions
from .cells import Reading, Sample
from .columns import choose_columns
from .fits import Candidate, choose
from .header import find_header
from .layouts import adjacency_list, edge_index, edge_list, interactions, neighbour_table
from .nesting import nesting_doubts
from .squares import matrix

EDGE_LISTS = ("edgelist", "indexed", "verbatim")
# Of two layouts that both have a precedent, the earlier one holds.
LAYOUTS = {
    "edgelist": (edge_list, "a list of edges"),
    "dense": (matrix, "a dense matrix"),
    "edgeindex": (edge_index, "an edge index"),
    "sif": (interactions, "a SIF table"),
    "adjlist": (adjacency_list, "an adjacency list"),
    "neighbours": (neighbour_table, "a neighbour table"),
}
TITLES = {name: title.partition(" ")[2] for name, (_, title) in LAYOUTS.items()} | {
    "edgelist": "edge list",
    "sif": "SIF",
}
TABLE_FORMATS = (*LAYOUTS, *EDGE_LISTS[1:])


def judge(sample: Sample, options: ReadOptions) -> Reading:
    """Not collective. A layout that the options ask for has no rival."""
    asked = [options.format] if options.format in LAYOUTS else list(LAYOUTS)
    if options.columns is not None and len(asked) == 1 and asked != ["edgelist"]:
        raise InputError(f"--columns cannot apply to --format {options.format}. Leave one out")
    if (
        options.columns is not None
        or options.format in EDGE_LISTS
        or (sample.declares in ("edges", "SNAP") and len(asked) > 1)
    ):
        asked = ["edgelist"]
    candidates, doubts = [], list[str]()
    for name in asked:
        weigh, title = LAYOUTS[name]
        reading, fit = weigh(sample)
        is_indexed = name == "edgelist" and len(sample.rows[-1]) > 2 and sample.rows[-1][0] == str(len(sample.rows) - 1)
        candidates.append(Candidate(reading, title, f"--format {name}" + " or indexed" * is_indexed, fit))
    reading = choose("this table", doubts, *candidates)
    reading.doubts += doubts
    if reading.layout == "edgelist":
        find_header(sample, reading, options)
        choose_columns(sample, reading, options)
        if len(reading.first_edge) > max(reading.used):
            reading.first_edge = [reading.first_edge[index] for index in reading.used]
    if reading.layout in ("edgelist", "adjlist") and options.format != "verbatim":
        rows = (row for row in sample.rows[reading.skipped :] if len(row) > max(reading.ends))
        edges = ([row[end] for end in reading.ends] for row in rows)
        is_told = options.format != "auto" or {"source", "target"} <= {name.lower() for name in reading.names}
        reading.doubts += nesting_doubts(edges, reading.layout, is_told=is_told)
    return reading
