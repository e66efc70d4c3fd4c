"""Finds the graph's parts among the given files, folders and archives. Nothing is unpacked to disk."""

from __future__ import annotations

import itertools
import os
import re
import tarfile
import zipfile
from collections.abc import Sequence

from ..errors import InputError
from .limits import MAX_ARCHIVE_MEMBERS
from .streams import COMPRESSION_SUFFIX, Source, reading

NOT_A_GRAPH = re.compile(
    r"[._]|(readme|licen[cs]e|copying|citation|citing|changelog|md5sums?|sha\d+sums?)\b|readme|(meta|ent|rel)\."
    r"|.*\.(md|html?|pdf|png|jpe?g|crc|bib|json|info|md5|sha\d+)$",
    re.IGNORECASE,
)
VERTEX_TABLE = re.compile(r"(.*[._-])?(nodes?|vertices|node_?labels?|node_?list)([._-]|$)", re.IGNORECASE)


def find_sources(paths: Sequence[str], member: str | None) -> list[Source]:
    sources = [source for path in paths for source in _expand(path, member)]
    if member is not None and not any(source.member or source.path not in paths for source in sources):
        raise InputError(f"--member picks a file in an archive or folder, but {paths[0]} is neither")
    return sources


def _expand(path: str, member: str | None) -> list[Source]:
    if os.path.isdir(path):
        with reading(path):
            files = [entry for entry in os.scandir(path) if entry.is_file()]
        chosen = _choose(path, {entry.name: Source(entry.path) for entry in files}, member, any_stem=True)
        return [source for file in chosen for source in _expand(file.path, None)]
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: a pipe or device cannot be shared among ranks. Save the graph to a file")
    members = _archive_members(path)
    return [Source(path)] if members is None else _choose(path, members, member, any_stem=False)


def _archive_members(path: str) -> dict[str, Source] | None:
    with Source(path).open() as stream:
        head = stream.peek(512)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(path) as archive:
                entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            if any(entry.flag_bits & 1 for entry in entries):
                raise InputError(f"{path}: the archive is encrypted. Unpack it first")
            members = {entry.filename: Source(path, entry.filename) for entry in entries}
            if "[Content_Types].xml" in members or "mimetype" in members:
                raise InputError(f"{path}: this is an office document. Save the edges as CSV")
            if members and all(name.endswith(".npy") for name in members):
                return None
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


def _choose(container: str, members: dict[str, Source], wanted: str | None, *, any_stem: bool) -> list[Source]:
    """The one graph in a container, which may come in parts."""
    names = sorted(name for name in members if "__MACOSX" not in name and not NOT_A_GRAPH.match(os.path.basename(name)))
    if wanted is not None:
        chosen = [name for name in members if wanted in (name, os.path.basename(name))]
        if len(chosen) != 1:
            raise InputError(f"{container}: --member {wanted} must name exactly one of: {_some(names)}")
        return [members[chosen[0]]]
    if not names:
        raise InputError(f"{container}: holds no graph file")
    names = (
        [name for name in names if os.path.basename(name).startswith("out.")]  # KONECT
        or [name for name in names if name.split("/")[-2:] == [stem := _stem(name), f"{stem}.mtx"]]  # SuiteSparse
        or [name for name in names if not VERTEX_TABLE.match(os.path.basename(name))]
        or names
    )
    families = {members[name].suffix if any_stem else COMPRESSION_SUFFIX.sub("", name) for name in names}
    if len({re.sub(r"\d+", "", family) for family in families}) > 1:
        raise InputError(f"{container}: several files could be the graph ({_some(names)}). Pick one with --member")
    return [members[name] for name in names]


def _stem(name: str) -> str:
    return os.path.splitext(os.path.basename(name))[0]


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
