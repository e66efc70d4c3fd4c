"""OBJ, OFF, PLY and STL, which trimesh loads on rank 0.

Its loaders renumber vertices, skip what they do not understand, and accept truncated files. So each is given only the
geometry, checked and written plainly, and never a path by which it could find another file.
"""

from __future__ import annotations

import io
import os
import re
import warnings
from typing import Any

import numpy as np

from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.team import Team
from ..cotangents import mesh_edges
from ..limits import check_declared_count, check_whole_size
from ..polygons import mesh_of
from .libraries import needs, parsing, whole_content
from .ply import Ply
from .streams import Source
from .text import BYTE_ORDER_MARKS, TextFile

MESH_FORMATS = ("obj", "off", "ply", "stl")
OFF_MARK = r"\s*(?:ST)?C?N?OFF\s*(\d+)[ \t]+(\d+)[ \t\d]*\n"
OBJ_LINE = re.compile(r"(v[tnp]?|[fglops]|usemtl|mtllib)(\s|$)")
OBJ_POINT = re.compile(r"vn?(\s+[-+.\d][-+.\deE]*){3}")
OBJ_CORNERS = re.compile(rb"(?:-?[1-9]\d{0,17}(?:\s+|$)){3,}")
STL_HEADER_BYTES, STL_TRIANGLE_BYTES = 84, 50


def binary_mesh_format(source: Source, head: bytes) -> str | None:
    """What may hold bytes that are no text. Binary STL has no mark, but its size follows from its header."""
    if re.match(rb"ply\s+(format|comment)\s", head):
        return "ply"
    is_sized = b"\0" in head and source.is_plain() and _is_binary_stl(head, os.path.getsize(source.path))
    return "stl" if is_sized or (b"\0" in head and source.suffix == ".stl") else None


def text_mesh_format(file: TextFile) -> str | None:
    lines = [bare for line in file.lines[:5000] if (bare := line[:1000].partition("#")[0].strip())]
    start = "\n".join([*lines[:3], ""])
    if re.match(OFF_MARK, start):
        return "off"
    if re.match(r"(?i)solid\b.*\nfacet\s+normal\s", start):
        return "stl"
    if sum(map(bool, map(OBJ_POINT.match, lines))) >= 3 and sum(map(bool, map(OBJ_LINE.match, lines))) > 0.9 * len(
        lines
    ):
        return "obj"
    return file.source.suffix[1:] if file.source.suffix[1:] in MESH_FORMATS else None


def read_mesh(name: str, team: Team, source: Source, options: ReadOptions) -> Edges:
    """Collective."""
    mesh = None
    if team.rank == 0:
        if options.columns is not None:
            raise InputError(f"{source.name}: --columns cannot apply to a mesh. Leave it out")
        load = getattr(needs(f"trimesh.exchange.{name}", '"isira_mpi[mesh]"', source), f"load_{name}")
        with parsing(source, name.upper()), warnings.catch_warnings():
            warnings.filterwarnings("error", "string or file could not be read")  # NumPy would return half the numbers
            loaded = {"obj": _obj, "off": _off, "ply": _ply, "stl": _stl}[name](load, source, options.encoding)
        mesh = mesh_of(loaded.get("vertices", ()), loaded.get("faces"), source.name)
    return mesh_edges(team, mesh, options, source.name, f"{name.upper()} mesh")


def _text(source: Source, encoding: str | None) -> bytes:
    """Without comments."""
    text = io.BytesIO()
    for block in TextFile.sample(source, encoding).blocks():
        text.write(re.sub(rb"#.*", b"", block))
        check_whole_size(source.name, text.tell())
    return text.getvalue()


def _obj(load: Any, source: Source, encoding: str | None) -> dict[str, Any]:
    """Materials and texture points would split the mesh, and relative corners would count from the file's end."""
    points: list[bytes] = []
    faces: list[bytes] = []
    for kind, rest in re.findall(rb"(?m)^[ \t]*([vf])(?!\S)(.*)", _text(source, encoding).replace(b"\\\n", b" ")):
        if kind == b"v":
            if len(coordinates := rest.split()[:3]) < 3:
                raise ValueError(f"vertex {len(points)} has fewer than three coordinates")
            points.append(b"v %b %b %b\n" % tuple(coordinates))
            continue
        corners = re.sub(rb"/\S*", b"", rest).strip()
        if not OBJ_CORNERS.fullmatch(corners):
            raise ValueError(f"the face {rest.strip()[:60].decode()!r} is not three or more vertex numbers from 1")
        if b"-" in corners:
            numbers = [each if each > 0 else len(points) + 1 + each for each in map(int, corners.split())]
            if min(numbers) < 1:
                raise ValueError(f"the face {rest.strip()[:60].decode()!r} reaches back beyond the first vertex")
            corners = b" ".join(b"%d" % each for each in numbers)
        faces.append(b"f %b\n" % corners)
    loaded = load(io.BytesIO(b"".join(points + faces)), maintain_order=True, skip_materials=True)
    return dict(next(iter(loaded.get("geometry", {}).values()), loaded))


def _off(load: Any, source: Source, encoding: str | None) -> dict[str, Any]:
    text = _text(source, encoding)
    if not (sizes := re.match(OFF_MARK.encode(), text)):
        raise ValueError("it must begin with OFF, and the numbers of vertices and faces")
    rows = list(filter(bytes.strip, text[sizes.end() :].split(b"\n")))
    check_declared_count(source.name, "vertices and faces", int(sizes[1]) + int(sizes[2]), len(rows))
    points, faces = rows[: int(sizes[1])], rows[int(sizes[1]) :]
    _check_faces(faces, 0)
    # trimesh fails on an OFF polygon of over four corners.
    fans = [
        b"3 %b %b %b" % (row[1], *row[at : at + 2]) for row in map(bytes.split, faces) for at in range(2, int(row[0]))
    ]
    return dict(load(io.BytesIO(b"\n".join([b"OFF\n%d %d 0" % (len(points), len(fans)), *points, *fans]))))


def _ply(load: Any, source: Source, _: str | None) -> dict[str, Any]:
    ply = Ply(whole_content(source).getvalue())
    if ply.is_regular():
        return dict(load(io.BytesIO(ply.plain()), fix_texture=False, skip_materials=True))
    rows = ply.rows()
    check_declared_count(source.name, "rows", sum(element.count for element in ply.elements), len(rows))
    first = 0
    for element in ply.elements:
        if element.name == "face":
            _check_faces(rows[first : first + element.count], element.first_list())
        first += element.count
    return dict(load(io.BytesIO(ply.plain(rows)), fix_texture=False, skip_materials=True))


def _check_faces(rows: list[bytes], column: int) -> None:
    """Each row has the number of its corners in this column, and then as many."""
    for number, fields in enumerate(map(bytes.split, rows)):
        if len(fields) <= column or not 3 <= int(fields[column]) < len(fields) - column:
            raise ValueError(f"face {number} is truncated, or has fewer than three corners")


def _is_binary_stl(head: bytes, size: int) -> bool:
    triangles = int.from_bytes(head[STL_HEADER_BYTES - 4 : STL_HEADER_BYTES], "little")
    return size == STL_HEADER_BYTES + STL_TRIANGLE_BYTES * triangles


def _stl(load: Any, source: Source, encoding: str | None) -> dict[str, Any]:
    """Each triangle has its own corners. Equal ones become one vertex, in the order in which they first appear."""
    content = whole_content(source).getvalue()
    if not _is_binary_stl(content, len(content)):
        if b"\0" in content[:STL_HEADER_BYTES] and not content.startswith(tuple(BYTE_ORDER_MARKS)):
            raise ValueError("it is truncated, or longer than its header says")
        text = _text(source, encoding).lower()
        corners = re.findall(rb"(?m)^[ \t]*(vertex(?:[ \t]+\S+){3})[ \t]*$", text)
        facets = len(re.findall(rb"(?m)^[ \t]*facet\b", text))
        if len(corners) != 3 * facets or not re.match(
            rb"\s*end ?solid", text.rstrip(b"\x1a \t\n").rpartition(b"\n")[2]
        ):
            raise ValueError("it is truncated, or a facet does not have three vertices")
        content = b"\n".join([b"solid", *corners, b"endsolid"])
    corners = load(io.BytesIO(content)).get("vertices", np.empty((0, 3)))
    _, firsts, which = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    return {"vertices": corners[np.sort(firsts)], "faces": firsts.argsort().argsort()[which].reshape(-1, 3)}
