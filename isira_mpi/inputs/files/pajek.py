"""Pajek networks."""

from __future__ import annotations

import re

from ..tables.cells import is_number
from .document import Document
from .text import TextFile

TOKEN = re.compile(r'"([^"]*)"|(\S+)')
EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def parse_pajek(file: TextFile) -> Document:
    document, section = Document(file.name), ""
    matrix: list[tuple[str, int]] = []
    lines = (line for block in file.blocks() for line in block.decode().split("\n")[:-1])
    for number, line in enumerate(lines, 1):
        cells = [quoted.replace("&#34;", '"') or bare for quoted, bare in TOKEN.findall(line.strip("\x1a"))]
        if not cells or cells[0].startswith("%"):
            continue
        if section in EDGE_SECTIONS and (relation := re.fullmatch(r"\d+:(.*)", cells[0])):
            cells = [*filter(None, [relation[1]]), *cells[1:]] or [""]  # all relations make one graph
        if cells[0].startswith("*"):
            _add_matrix(document, matrix, number)
            section = cells[0].lower().partition(":")[0]
            if section in ("*partition", "*vector", "*permutation", "*cluster") and document.count:
                break  # data about the network, which follows it in a project file
            if section == "*vertices":
                _declare_vertices(document, cells, number)
            elif section not in (*EDGE_SECTIONS, "*network"):
                raise document.fault(
                    number, f"{cells[0]} is not a section of a Pajek network. Correct it, or see --format"
                )
        elif section == "*vertices" and document.counted_place(cells[0]) is not None:
            document.vertices[str(int(cells[0]))] = cells[1] if len(cells) > 1 else None
        elif section == "*matrix":
            matrix += [(cell, number) for cell in cells]
        elif section.endswith("list"):
            for target in cells[1:]:
                document.add_edge(number, cells[0].removeprefix("-"), target.removeprefix("-"), section == "*edgeslist")
        elif section in EDGE_SECTIONS:
            document.add_edge(number, cells[0], cells[1] if len(cells) > 1 else None, section == "*edges")
            # Drawing parameters, such as `c Blue`, come in pairs.
            if len(cells) > 2 and (is_number(cells[2]) or len(cells) % 2):
                document.describe_last_edge("weight", cells[2])
        else:
            raise document.fault(
                number, "expected a declared vertex or a section such as *Edges. Correct it, or see --format"
            )
    _add_matrix(document, matrix, matrix[-1][1] if matrix else 0)
    return document


def _declare_vertices(document: Document, cells: list[str], line: int) -> None:
    if document.count or len(cells) < 2 or not all(cell.isdecimal() for cell in cells[1:3]):
        raise document.fault(line, "expected one network, with one line '*Vertices COUNT'")
    document.count = int(cells[1])
    document.second_side = int(cells[2]) if len(cells) > 2 and 0 < int(cells[2]) < int(cells[1]) else None


def _add_matrix(document: Document, cells: list[tuple[str, int]], line: int) -> None:
    offset = document.second_side or 0
    width = (document.count or 0) - offset
    if cells and len(cells) != (offset or width) * width:
        raise document.fault(
            line, f"the matrix has {len(cells)} entries, not {(offset or width) * width}; is it truncated?"
        )
    for index, (cell, number) in enumerate(cells):
        if cell.strip("0.-"):
            document.add_edge(number, str(index // width + 1), str(index % width + offset + 1))
            document.describe_last_edge("weight", cell)
    cells.clear()
