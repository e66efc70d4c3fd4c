"""What the names in an edge list's header mean."""

from __future__ import annotations

import re

from ..graph.weights import weight_name, words_of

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
    "time", "timestamp", "ts", "t", "date", "datetime", "day", "month", "year", "epoch", "unixts", "unixtime",
    "created", "updated", "at", "type", "kind", "id", "label", "name", "key", "category", "class", "layer", "color",
    "colour", "interaction", "direction", "directed", "note", "notes", "comment", "description", "index", "zeit",
    "datum",
}  # fmt: skip
SYMBOL_PAIRS = {("u", "v"), ("i", "j"), ("row", "col"), ("row", "column"), ("head", "tail"), ("tail", "head")}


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


def paired_ends(names: list[str]) -> tuple[int, int] | None:
    """Adjacent columns named like protein1 and protein2, which could also be labels."""
    for index, (first, second) in enumerate(zip(map(_words, names), map(_words, names[1:]), strict=False)):
        numbered = first[-1:] + second[-1:] in (["1", "2"], ["a", "b"], ["0", "1"], ["i", "j"], ["u", "v"])
        if numbered and first[:-1] == second[:-1] and set(first[:-1]) & VERTEX_WORDS:
            return index, index + 1
    return None


def could_name_ends(names: list[str]) -> bool:
    if len(names) < 2:
        return False
    first, second = (_words(name) for name in names[:2])
    both = all(words and set(words) <= VERTEX_WORDS | SOURCE_WORDS | TARGET_WORDS for words in (first, second))
    return both or paired_ends(names) is not None or (" ".join(first), " ".join(second)) in SYMBOL_PAIRS


def weight_column(names: list[str], ends: tuple[int, int]) -> tuple[int | None, bool]:
    """The weight's column if any, and whether its name says so."""
    others = {name: index for index, name in reversed(list(enumerate(names))) if index not in ends}
    if (name := weight_name(others)) is not None:
        return others[name], True
    third = max(ends) + 1
    if third < len(names) and not set(_words(names[third])) & OTHER_WORDS and "time" not in names[third].lower():
        return third, False
    return None, False
