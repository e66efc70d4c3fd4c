"""XML through Expat. Entities are refused, so nothing outside the file is ever read."""

from __future__ import annotations

import re
from xml.parsers import expat

from ...options import is_encoding
from .document import Document
from .text import TextFile


class XmlHandler:
    """Fills a document with the one graph under the element `root`."""

    title = root = ""

    def __init__(self, document: Document) -> None:
        self.document, self._parser = document, expat.ParserCreate("utf-8", " ")
        self.path: list[tuple[str, dict[str, str]]] = [("", {})]
        self._text: list[str] = []
        self._graphs = 0

    def opened(self, parent: str, tag: str, attributes: dict[str, str], line: int) -> None:
        raise NotImplementedError

    def closed(self, parent: tuple[str, dict[str, str]], tag: str, attributes: dict[str, str], text: str) -> None:
        raise NotImplementedError

    def parse(self, file: TextFile) -> Document:
        declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", "".join(file.lines[:1]))
        if declared and not declared[1].lower().startswith("utf") and is_encoding(declared[1]):
            file.encoding = file.encoding if file.encoding.startswith(("utf-16", "utf-32")) else declared[1]
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        try:
            for index, block in enumerate(file.blocks()):
                parser.Parse(block if index else block.lstrip(), False)
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            problem = (
                f"the XML is damaged or truncated ({expat.ErrorString(error.code)}). Correct it, or fetch it again"
            )
            raise self.document.fault(error.lineno, problem) from None
        return self.document

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, line, parent = tag.rpartition(" ")[2], self._parser.CurrentLineNumber, self.path[-1][0]
        self.path.append((tag, attributes))
        self._text.clear()
        self._graphs += (parent, tag) == (self.root, "graph")
        if tag == "hyperedge" or self._graphs > 1 or (not parent and tag != self.root):
            raise self.document.fault(
                line, f"unexpected <{tag}>; the file must be {self.title} with one ordinary graph"
            )
        self.opened(parent, tag, attributes, line)

    def _end(self, _: str) -> None:
        tag, attributes = self.path.pop()
        self.closed(self.path[-1], tag, attributes, "".join(self._text))

    def _refuse_entity(self, *_: object) -> None:
        raise self.document.fault(
            self._parser.CurrentLineNumber, "XML entities are not read. Replace them by their text"
        )
