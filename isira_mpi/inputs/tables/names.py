"""What the names in an edge list's header mean."""

from __future__ import annotations

import re
from itertools import pairwise

from ..weights import words_of
from .cells import integers_in

SOURCE_WORDS = {
    "source", "src", "from", "origin", "orig", "start", "sender", "citing", "parent", "follower", "quelle", "von",
}  # fmt: skip
TARGET_WORDS = {
    "target", "tgt", "trg", "dst", "dest", "destination", "to", "end", "sink", "receiver", "recipient", "cited",
    "child", "followee", "ziel", "nach",
}  # fmt: skip
VERTEX_WORDS = {
    "node", "vertex", "id", "protein", "gene", "user", "actor", "author", "person", "name", "item", "interactor",
    "page", "airport", "station", "city", "word", "paper", "character", "label", "index", "idx", "numeric", "knoten",
}  # fmt: skip
OTHER_WORDS = {
    "t", "at", "type", "kind", "id", "label", "name", "key", "category", "class", "layer", "color", "colour",
    "interaction", "direction", "directed", "note", "notes", "comment", "description", "index",
}  # fmt: skip
TIME_WORDS = {
    "time", "timestamp", "ts", "date", "datetime", "day", "month", "year", "epoch", "unixts", "unixtime", "created",
    "updated", "when", "zeit", "datum",
}  # fmt: skip
NEIGHBOUR_WORDS = {
    "neighbour", "neighbor", "adjacent", "adjacency", "friend", "partner", "link", "connection", "edge", "nn",
}  # fmt: skip
NUMBERINGS = (["1", "2"], ["a", "b"], ["0", "1"], ["i", "j"], ["u", "v"])
SYMBOL_PAIRS = (("u", "v"), ("i", "j"), ("row", "col"), ("row", "column"), ("head", "tail"))
DEFAULT_PAIRS = ((["v", "1"], ["v", "2"]), (["x", "1"], ["x", "2"]))  # R's names for columns that have none


def _words(name: str) -> list[str]:
    # FROMNODEID has no case to split it by.
    return words_of(re.sub(r"(?i)^(from|to|source|target|src|dst)(node|vertex)?(id)?$", r"\1 \2 \3", name))


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """The columns whose names say source and target."""
    ends = []
    for meaning in (SOURCE_WORDS, TARGET_WORDS):
        plain = [set(words) & meaning and set(words) <= meaning | VERTEX_WORDS for words in map(_words, names)]
        claims = sorted((len(_words(names[index])), index) for index, claim in enumerate(plain) if claim)
        ends += [index for _, index in claims[:1]]
    return (ends[0], ends[1]) if len(set(ends)) == 2 else None


def are_numbered_alike(first: str, second: str) -> bool:
    """As bus0 and bus1 are."""
    left, right = _words(first), _words(second)
    return left[:-1] == right[:-1] and left[-1:] + right[-1:] in NUMBERINGS


def paired_ends(names: list[str]) -> tuple[int, int] | None:
    """Columns named like protein1 and protein2, or u and v, which could also be labels."""
    words = list(map(_words, names[:200]))
    for index, pair in enumerate(pairwise(names[:200])):
        if are_numbered_alike(*pair) and set(words[index][:-1]) & {*VERTEX_WORDS, "level", "var"}:
            return index, index + 1
    joined = [" ".join(each) for each in words]
    return next(((joined.index(u), joined.index(v)) for u, v in SYMBOL_PAIRS if u in joined and v in joined), None)


def could_name_ends(names: list[str]) -> bool:
    if len(names) < 2:
        return False
    first, second = (_words(name) for name in names[:2])
    both = all(words and set(words) <= VERTEX_WORDS | SOURCE_WORDS | TARGET_WORDS for words in (first, second))
    return both or paired_ends(names) is not None or (first, second) in DEFAULT_PAIRS


def could_name_list(names: list[str]) -> bool:
    """Whether this is the header of an adjacency list."""
    return any(word.removesuffix("s") in NEIGHBOUR_WORDS for name in names[1:4] for word in _words(name))


def is_side_name(name: str, *, times_only: bool = False) -> bool:
    """Whether the column is about an edge, but is not its weight."""
    words = set(_words(name))
    return bool(words & TIME_WORDS or (not times_only and (words & OTHER_WORDS or "time" in name.lower())))


def is_row_number_name(name: str, cells: list[str]) -> bool:
    """Names that only ever number rows or edges, and those that do so if the column has no repeats."""
    words = set(_words(name))
    if not words - {"unnamed", "0", "1"} or (
        "edge" in words and words <= {"edge", "id", "no", "number", "index", "idx"}
    ):
        return not name.isdigit()
    could_be = words <= {"index", "idx", "id", "eid", "row", "rowid", "no", "nr", "number", "x", "level", "0"}
    return could_be and len(set(cells)) == len(cells) and (integers_in(cells) is not None or words <= {"id", "eid"})
