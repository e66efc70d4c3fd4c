"""The elements of a PLY file, in text or binary. A damaged file raises ValueError or the like."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...arrays import Array

TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}
BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
Property = tuple[str, np.dtype[Any] | None, np.dtype[Any]]  # its name, the type of a list's length, and its own type


def parse_ply(content: bytes) -> dict[str, dict[str, Any]]:
    """For each element, the column of each property."""
    end = re.search(rb"(?m)^end_header[ \t]*\r?\n", content)
    form = re.search(rb"(?m)^format\s+(\w+)", content[: end.start()]) if end else None
    if not end or not form or not content.startswith(b"ply"):
        raise ValueError("it has no whole header, from 'ply' to 'end_header'")
    order, body = BYTE_ORDERS[form[1].decode()], content[end.end() :]
    body = body if order else np.array(body.split(), float).tobytes()  # text is then binary, with doubles alone

    def type_of(name: str) -> np.dtype[Any]:
        return np.dtype(order + np.dtype(TYPES.get(name, name)).str[1:]) if order else np.dtype(float)

    elements: list[tuple[str, int, list[Property]]] = []
    for kind, *words in filter(None, map(str.split, content[: end.start()].decode("latin-1").split("\n"))):
        if kind == "element":
            elements.append((words[0], int(words[1]), []))
        elif kind == "property":
            elements[-1][2].append((words[-1], type_of(words[1]) if words[0] == "list" else None, type_of(words[-2])))
    found, start = {}, 0
    for name, count, properties in elements:
        if count > 0 and properties:
            found[name], start = _columns(body, start, count, properties)
    if len(body[start:].strip()) or (not order and start < len(body)):
        raise ValueError("it is longer than its header says")
    return found


def _columns(body: bytes, start: int, count: int, properties: list[Property]) -> tuple[dict[str, Any], int]:
    """And where they end. They are read at once if all lists are as long as the first row's."""
    layout = _layout(body, start, properties)
    if start + count * layout.itemsize <= len(body):
        rows = _read(body, layout, start, count)
        if not any(np.ptp(rows[f"{name} length"]) for name, length, _ in properties if length):
            return {name: rows[name] for name, _, _ in properties}, start + rows.nbytes
    columns: dict[str, Any] = {name: [] for name, _, _ in properties}
    for _ in range(count):
        row = _read(body, _layout(body, start, properties), start)
        start += row.nbytes
        for name, column in columns.items():
            column.append(row[name][0])
    return columns, start


def _layout(body: bytes, start: int, properties: list[Property]) -> np.dtype[Any]:
    """Of the row that begins here."""
    fields: list[Any] = []
    for name, length, kind in properties:
        if length:
            size = int(_read(body, length, start + np.dtype(fields).itemsize)[0])
            fields += [(f"{name} length", length), (name, kind, (size,))]
        else:
            fields.append((name, kind))
    return np.dtype(fields)


def _read(body: bytes, kind: np.dtype[Any], start: int, count: int = 1) -> Array:
    if start + count * kind.itemsize > len(body):
        raise ValueError("it is truncated")
    return np.frombuffer(body, kind, count, start)
