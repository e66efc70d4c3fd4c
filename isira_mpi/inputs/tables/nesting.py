"""Whether the labels of the first edges show that a nested structure was cut in the wrong place. No MPI."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any

from .cells import SAMPLE_ROWS, has_fractions, texts_of

COMPOUND = re.compile(r"(?s)[(\[][^,\n]*[,\n].*[)\]]")
FIRST_PIECE, LAST_PIECE = re.compile(r"[(\[][^)\]]*"), re.compile(r"[^(\[]*[)\]]")


def nesting_doubts(edges: Iterable[Sequence[Any]], layout: str, *, is_told: bool) -> list[str]:
    """Real labels meet on both sides of the edges, or else look alike. Pairs, lists and weights do neither."""
    sample = list(islice(edges, SAMPLE_ROWS))
    sources, targets = (texts_of(edge[end] for edge in sample) for end in (0, 1))
    labels = dict.fromkeys(chain(sources, targets))
    firsts, lasts = (list(filter(piece.fullmatch, labels)) for piece in (FIRST_PIECE, LAST_PIECE))
    if 10 * min(len(firsts), len(lasts)) > len(labels):
        return [f"{firsts[0][:60]!r} was read as a vertex; if it is a piece of a label, give each edge a row"]
    if is_told:
        return []
    if any(isinstance(edge[1], float) for edge in sample) and has_fractions(targets) and not has_fractions(sources):
        return ["some neighbours are fractions; if they are weights, give pairs of (neighbour, weight)"]
    compound = list(filter(COMPOUND.fullmatch, labels))
    if 4 * len(compound) <= len(labels) or not {*sources}.isdisjoint(targets):
        return []
    are_tagged = all(len({label.partition(",")[0] for label in side}) == 1 for side in (sources, targets))
    if (are_tagged and len(compound) == len(labels)) or len(set(map(_outline, labels))) == 1:
        return []
    return [
        f"{compound[0][:60]} was read as one vertex; if it is an edge or a list, give each edge as a row of source, "
        f"target and weight, and to keep this reading use --format {layout}"
    ]


def _outline(label: str) -> str:
    """Its brackets and commas, and the quotes and points that tell text and fractions from integers."""
    return re.sub(r"[^(),.\[\]']+", "", re.sub("'[^']*'", "'", label))
