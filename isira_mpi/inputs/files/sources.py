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
    r"(readme|licen[cs]e|copying|citation|citing|changelog|md5sums?|sha\d+sums?)\b|readme|(meta|ent|rel)\."
    r"|.*\.(md|html?|pdf|png|jpe?g|tga|bmp|tiff?|mtl|crc|bib|info|md5|sha\d+)$",
    re.IGNORECASE,
)
HIDDEN = re.compile(r"(^|/)(\.[^./]|_)[^/=]*(/|$)")
SIDE_FILE = re.compile(
    r"(.*[._-])?(nodes?|vertices|node_?list|(node_?)?labels?|targets?|feat|features?|featnames|egofeat|attributes?|attrs?"
    r"|class(es)?|communit(y|ies)|cmty|circles|groups?|indicator|content|names|metadata|description|about|info"
    r"|notes?|truth|coords?|coordinates|xyz)([._-]|$)",
    re.IGNORECASE,
)
EDGE_FILE = re.compile(
    r"(.*[._-])?(edges?|edge_?list|links|cites|A|adj|adjacency|graph|network)(\.\w+)*$", re.IGNORECASE
)
# These keep old parts beside the current ones, and only their logs tell which are which.
TABLE_LOGS = {"Delta": r"_delta_log/", "Hudi": r"\.hoodie/", "Iceberg": r"metadata/.*\.metadata\.json"}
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
            walk = os.walk(path, onerror=_raise)
            paths = [Path(top, name) for top, folders, names in walk for name in folders + names]
        for link in (each for each in paths if each.is_symlink() and each.is_dir()):
            raise InputError(f"{link}: a link to a folder is not followed. Pass its files, and the others, by name")
        files = {str(each.relative_to(path)): Source(str(each)) for each in paths if not each.is_dir()}
        chosen = _choose(path, files, member, notices, any_stem=True)
        return [source for file in chosen for source in _expand(file.path, None, notices)]
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: a pipe or device cannot be shared among ranks. Save the graph to a file")
    members = _archive_members(path, member)
    return [Source(path)] if members is None else _choose(path, members, member, notices, any_stem=False)


def _raise(error: OSError) -> None:
    raise error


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
    for kind, log in TABLE_LOGS.items():
        if wanted is None and any(re.search(f"(^|/){log}", name) for name in members):
            raise InputError(f"{container}: this is a {kind} table, whose files include old rows. Export it as Parquet")
    visible = sorted(name for name in members if not HIDDEN.search(name))
    names = [name for name in visible if not NOT_A_GRAPH.match(os.path.basename(name))]
    if wanted is not None:
        chosen = [name for name in members if wanted in (name, os.path.basename(name), name.removesuffix(".npy"))]
        if len(chosen) != 1:
            raise InputError(f"{container}: --member {wanted} must name exactly one of: {_some(names)}")
        return [members[chosen[0]]]
    if not names:
        raise InputError(f"{container}: holds no graph file")
    published = [name for name in names if os.path.basename(name).startswith("out.")]  # KONECT
    published = published or [
        name for name in names if name.split("/")[-2:] == [stem := _stem(name), f"{stem}.mtx"]
    ]  # SuiteSparse
    graphs = [name for name in names if not SIDE_FILE.match(base := os.path.basename(name)) or EDGE_FILE.match(base)]
    graphs = [name for name in graphs if not (name.endswith(".txt") and f"{name[:-4]}.gml" in names)]  # Newman's notes
    graphs = published or graphs or names
    if len(set(map(_family, graphs))) > 1:
        suffixes = {re.sub(r"\d+", "", members[name].suffix) for name in graphs}
        is_flat = len(suffixes) == 1 and not any("/" in name for name in graphs)
        are_alike = len({bool(EDGE_FILE.match(name)) for name in graphs}) == 1
        if not (set() < suffixes - {""} <= {".parquet", ".parq", ".pq"} or (any_stem and is_flat and are_alike)):
            raise InputError(
                f"{container}: several files could be the graph ({_some(graphs)}). "
                "Pick one with --member, or pass each part by its name"
            )
        notices += [f"{container}: its files {_some(graphs)} are the parts of the graph"] * is_flat
    if not published and (others := [name for name in names if name not in graphs]):
        notices.append(f"{container}: by their names, {_some(others)} hold no edges, and were left out")
    return [members[name] for name in graphs]


def _family(name: str) -> str:
    """What the parts of one graph have in common, as `split` and Spark name them."""
    name = COMPRESSION_SUFFIX.sub("", name.rpartition("=")[2].partition("/")[2] if "=" in name else name)
    return re.sub(r"[0-9a-f-]{32,}|\d+|(?<=^x)[a-z]{2}$", "", name)


def _stem(name: str) -> str:
    return os.path.splitext(os.path.basename(name))[0]


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
