"""Recognises a file's format by its content, and reads it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ..errors import InputError
from ..graph.edges import Edges
from ..options import ReadOptions
from ..parallel.team import Team
from .binary import PETSC_MAGICS, read_npz, read_petsc
from .dimacs import problem_line, read_dimacs
from .document import read_document
from .edgelist import read_edge_lists
from .gml import parse_gml
from .graphml import parse_graphml
from .matrix_market import read_matrix_market
from .metis import is_metis, read_metis
from .pajek import parse_pajek
from .sources import find_sources
from .streams import Source
from .text import TextFile

BINARY_READERS = {"npz": read_npz, "petsc": read_petsc}
TEXT_READERS: dict[str, Callable[[Team, TextFile, ReadOptions], Edges]] = {
    "mtx": read_matrix_market,
    "metis": read_metis,
    "dimacs": read_dimacs,
    "pajek": partial(read_document, "Pajek", parse_pajek),
    "gml": partial(read_document, "GML", parse_gml),
    "graphml": partial(read_document, "GraphML", parse_graphml),
}
# Read as edge lists, these would give nonsense.
FOREIGN_FORMATS = {
    "JSON": r'\s*(\{\s*"|\[\s*[\[{])',
    "Graphviz DOT": r"\s*(strict\s+)?(di)?graph\b[^\n]*\s*\{",
    "a Git LFS pointer": r"version https://git-lfs",
    "HTML": r"(?i)\s*<(!doctype html|html)",
    "PDF": r"%PDF-",
    "UCINET DL": r"(?i)\s*dl[\s,]+n\s*=",
    "GDF": r"nodedef>",
}


def read_files(team: Team, paths: Sequence[str], options: ReadOptions) -> Edges:
    """Collective."""
    sources = team.on_root(partial(find_sources, paths, options.member))
    code_page_guessed = False

    def parts() -> Iterator[TextFile]:
        nonlocal code_page_guessed
        for source in sources:
            part_format, part = (
                recognised if source is sources[0] else team.on_root(partial(_recognise, source, options))
            )
            if part is None or part_format != "edgelist":
                raise InputError(f"{source.name}: only edge lists can be parts of one graph, and this is {part_format}")
            yield part
            code_page_guessed |= part.guessed_code_page

    name, file = recognised = team.on_root(partial(_recognise, sources[0], options))
    if len(sources) > 1 or name == "edgelist":
        title = sources[0].name if len(sources) == 1 else f"{paths[0]} ({len(sources)} parts)"
        edges = read_edge_lists(team, parts(), options, title)
    elif file is None:
        edges = BINARY_READERS[name](team, sources[0], options)
    else:
        edges = TEXT_READERS[name](team, file, options)
        code_page_guessed = file.guessed_code_page
    if team.count(code_page_guessed) and edges.vertices.labels.dtype == object:
        edges.notices.append(
            "the file is not UTF-8, and was read as Windows-1252; if labels look wrong, set --encoding"
        )
    return edges


def _recognise(source: Source, options: ReadOptions) -> tuple[str, TextFile | None]:
    name = options.format
    with source.open() as stream:
        head = stream.peek(8)
    if name == "auto" and head.startswith((b"PK\x03\x04", *PETSC_MAGICS)):
        name = "npz" if head.startswith(b"PK") else "petsc"
    if name in BINARY_READERS:
        return name, None
    file = TextFile.sample(source, options.encoding)
    return _text_format(file) if name == "auto" else name, file


def _text_format(file: TextFile) -> str:
    start = "\n".join(line[:1000] for line in file.lines[:200])
    content = re.sub(r"(?m)^\s*[#%].*$", "", start).lstrip()
    for title, pattern in FOREIGN_FORMATS.items():
        if re.match(pattern, start):
            raise InputError(
                f"{file.name}: this looks like {title}, which is not read. Export an edge list, or set --format"
            )
    if re.match(r"(?i)\s*%+\s*MatrixMarket", start):
        return "mtx"
    if re.match(r"<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|gexf)", content):
        return "graphml"
    if re.match(r"(?i)\*(vertices|network)\b", content):
        return "pajek"
    if re.match(r'(?i)(\w+\s+("[^"]*"|\S+)\s+){0,8}graph\s*\[', content):
        return "gml"
    if problem_line(file):
        return "dimacs"
    if file.source.suffix == ".mtx":
        return "mtx"  # without its banner it is refused, and its size line never becomes an edge
    return "metis" if is_metis(file) else "edgelist"
