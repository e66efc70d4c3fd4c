"""Messages are written with the command's flags. This spells them for a Python caller."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .options import CHOICES, DEFAULTS, DELIMITER_NAMES, flag_of

NAMES = {flag_of(name): name for name in DEFAULTS}
SWITCHES = {name for name, default in DEFAULTS.items() if isinstance(default, bool)} | {"header", "bipartite"}
NUMBER, QUOTED = r"-?\d[\d.]*(?:e-?\d+)?(?<!\.)(?![\w,]\w)", r"'[^']*'"
# What may follow a flag as its value, beside a number, a quoted text and a placeholder such as N.
WORDS = {name: "|".join(choices) for name, choices in CHOICES.items()} | {
    "delimiter": "|".join(map(re.escape, DELIMITER_NAMES)),
    "columns": r"\w+,\w+(?:,\w+)?",
    "encoding": r"(?:utf|cp|latin|iso)[\w-]+",
    "sigma": "auto|paper",
    "clusters": "auto",
    "dirichlet": "boundary",
}
FLAG = r"""(?<![\w'"/.-])(?P<lead>--no-|--|-)(?P<word>[a-z][a-z-]*)(?![\w'"/=-]|\.\w)"""
USERS_TEXT = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""  # labels and cells are quoted


def for_python(text: str, paths: Iterable[str] = ()) -> str:
    """`--negative keep or drop` becomes `negative="keep" or "drop"`, and a bare `--tol` becomes `tol=`.

    Quoted text and these paths stay as they are.
    """
    pieces, done = [], 0
    for found in re.finditer("|".join([*map(re.escape, paths), USERS_TEXT, FLAG]), text):
        is_negated = found["lead"] == "--no-"
        if found["word"] and (name := NAMES.get("--" + found["word"] if is_negated else found[0])):
            value, length = (str(not is_negated), 0) if name in SWITCHES else _value(name, text[found.end() :])
            pieces += [text[done : found.start()], f"{name}={value}"]
            done = found.end() + length
    return "".join(pieces) + text[done:]


def _value(name: str, rest: str) -> tuple[str, int]:
    """The value that `rest` begins with, as Python writes it, and how many characters it took."""
    word = rf"(?:{WORDS.get(name, '(?!)')})(?![\w-])"
    if found := re.match(rf" ({word})(?: or ({word}))?", rest):
        return " or ".join(f'"{each}"' for each in found.groups() if each), found.end()
    found = re.match(rf" ({NUMBER}|{QUOTED}|[A-Z]+\b)", rest)
    return (found[1], found.end()) if found else ("", 0)
