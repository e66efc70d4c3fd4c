"""What the names in an edge list's header mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations

from ..weights import weight_name, words_of

SOURCE_WORDS = {"source", "src", "origin", "orig", "quelle"}
TARGET_WORDS = {"target", "tgt", "trg", "dst", "dest", "destination", "sink", "ziel"}
FROM_WORDS, TO_WORDS = {*SOURCE_WORDS, "from", "von"}, {*TARGET_WORDS, "to", "nach"}
PAIRS = {
    frozenset(pair.split("/"))
    for pair in """0/1 1/2 a/b i/j p/q s/t u/v v/w x/y row/col row/column head/tail left/right first/second start/end
    in/out pre/post sender/receiver sender/recipient parent/child ego/alter home/away winner/loser subject/object
    bait/prey regulator/target upstream/downstream node/neighbor node/neighbour vertex/neighbor vertex/neighbour
    init/term fbus/tbus pickup/dropoff pulocation/dolocation user/friend person/friend user/follower author/coauthor
    """.split()  # noqa: SIM905
}
ROLE = re.compile(r"(\w{3,}?)(?:er|or|ee|ing|ed)")  # as in caller and callee, or citing and cited
NEIGHBOUR = re.compile(r"(?i)^k?nn\W?_?#|neighbo|nbr")
ID_WORDS = {"id", "ids", "idx", "index", "no", "nr", "number", "key", "code", "name", "label", "node", "vertex"}
OTHER_WORDS = {
    "type", "kind", "category", "class", "layer", "color", "colour", "interaction", "direction", "directed", "note",
    "notes", "comment", "description",
}  # fmt: skip
TIME_WORDS = {
    "time", "timestamp", "ts", "date", "datetime", "day", "month", "year", "epoch", "unixts", "unixtime", "created",
    "updated", "since", "season", "when", "at", "zeit", "datum",
}  # fmt: skip
# These may be vertices, but are never weights.
ORDINAL_WORDS = {
    "community", "cluster", "group", "block", "component", "partition", "snapshot", "step", "frame", "period", "round",
    "hour", "week", "zip", "rel", "relation", "rank", "pvalue", "t", "edge",
}  # fmt: skip
MOST_NAMES = 60  # among which a pair is sought


def _words(name: str) -> list[str]:
    # FROMNODEID has no case to split it by, and pandas and SQL join "id" to a word.
    spaced = re.sub(r"(?i)^(from|to|source|target|src|dst)(node|vertex)?(id)?$", r"\1 \2 \3", name)
    return words_of(re.sub(r"(?<=[a-z])(?=ID|[A-Z]$)", " ", spaced))


def _differences(first: str, second: str) -> tuple[str, str]:
    """What each name says that the other does not, leaving aside words such as id."""
    left, right = _words(first), _words(second)
    own = [word for word in left if word not in right], [word for word in right if word not in left]
    plain = [" ".join([word for word in words if word not in ID_WORDS] or words) for words in own]
    return plain[0], plain[1].removesuffix("s") if len(plain[1]) > 3 else plain[1]


def are_pair(first: str, second: str) -> bool:
    """Whether these name the two ends of one kind of vertex, as source and target, bus0 and bus1, or u and v do."""
    if not all(re.search(r"[^\W\d]", name) for name in (first, second)):
        return False
    left, right = _differences(first, second)
    stems = {found[1] if (found := ROLE.fullmatch(word)) else None for word in (left, right)}
    return (
        frozenset((left, right)) in PAIRS
        or (left in FROM_WORDS and right in TO_WORDS)
        or (left in TO_WORDS and right in FROM_WORDS)
        or (len(stems) == 1 and None not in stems)
        or (not left and right in ("", "1", "2"))
    )


def are_one_kind(first: str, second: str) -> bool:
    """A pair; or one noun in two roles, as in page and linked_page, or lending_bank and borrowing_bank."""
    left, right = ([word for word in _words(name) if word not in ID_WORDS] for name in (first, second))
    are_roles = not (left[1:] and right[1:]) or all(words[0].endswith(("ing", "ed")) for words in (left, right))
    return are_pair(first, second) or (left[-1:] == right[-1:] and are_roles)


def named_ends(names: Sequence[str], *, plainly: bool = False) -> tuple[int, int] | None:
    """The columns whose names say source and target; or, unless they must say so `plainly`, from and to."""
    ends, usable = [], [at for at, name in enumerate(names[:MOST_NAMES]) if not is_attribute_name(name)]
    for meaning in (SOURCE_WORDS, TARGET_WORDS) if plainly else (FROM_WORDS, TO_WORDS):
        claims = [(len(words), at) for at in usable if meaning & (words := set(_words(names[at])))]
        ends += [at for _, at in sorted(claims)[:1]]
    if len(set(ends)) < 2 or (plainly and not are_pair(names[ends[0]], names[ends[1]])):
        return None
    return ends[0], ends[1]


def paired_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The first two columns whose names are a pair, and do not begin a series, as film1 to film90 or nn1 to nn3 do."""
    stems = [re.sub(r"\d+", "#", name) for name in names[:MOST_NAMES]]
    usable = [
        at
        for at, stem in enumerate(stems)
        if not is_attribute_name(names[at]) and stems.count(stem) < (2 if NEIGHBOUR.search(stem) else 4)
    ]
    return next((pair for pair in combinations(usable, 2) if are_pair(names[pair[0]], names[pair[1]])), None)


def is_attribute_name(name: str) -> bool:
    """Whether the column says something about an edge, and so is not one of its ends."""
    return not (TIME_WORDS | OTHER_WORDS).isdisjoint(_words(name)) or weight_name([name]) is not None


def is_no_weight_name(name: str) -> bool:
    """Whether all that it says is a time or a kind, or it ends in id. Of travel_time that cannot be said."""
    words = _words(name)
    return words[-1:] == ["id"] or {*words} <= (TIME_WORDS | OTHER_WORDS | ID_WORDS | ORDINAL_WORDS) - {"number", "no"}


def is_id_name(name: str) -> bool:
    return not ID_WORDS.isdisjoint(_words(name))


def is_made_up(name: str) -> bool:
    """By pandas or R, for a column that had none."""
    return bool(re.fullmatch(r"|\d+|Unnamed: \d+|level_\d|[Ii]ndex|X|\.\.\.\d", name))


def is_row_number_name(name: str) -> bool:
    words = set(_words(name))
    is_of_edges = bool(words & {"edge", "link", "row", "eid", "rowid"}) and words <= {
        "edge",
        "link",
        "row",
        "eid",
        "rowid",
        *ID_WORDS,
    }
    return (is_made_up(name) and not name.isdigit()) or is_of_edges
