"""The layout of a PLY file. trimesh takes a binary one's lists to be as long as the first, so others become text."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, field

import numpy as np

CODES = {
    "char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d",
    "int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q",
    "float16": "e", "float32": "f", "float64": "d",
}  # fmt: skip
BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class Element:
    name: str
    count: int
    properties: list[tuple[str, str, str]] = field(default_factory=list)  # name, code of a list's length or "", code

    def first_list(self) -> int:
        return next((index for index, (_, length, _) in enumerate(self.properties) if length), 0)


class Ply:
    """Raises ValueError and the like for a damaged file."""

    def __init__(self, content: bytes) -> None:
        end = re.search(rb"(?m)^end_header[ \t]*\r?\n", content)
        form = re.search(rb"(?m)^format\s+(\w+)", content[: end.start()]) if end else None
        if not end or not form or not content.startswith(b"ply"):
            raise ValueError("it has no whole header, from 'ply' to 'end_header'")
        self._form, self._order, self._body = form[1].decode(), BYTE_ORDERS[form[1].decode()], content[end.end() :]
        self.elements: list[Element] = []
        for kind, *words in filter(None, map(str.split, content[: end.start()].decode("latin-1").split("\n"))):
            if kind == "element":
                self.elements.append(Element(words[0], int(words[1])))
            elif kind == "property":
                length = CODES[words[1]] if words[0] == "list" else ""
                self.elements[-1].properties.append((words[-1], length, CODES[words[-2]]))
        self.elements = [element for element in self.elements if element.count > 0 and element.properties]

    def plain(self, rows: list[bytes] | None = None) -> bytes:
        """The file without comments; or, given rows of text, with those and all their digits."""
        names = {code: name for name, code in CODES.items()} | ({} if rows is None else {"f": "double"})
        lines = ["ply", f"format {self._form if rows is None else 'ascii'} 1.0"]
        for element in self.elements:
            lines.append(f"element {element.name} {element.count}")
            for name, length, code in element.properties:
                lines.append(f"property {f'list {names[length]} ' if length else ''}{names[code]} {name}")
        return "\n".join([*lines, "end_header\n"]).encode() + (self._body if rows is None else b"\n".join(rows))

    def is_regular(self) -> bool:
        """Whether it is binary and whole, and the rows of each element are alike."""
        start = 0
        for element in self.elements if self._order else ():
            _, lengths, stop = self._row(element, start)
            size = stop - start
            if start + size * element.count > len(self._body):
                return False
            for place, code in lengths:
                if np.ptp(np.ndarray(element.count, self._order + code, self._body, place, size)):
                    return False
            start += size * element.count
        return bool(self._order) and start == len(self._body)

    def rows(self) -> list[bytes]:
        """As text."""
        if not self._order:
            return list(filter(bytes.strip, self._body.splitlines()))
        rows, start = [], 0
        for element in self.elements:
            for _row in range(element.count):
                values, _, start = self._row(element, start)
                rows.append(" ".join(map(repr, values)).encode())
        if self._body[start:].strip():
            raise ValueError("it is longer than its header says")
        return rows

    def _row(self, element: Element, start: int) -> tuple[list[float], list[tuple[int, str]], int]:
        """The values, the place and code of each list's length, and where the row ends."""
        values: list[float] = []
        lengths = []
        try:
            for _, length, code in element.properties:
                if length:
                    lengths.append((start, length))
                    values += struct.unpack_from(self._order + length, self._body, start)
                    start, code = start + struct.calcsize(self._order + length), f"{values[-1]}{code}"
                values += struct.unpack_from(self._order + code, self._body, start)
                start += struct.calcsize(self._order + code)
        except struct.error:
            raise ValueError("it is truncated") from None
        return values, lengths, start
