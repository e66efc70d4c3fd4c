"""GML. Real files repeat keys and edges, which NetworkX's reader refuses."""

from __future__ import annotations

import html
import re

from .document import Document
from .text import TextFile

TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"\x1a]+|"')


def parse_gml(file: TextFile) -> Document:
    text = b"".join(file.blocks()).decode()
    document = Document(file.name)
    open_lists: list[tuple[str, int, dict[str, str]]] = []  # name, line, values
    key, graphs, line, position = None, 0, 1, 0
    for match in TOKEN.finditer(text):
        token = match[0]
        line, position = line + text.count("\n", position, match.start()), match.start()
        if token.startswith("#"):
            continue
        if token == "[" and key is not None:
            graphs += key == "graph" and not open_lists
            open_lists.append((key, line, {}))
        elif token == "]" and key is None and open_lists:
            name, start, values = open_lists.pop()
            if len(open_lists) == 1 and open_lists[0][0] == "graph":
                _add_item(document, name, start, values)
            elif not open_lists and name == "graph":
                document.is_undirected = values.get("directed", "0") == "0"
        elif token in ("[", "]", '"') or graphs > 1:
            raise document.fault(line, f"unexpected {token!r}; the file must be GML with one graph")
        elif key is None:
            key = token.lower()
            continue
        elif open_lists:
            open_lists[-1][2][key] = html.unescape(token.strip('"'))
        key = None
    if open_lists:
        raise document.fault(line, "the file ends inside a list, so it is truncated. Fetch it again")
    return document


def _add_item(document: Document, name: str, line: int, values: dict[str, str]) -> None:
    if name == "node":
        document.add_vertex(line, values.get("id"), values.get("label", values.get("name")))
    elif name == "edge":
        document.add_edge(line, values.pop("source", None), values.pop("target", None))
        for attribute, value in values.items():
            document.describe_last_edge(attribute, value)
