"""GraphML."""

from __future__ import annotations

import re

from .document import Document
from .text import TextFile
from .xml import XmlHandler


class _Handler(XmlHandler):
    title, root = "GraphML", "graphml"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.edge_keys: dict[str, str] = {}
        self.name_key: str | None = None

    def opened(self, parent: str, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "key" and attributes.get("for", "all") in ("edge", "all"):
            self.edge_keys[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        elif tag == "key" and attributes.get("attr.name") == "name" and attributes["for"] == "node":
            self.name_key = attributes.get("id")
        elif (parent, tag) == ("graph", "node"):
            self.document.add_vertex(line, attributes.get("id"))
        elif (parent, tag) == ("graph", "edge"):
            by_default = self.path[-2][1].get("edgedefault") == "undirected"
            undirected = attributes["directed"] in ("false", "0") if "directed" in attributes else by_default
            self.document.add_edge(line, attributes.get("source"), attributes.get("target"), undirected)

    def closed(self, parent: tuple[str, dict[str, str]], tag: str, attributes: dict[str, str], text: str) -> None:
        if (parent[0], tag) == ("edge", "data"):
            key = attributes.get("key", "")
            self.document.describe_last_edge(self.edge_keys.get(key, key), text)
        elif (parent[0], tag, attributes.get("key")) == ("node", "data", self.name_key):
            if re.fullmatch(r"n\d+", key := parent[1].get("id", "")):  # igraph's ids only count the vertices
                self.document.vertices[key] = text
        elif (parent[0], tag) == ("key", "default") and parent[1].get("id") in self.edge_keys:
            self.document.defaults[self.edge_keys[parent[1]["id"]]] = text


def parse_graphml(file: TextFile) -> Document:
    return _Handler(Document(file.name)).parse(file)
