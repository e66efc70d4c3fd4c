"""Recognises a file's format by its content, and reads it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..tables.layouts import TABLE_FORMATS, TITLES
from ..tables.readers import read_table
from .binary import PETSC_MAGICS, read_npz, read_petsc
from .delimited import SNAP, Delimited, sniff
from .dimacs import problem_line, read_dimacs
from .document import read_document
from .gexf import parse_gexf
from .gml import parse_gml
from .graphml import parse_graphml
from .konect import check_length, read_konect
from .lgl import is_lgl, read_lgl
from .libraries import is_workbook, read_arrays, read_json, read_mat, read_npy, sheet_as_text
from .matrix_market import read_matrix_market
from .meshes import MESH_FORMATS, binary_mesh_format, read_mesh, refuse_other_meshes, text_mesh_format
from .metis import is_metis, read_metis
from .pajek import parse_pajek
from .parquet import read_parquet
from .sources import find_sources, holds_columns, unpack_once
from .streams import Source
from .text import TextFile

BINARY_READERS: dict[str, Callable[[Communicator, Source, ReadOptions], Edges]] = {
    "npz": read_npz,
    "npy": read_npy,
    "arrays": read_arrays,
    "petsc": read_petsc,
    "mat": read_mat,
    **{name: partial(read_mesh, name) for name in MESH_FORMATS},
}
TEXT_READERS: dict[str, Callable[[Communicator, TextFile, ReadOptions], Edges]] = {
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
    "graph6 or sparse6": r">>(graph|sparse|digraph)6<<",
}


def read_files(comm: Communicator, paths: Sequence[str], options: ReadOptions) -> Edges:
    """Collective."""
    found = comm.on_root(partial(find_sources, paths, options.member))
    options = replace(options, member=found.member)
    with ExitStack() as stack:
        sources = comm.on_root(partial(unpack_once, found.sources, stack))
        name, file = comm.on_root(partial(_recognise, sources[0], options))
        title = sources[0].name if len(sources) == 1 else f"{paths[0]} ({len(sources)} parts)"
        if options.columns is not None and name in ("mtx", "metis", "dimacs", "lgl", "petsc", "npz", *MESH_FORMATS):
            raise InputError(f"{title}: --columns cannot apply to the format {name}. Leave it out")
        # A container's own name leaves its table's layout open.
        options = (
            options if options.format in (*TABLE_FORMATS, "tuples", "attributes") else replace(options, format="auto")
        )
        if name == "xlsx" and len(sources) == 1:
            sheet, notices = comm.on_root(partial(sheet_as_text, sources[0], options.member))
            options = replace(options, delimiter="comma", comments=options.comments or "", encoding="utf-8")
            edges = _read_tables(comm, [sheet], options, title)
            edges.notices += notices
        elif name == "parquet":
            edges = read_parquet(comm, sources, options, title)
        elif name == "table" or len(sources) > 1:
            edges = _read_tables(comm, sources, options, title, file if name == "table" else None)
        elif file is None:
            edges = BINARY_READERS[name](comm, sources[0], options)
        else:
            edges = TEXT_READERS[name](comm, file, options)
    has_edges = np.any(edges.sources != edges.targets, where=edges.weights is None or edges.weights != 0)
    if not comm.count(has_edges) and not edges.operator_rounding:
        raise InputError(f"{title}: there are no edges in the file, apart from loops and zero weights")
    edges.notices[:0] = found.notices
    if file and file.encoding == "cp1252" and options.encoding is None and edges.vertices.labels.dtype == object:
        edges.notices.append(
            "the file is not Unicode, so its labels are spelt as Windows-1252 has them; see --encoding"
        )
    return edges


def _read_tables(
    comm: Communicator, sources: list[Source], options: ReadOptions, title: str, sampled: TextFile | None = None
) -> Edges:
    """The first source may have been `sampled` already."""
    tables: list[Delimited] = []

    def look_at(source: Source) -> Delimited:
        name, file = ("table", sampled) if sampled and not tables else _recognise(source, options)
        if file is None or name != "table":
            raise InputError(f"{source.name}: only edge lists can be parts of one graph, and this is {name}")
        table = sniff(file, options, next((table for table in tables if table.width), None))
        if len(sources) > 1 and source.partitions and table.width and not table.reading.are_ends_named:
            raise InputError(
                f"{source.name}: the folder's column {min(source.partitions)!r} is read only beside Parquet. "
                "If the files hold both ends of each edge, name them with --columns"
            )
        return table

    for source in sources:
        tables.append(comm.on_root(partial(look_at, source)))
    first, *_ = filled = [table for table in tables if table.width or not table.file.is_whole] or tables[:1]
    layout = first.reading.layout
    kind = "KONECT" if first.konect else "SNAP edge list" if SNAP.search(first.preamble) else TITLES[layout]
    if len(filled) > 1 and layout not in ("edgelist", "adjlist", "sif"):
        raise InputError(
            f"{title}: only edge lists can be parts of one graph, and this is a {kind}. See --member and --format"
        )
    parser = first.weight_parser()
    parts = [(table.reading, table.runs(comm, parser, part, len(filled))) for part, table in enumerate(filled)]
    summary = {"source": title, "format": kind}
    if first.konect and layout == "edgelist":
        edges, count = read_konect(comm, first, (rows for _, runs in parts for rows in runs), options, summary)
    else:
        edges = read_table(comm, parts, options, summary)
        count = comm.count(len(edges.sources))
    check_length(title, [table.preamble for table in tables], count)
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
    if name == "auto":
        refuse_other_meshes(source, head)
    binary = next((each for magic, each in MAGICS.items() if head.startswith(magic)), None)
    if binary == "npz" and is_workbook(source):
        return "xlsx", None
    if binary == "npz" and source.member is None and holds_columns(source.path):
        return "arrays", None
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
    elif name in TABLE_FORMATS and source.content is None and _is_json(file):
        name = "json"
    if name in MESH_FORMATS:
        return name, None
    return name if name in TEXT_READERS else "table", file


def _is_json(file: TextFile) -> bool:
    start = "\n".join(line[:1000] for line in file.lines[:200])
    return bool(re.match(r"\s*[\[{]" if file.source.suffix == ".json" else r'\s*(\{\s*"|\[\s*\{|\[\s*\n\s*\[)', start))


def _text_format(file: TextFile) -> str:
    start = "\n".join(line[:1000] for line in file.lines[:200])
    content = re.sub(r"(?m)^\s*[#%].*$", "", start).lstrip()
    foreign = [title for title, pattern in FOREIGN_FORMATS.items() if re.match(pattern, start)]
    for title in foreign + ["TGF"] * (file.source.suffix == ".tgf"):
        raise InputError(
            f"{file.name}: this looks like {title}, which is not read. Export an edge list, or set --format"
        )
    if _is_json(file):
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
