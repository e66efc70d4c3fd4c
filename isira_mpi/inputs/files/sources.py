"""Finds the graph's parts among the given files, folders and archives."""

from __future__ import annotations

import itertools
import os
import re
import tarfile
import tempfile
import zipfile
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...errors import InputError
from ...npz import read_array_header
from ..limits import MAX_ARCHIVE_MEMBERS
from .streams import COMPRESSION_SUFFIX, Source, reading

NOT_A_GRAPH = re.compile(
    r"[._]|(readme|licen[cs]e|copying|citation|citing|changelog|md5sums?|sha\d+sums?)\b|readme|(meta|ent|rel)\."
    r"|.*\.(md|html?|pdf|png|jpe?g|tga|bmp|tiff?|mtl|crc|bib|json|info|md5|sha\d+)$",
    re.IGNORECASE,
)
SIDE_FILE = re.compile(
    r"(.*[._-])?(nodes?|vertices|node_?list|(node_?)?labels?|targets?|feat|features?|featnames|egofeat|attributes?|attrs?"
    r"|class(es)?|communit(y|ies)|cmty|circles|groups?|indicator|content|names|metadata|description|about|info|split"
    r"|notes?|truth|coords?|coordinates|xyz)([._-]|$)",
    re.IGNORECASE,
)
EDGE_FILE = re.compile(
    r"(.*[._-])?(edges?|edge_?list|links|cites|A|adj|adjacency|graph|network)(\.\w+)*$", re.IGNORECASE
)
WORDS = re.compile(r"([^\W\d_]+[,:]? ){2}[^\W\d_]+")
SENTENCE = re.compile(r"(?m)[a-z]{3}\)?\.$|[a-z]{4}\. +[A-Z]| (the|of|and|is|from|by|with) [a-z]")
HOLDS_MEMBERS = (b"MATLAB", b"PK\x03\x04")  # variables or sheets, among which --member picks


@dataclass
class Found:
    sources: list[Source]
    notices: list[str] = field(default_factory=list)
    member: str | None = None  # --member, if no archive or folder has taken it


def find_sources(paths: Sequence[str], member: str | None) -> Found:
    found = Found([])
    found.sources = [source for path in paths for source in _expand(path, member, found.notices)]
    if member is not None and not any(source.member or source.path not in paths for source in found.sources):
        with found.sources[0].open() as stream:
            if not stream.peek(8).startswith(HOLDS_MEMBERS):
                raise InputError(f"--member picks a file in an archive or folder, but {paths[0]} is neither")
        found.member = member
    return found


def unpack_once(sources: list[Source], stack: ExitStack) -> list[Source]:
    """Reaching a member of a compressed tar archive means unpacking all before it. For several, keep a copy."""
    copies: dict[str, str] = {}
    for path, count in Counter(source.path for source in sources if source.tar_span).items():
        if count > 1 and not Source(path).is_plain():
            copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="isira_mpi-", suffix=".tar"))  # noqa: SIM115
            with Source(path).open() as stream:
                while block := stream.read(1 << 22):
                    try:
                        copy.write(block)
                        copy.flush()
                    except OSError as error:
                        raise InputError(
                            f"{path}: cannot be unpacked ({error.strerror}). Set TMPDIR, or unpack it yourself"
                        ) from None
            copies[path] = copy.name
    return [replace(source, unpacked=copies.get(source.path)) for source in sources]


def _expand(path: str, member: str | None, notices: list[str]) -> list[Source]:
    if os.path.isdir(path):
        with reading(path):
            files = {entry.name: Source(entry.path) for entry in os.scandir(path) if entry.is_file()}
            # Spark and Hive keep parts in folders named COLUMN=VALUE.
            for part in Path(path).glob("*=*/**/*.parquet"):
                files[str(part.relative_to(path))] = Source(str(part))
        chosen = _choose(path, files, member, notices, any_stem=True)
        return [source for file in chosen for source in _expand(file.path, None, notices)]
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: a pipe or device cannot be shared among ranks. Save the graph to a file")
    members = _archive_members(path, member)
    return [Source(path)] if members is None else _choose(path, members, member, notices, any_stem=False)


def holds_columns(path: str) -> bool:
    """Whether this zip archive is NumPy's, and its arrays belong together: as columns, or around an edge index."""
    with reading(path), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if not 1 < len(names) <= 50 or "format.npy" in names or not all(name.endswith(".npy") for name in names):
            return False
        try:
            shapes = {read_array_header(archive.open(name))[0] for name in names}
        except ValueError:
            return False
    return "edge_index.npy" in names or (len(shapes) == 1 and len(min(shapes)) == 1)


def _is_prose(source: Source) -> bool:
    """Sentences, as in a description. Markup and the rows of a table are none."""
    with source.open() as stream:
        lines = [line for line in stream.read(4000).decode("latin-1").splitlines() if line.strip()[:1] not in "#%"]
    worded = "\n".join(line for line in lines if WORDS.search(line) and not re.search(r"[\t\0<]", line))
    return 2 * len(worded) > sum(map(len, lines)) and bool(SENTENCE.search(worded))


def _archive_members(path: str, wanted: str | None) -> dict[str, Source] | None:
    with Source(path).open() as stream:
        head = stream.peek(512)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(path) as archive:
                entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            if any(entry.flag_bits & 1 for entry in entries):
                raise InputError(f"{path}: the archive is encrypted. Unpack it first")
            members = {entry.filename: Source(path, entry.filename) for entry in entries}
            if "xl/workbook.xml" in members or "format.npy" in members or (wanted is None and holds_columns(path)):
                return None
            if "[Content_Types].xml" in members or "mimetype" in members:
                raise InputError(f"{path}: this is an office document. Save the edges as CSV or .xlsx")
            if any(name.endswith("data.pkl") for name in members):
                raise InputError(
                    f"{path}: holds pickled objects, which are never loaded. Save the graph with numpy.save"
                )
        elif head[257:262] == b"ustar":
            with tarfile.open(fileobj=stream, mode="r|") as tar:
                listed = list(itertools.islice(tar, MAX_ARCHIVE_MEMBERS + 1))
            if len(listed) > MAX_ARCHIVE_MEMBERS:
                raise InputError(f"{path}: the archive has over {MAX_ARCHIVE_MEMBERS:,} members, which is the limit")
            # Only the end of a compressed stream tells whether its content was intact.
            while stream.read(1 << 22):
                pass
            files = [entry for entry in listed if entry.isreg() and not entry.issparse()]
            members = {entry.name: Source(path, entry.name, (entry.offset_data, entry.size)) for entry in files}
        else:
            return None
    return members


def _choose(
    container: str, members: dict[str, Source], wanted: str | None, notices: list[str], *, any_stem: bool
) -> list[Source]:
    """The one graph in a container, which may come in parts."""
    names = sorted(name for name in members if "__MACOSX" not in name and not NOT_A_GRAPH.match(os.path.basename(name)))
    if wanted is not None:
        chosen = [name for name in members if wanted in (name, os.path.basename(name), name.removesuffix(".npy"))]
        if len(chosen) != 1:
            raise InputError(f"{container}: --member {wanted} must name exactly one of: {_some(names)}")
        return [members[chosen[0]]]
    documents = [name for name in members if name.endswith(".json") and "__MACOSX" not in name]
    is_doubtful = len({*map(_family, names), *documents}) > 1 and len(names) <= 20
    prose = [name for name in names if is_doubtful and _is_prose(members[name])]
    names += documents * (len(prose) == len(names))
    if not names:
        raise InputError(f"{container}: holds no graph file")
    published = [name for name in names if os.path.basename(name).startswith("out.")]  # KONECT
    published = published or [
        name for name in names if name.split("/")[-2:] == [stem := _stem(name), f"{stem}.mtx"]
    ]  # SuiteSparse
    likely = [
        name
        for name in names
        if name not in prose
        and (not SIDE_FILE.match(os.path.basename(name)) or EDGE_FILE.match(os.path.basename(name)))
    ]
    likely = published or likely or names
    if len(set(map(_family, likely))) > 1 and len(named := list(filter(EDGE_FILE.match, likely))) == 1:
        likely = named
    if not published and (others := [name for name in names if name not in likely]):
        notices.append(
            f"{container}: {_some(likely)} was read as the graph, and not {_some(others)}; --member picks another"
        )
    if len(set(map(_family, likely))) > 1:
        if not any_stem or len({re.sub(r"\d+", "", members[name].suffix) for name in likely}) > 1:
            raise InputError(f"{container}: several files could be the graph ({_some(likely)}). Pick one with --member")
        notices.append(f"{container}: {_some(likely)} were read as parts of one graph; to read one alone, use --member")
    return [members[name] for name in likely]


def _family(name: str) -> str:
    """What the parts of one graph have in common, as `split` and Spark name them."""
    name = COMPRESSION_SUFFIX.sub("", name.rpartition("=")[2].partition("/")[2] if "=" in name else name)
    return re.sub(r"[0-9a-f-]{32,}|\d+|(?<=^x)[a-z]{2}$", "", name)


def _stem(name: str) -> str:
    return os.path.splitext(os.path.basename(name))[0]


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
