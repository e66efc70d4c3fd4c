"""OBJ, OFF, PLY and STL, on rank 0. Only the geometry is read, and the vertices keep the file's order."""

from __future__ import annotations

import io
import os
import re
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..cotangents import mesh_edges
from ..limits import check_declared_count, check_whole_size
from ..polygons import mesh_of
from .libraries import parsing, whole_content
from .ply import parse_ply
from .streams import Source
from .text import TextFile

Geometry = tuple[Array, Any]  # the points, and the faces' corners
MESH_FORMATS = ("obj", "off", "ply", "stl")
OTHER_SUFFIXES = re.compile(r"\.(vt[kup]|msh|meshb?|ele|node|xdmf|inp|glb|gltf|dae|fbx|gii)")
OTHER_MARKS = re.compile(
    rb"^(# vtk DataFile|\$MeshFormat|\s*MeshVersionFormatted|glTF|Kaydara FBX)|<(VTKFile|COLLADA|Xdmf|GIFTI)\b"
)
OFF_MARK = r"\s*(?:ST)?C?N?OFF\s*(\d+)[ \t]+(\d+)[ \t\d]*\n"
OBJ_LINE = re.compile(r"(v[tnp]?|[fglops]|usemtl|mtllib)(\s|$)")
OBJ_POINT = re.compile(r"vn?(\s+[-+.\d][-+.\deE]*){3}")
STL_HEADER_BYTES = 84
STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def refuse_other_meshes(source: Source, head: bytes) -> None:
    """As tables, their points and cells would give nonsense."""
    if OTHER_SUFFIXES.fullmatch(source.suffix) or OTHER_MARKS.search(head):
        raise InputError(
            f"{source.name}: this kind of mesh file is not read. Load it in Python, as with meshio.read, "
            "and pass its arrays: isira_mpi.eigenpairs((vertices, cells))"
        )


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


def read_mesh(name: str, comm: Communicator, source: Source, options: ReadOptions) -> Edges:
    """Collective."""
    mesh = None
    if comm.rank == 0:
        with parsing(source, name.upper()):
            points, faces = {"obj": _obj, "off": _off, "ply": _ply, "stl": _stl}[name](source, options.encoding)
        mesh = mesh_of(points, faces, source.name, is_solid=False)
    return mesh_edges(comm, mesh, options, source.name, f"{name.upper()} mesh")


def _text(source: Source, encoding: str | None) -> bytes:
    """Without comments."""
    text = io.BytesIO()
    for block in TextFile.sample(source, encoding).blocks():
        text.write(re.sub(rb"#.*", b"", block))
        check_whole_size(source.name, text.tell())
    return text.getvalue()


def _points(rows: list[bytes]) -> Array:
    coordinates = [row.split()[:3] for row in rows]
    for number in (at for at, each in enumerate(coordinates) if len(each) < 3):
        raise ValueError(f"vertex {number} has fewer than three coordinates")
    return np.array(coordinates, float).reshape(-1, 3)


def _obj(source: Source, encoding: str | None) -> Geometry:
    """A negative corner counts back from the last vertex so far."""
    points, faces = list[bytes](), []
    text = re.sub(rb"/\S*", b"", _text(source, encoding).replace(b"\\\n", b" "))
    for kind, rest in re.findall(rb"(?m)^[ \t]*([vf])(?!\S)(.*)", text):
        if kind == b"v":
            points.append(rest)
        else:
            faces.append([each + len(points) if each < 0 else each - 1 for each in map(int, rest.split())])
    return _points(points), faces


def _off(source: Source, encoding: str | None) -> Geometry:
    text = _text(source, encoding)
    if not (sizes := re.match(OFF_MARK.encode(), text)):
        raise ValueError("it must begin with OFF, and the numbers of vertices and faces")
    rows = list(filter(bytes.strip, text[sizes.end() :].split(b"\n")))
    check_declared_count(source.name, "vertices and faces", int(sizes[1]) + int(sizes[2]), len(rows))
    faces = [(int(count), rest) for count, *rest in map(bytes.split, rows[int(sizes[1]) :])]
    if any(len(rest) < count for count, rest in faces):
        raise ValueError("a face is truncated")
    return _points(rows[: int(sizes[1])]), [list(map(int, rest[:count])) for count, rest in faces]


def _ply(source: Source, _: str | None) -> Geometry:
    elements = parse_ply(whole_content(source).getvalue())
    vertex, face = elements.get("vertex", {}), elements.get("face", {})
    if not vertex.keys() >= {"x", "y", "z"}:
        raise ValueError("its vertices have no x, y and z")
    return np.column_stack([vertex[axis] for axis in "xyz"]), face.get("vertex_indices", face.get("vertex_index"))


def _is_binary_stl(head: bytes, size: int) -> bool:
    triangles = int.from_bytes(head[STL_HEADER_BYTES - 4 : STL_HEADER_BYTES], "little")
    return size == STL_HEADER_BYTES + STL_TRIANGLE.itemsize * triangles


def _stl(source: Source, encoding: str | None) -> Geometry:
    """Each triangle has its own corners. Equal ones become one vertex, in the order in which they first appear."""
    content = whole_content(source).getvalue()
    if _is_binary_stl(content, len(content)):
        corners = np.frombuffer(content, STL_TRIANGLE, offset=STL_HEADER_BYTES)["corners"].reshape(-1, 3)
    elif b"endfacet" not in content.replace(b"\0", b"").lower():
        raise ValueError("it is truncated, or longer than its header says")
    else:
        text = _text(source, encoding).lower()
        corners = _points(re.findall(rb"(?m)^[ \t]*vertex[ \t](.*)", text))
        is_ended = re.match(rb"\s*end ?solid", text.rstrip(b"\x1a \t\n").rpartition(b"\n")[2])
        if len(corners) != 3 * len(re.findall(rb"(?m)^[ \t]*facet\b", text)) or not is_ended:
            raise ValueError("it is truncated, or a facet does not have three vertices")
    _, firsts, which = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    return corners[np.sort(firsts)], firsts.argsort().argsort()[which].reshape(-1, 3)
