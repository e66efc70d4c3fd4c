"""Recognises a file's format by its content, and reads it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain

from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.team import Team
from .binary import PETSC_MAGICS, read_npz, read_petsc
from .dense import read_dense
from .dialect import Dialect, sniff
from .dimacs import problem_line, read_dimacs
from .document import read_document
from .edgelist import read_edge_lists
from .gexf import parse_gexf
from .gml import parse_gml
from .graphml import parse_graphml
from .libraries import is_workbook, read_json, read_mat, read_npy, sheet_as_text
from .lists import is_lgl, read_edge_index, read_lgl, read_lists, read_neighbour_table
from .matrix_market import read_matrix_market
from .meshes import MESH_FORMATS, binary_mesh_format, read_mesh, text_mesh_format
from .metis import is_metis, read_metis
from .pajek import parse_pajek
from .parquet import read_parquet
from .sources import find_sources, unpack_once
from .streams import Source
from .text import TextFile

BINARY_READERS: dict[str, Callable[[Team, Source, ReadOptions], Edges]] = {
    "npz": read_npz,
    "npy": read_npy,
    "petsc": read_petsc,
    "mat": read_mat,
    **{name: partial(read_mesh, name) for name in MESH_FORMATS},
}
TEXT_READERS: dict[str, Callable[[Team, TextFile, ReadOptions], Edges]] = {
    "mtx": read_matrix_market,
    "metis": read_metis,
    "dimacs": read_dimacs,
    "lgl": read_lgl,
    "json": read_json,
    "pajek": partial(read_document, "Pajek", parse_pajek),
    "gml": partial(read_document, "GML", parse_gml),
    "graphml": partial(read_document, "GraphML", parse_graphml),
    "gexf": partial(read_document, "GEXF", parse_gexf),
}
MAGICS = {
    b"PK\x03\x04": "npz",
    b"\x93NUMPY": "npy",
    b"PAR1": "parquet",
    b"MATLAB ": "mat",
    **dict.fromkeys(PETSC_MAGICS, "petsc"),
}
# Read as edge lists, these would give nonsense.
FOREIGN_FORMATS = {
    "Graphviz DOT": r"\s*(strict\s+)?(di)?graph\b[^\n]*\s*\{",
    "a Git LFS pointer": r"version https://git-lfs",
    "HTML": r"(?i)\s*<(!doctype html|html)",
    "PDF": r"%PDF-",
    "UCINET DL": r"(?i)\s*dl[\s,]+n\s*=",
    "GDF": r"nodedef>",
    "LEDA": r"LEDA\.GRAPH",
}


def read_files(team: Team, paths: Sequence[str], options: ReadOptions) -> Edges:
    """Collective."""
    found = team.on_root(partial(find_sources, paths, options.member))
    options = replace(options, member=found.member)
    with ExitStack() as stack:
        sources = team.on_root(partial(unpack_once, found.sources, stack))
        name, file = team.on_root(partial(_recognise, sources[0], options))
        title, files = sources[0].name if len(sources) == 1 else f"{paths[0]} ({len(sources)} parts)", [file]
        if name == "xlsx" and len(sources) == 1:
            sheet, notices = team.on_root(partial(sheet_as_text, sources[0], options.member))
            layout = "auto" if options.format == "xlsx" else options.format
            options = replace(options, format=layout, delimiter="comma", comments=options.comments or "", encoding=None)
            edges = _read_tables(team, [sheet], options, title, files := [])
            edges.notices += notices
        elif name == "parquet":
            edges = read_parquet(team, sources, options, title)
        elif name == "table" or len(sources) > 1:
            edges = _read_tables(team, sources, options, title, files := [])
        else:
            edges = (
                BINARY_READERS[name](team, sources[0], options)
                if file is None
                else TEXT_READERS[name](team, file, options)
            )
    edges.notices += found.notices
    if team.count(any(each and each.guessed_code_page for each in files)) and edges.vertices.labels.dtype == object:
        edges.notices.append(
            "the file is not UTF-8, and was read as Windows-1252; if labels look wrong, set --encoding"
        )
    return edges


def _read_tables(
    team: Team, sources: list[Source], options: ReadOptions, title: str, files: list[TextFile | None]
) -> Edges:
    """Adds what it reads to `files`."""

    def look_at(source: Source, first: Dialect | None) -> tuple[TextFile, Dialect]:
        name, file = _recognise(source, options)
        if file is None or name != "table":
            raise InputError(f"{source.name}: only edge lists can be parts of one graph, and this is {name}")
        dialect = sniff(file, options, first)
        return replace(file, lines=[]), dialect

    def each_part() -> Iterator[tuple[TextFile, Dialect]]:
        first = None
        for source in sources:
            file, dialect = team.on_root(partial(look_at, source, first))
            first = first or (dialect if dialect.first_row else None)
            files.append(file)
            yield file, dialect

    rest = each_part()
    file, dialect = next(rest)
    parts, layout = chain([(file, dialect)], rest), dialect.layout
    summary = {"source": title, "format": dialect.title, "weight_column": None}
    if layout.name == "edgelist":
        return read_edge_lists(team, parts, options, title)
    if layout.name in ("adjlist", "sif"):
        edges = read_lists(team, parts, summary)
    elif len(sources) > 1:
        raise InputError(
            f"{file.name}: only edge lists can be parts of one graph, and this is a {dialect.title}. "
            "See --member and --format"
        )
    elif layout.name == "neighbours":
        edges = read_neighbour_table(team, file, dialect, summary)
    else:
        edges = (read_dense if layout.name == "dense" else read_edge_index)(team, file, dialect, options, summary)
    edges.notices += layout.notices
    return edges


def _recognise(source: Source, options: ReadOptions) -> tuple[str, TextFile | None]:
    """The format, or "table" for text whose layout is yet to be found."""
    name = options.format
    with source.open() as stream:
        head = stream.read(512)
    if re.match(rb"\x80[\x02-\x05]", head):
        raise InputError(
            f"{source.name}: holds pickled objects, which are never loaded. Save the graph in another format"
        )
    binary = next((each for magic, each in MAGICS.items() if head.startswith(magic)), None)
    if binary == "npz" and is_workbook(source):
        return "xlsx", None
    if (
        name in (*BINARY_READERS, "parquet", "xlsx")
        and not (name == "npz" and binary == "npy")
        and source.content is None
    ):
        return name, None
    if binary and name not in TEXT_READERS:
        return binary, None
    if name == "auto" and source.content is None and (mesh := binary_mesh_format(source, head)):
        return mesh, None
    file = TextFile.sample(source, options.encoding)
    if name == "auto" and source.content is None:
        name = _text_format(file)
    if name in MESH_FORMATS:
        return name, None
    return name if name in TEXT_READERS else "table", file


def _text_format(file: TextFile) -> str:
    start = "\n".join(line[:1000] for line in file.lines[:200])
    content = re.sub(r"(?m)^\s*[#%].*$", "", start).lstrip()
    for title, pattern in FOREIGN_FORMATS.items():
        if re.match(pattern, start):
            raise InputError(
                f"{file.name}: this looks like {title}, which is not read. Export an edge list, or set --format"
            )
    if re.match(r'\s*(\{\s*"|\[\s*\{|\[\s*\n\s*\[)', start) or (
        file.source.suffix == ".json" and start.lstrip()[:1] in "[{"
    ):
        return "json"
    if re.match(r"(?i)\s*%+\s*MatrixMarket", start):
        return "mtx"
    if re.match(r"<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|gexf)", content):
        return "gexf" if "<gexf" in content else "graphml"
    if re.match(r"(?i)\*(vertices|network)\b", content):
        return "pajek"
    if re.match(r'(?i)(\w+\s+("[^"]*"|\S+)\s+){0,8}graph\s*\[', content):
        return "gml"
    if mesh := text_mesh_format(file):
        return mesh
    if problem_line(file):
        return "dimacs"
    if file.source.suffix == ".mtx":
        return "mtx"  # without its banner it is refused, and its size line never becomes an edge
    return "lgl" if is_lgl(file) else "metis" if is_metis(file) else "table"
