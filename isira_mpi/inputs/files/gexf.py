"""GEXF, as Gephi and NetworkX write it."""

from __future__ import annotations

from .document import Document
from .text import TextFile
from .xml import XmlHandler


class _Handler(XmlHandler):
    title, root = "GEXF", "gexf"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.attribute_names: dict[str, str] = {}
        self.attribute_class = ""

    def opened(self, parent: str, tag: str, attributes: dict[str, str], line: int) -> None:
        document = self.document
        if tag == "graph":
            document.is_undirected = attributes.get("defaultedgetype", "undirected") != "directed"
        elif tag == "attributes":
            self.attribute_class = attributes.get("class", "")
        elif tag == "attribute" and self.attribute_class == "edge":
            self.attribute_names[attributes.get("id", "")] = attributes.get("title", attributes.get("id", ""))
        elif (parent, tag) == ("nodes", "node"):
            document.add_vertex(line, attributes.get("id"), attributes.get("label"))
        elif (parent, tag) == ("edges", "edge"):
            kind = attributes.get("type")
            document.add_edge(
                line, attributes.get("source"), attributes.get("target"), None if kind is None else kind != "directed"
            )
            if "weight" in attributes:
                document.describe_last_edge("weight", attributes["weight"])
        elif tag == "attvalue" and self.path[-3][0] == "edge":
            key = attributes.get("for", attributes.get("id", ""))
            document.describe_last_edge(self.attribute_names.get(key, key), attributes.get("value", ""))

    def closed(self, parent: tuple[str, dict[str, str]], tag: str, attributes: dict[str, str], text: str) -> None:
        if (parent[0], tag, self.attribute_class) == ("attribute", "default", "edge"):
            self.document.defaults[self.attribute_names[parent[1].get("id", "")]] = text


def parse_gexf(file: TextFile) -> Document:
    return _Handler(Document(file.name)).parse(file)
