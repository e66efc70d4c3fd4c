"""GraphML, through Expat. Entities are refused, so nothing outside the file is ever read."""

from __future__ import annotations

import re
from xml.parsers import expat

from ..options import is_encoding
from .document import Document
from .text import TextFile


class _Handler:
    def __init__(self, document: Document, parser: expat.XMLParserType) -> None:
        self.document, self.parser = document, parser
        self.path: list[tuple[str, dict[str, str]]] = [("", {})]
        self.edge_keys: dict[str, str] = {}
        self.text: list[str] = []
        self.graphs = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, line, parent = tag.rpartition(" ")[2], self.parser.CurrentLineNumber, self.path[-1][0]
        self.path.append((tag, attributes))
        self.text.clear()
        self.graphs += (parent, tag) == ("graphml", "graph")
        if tag == "hyperedge" or self.graphs > 1 or (not parent and tag != "graphml"):
            raise self.document.fault(line, f"unexpected <{tag}>; the file must be GraphML with one ordinary graph")
        if tag == "key" and attributes.get("for", "all") in ("edge", "all"):
            self.edge_keys[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        elif (parent, tag) == ("graph", "node"):
            self.document.add_vertex(line, attributes.get("id"))
        elif (parent, tag) == ("graph", "edge"):
            self.document.add_edge(line, attributes.get("source"), attributes.get("target"))

    def end(self, _: str) -> None:
        (tag, attributes), (parent, parent_attributes) = self.path.pop(), self.path[-1]
        if (parent, tag) == ("edge", "data"):
            key = attributes.get("key", "")
            self.document.describe_last_edge(self.edge_keys.get(key, key), "".join(self.text))
        elif (parent, tag) == ("key", "default") and parent_attributes.get("id") in self.edge_keys:
            self.document.defaults[self.edge_keys[parent_attributes["id"]]] = "".join(self.text)

    def refuse_entity(self, *_: object) -> None:
        raise self.document.fault(
            self.parser.CurrentLineNumber, "XML entities are not read. Replace them by their text"
        )


def parse_graphml(file: TextFile) -> Document:
    declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", "".join(file.lines[:1]))
    if file.encoding is None and declared and not declared[1].lower().startswith("utf") and is_encoding(declared[1]):
        file.encoding, file.guessed_code_page = declared[1], False
    parser = expat.ParserCreate("utf-8", " ")
    handler = _Handler(Document(file.name), parser)
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.CharacterDataHandler = handler.text.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = handler.refuse_entity
    try:
        for index, block in enumerate(file.blocks()):
            parser.Parse(block if index else block.lstrip(), False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        problem = f"the XML is damaged or truncated ({expat.ErrorString(error.code)}). Correct it, or fetch it again"
        raise handler.document.fault(error.lineno, problem) from None
    return handler.document
