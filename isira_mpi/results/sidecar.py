"""The JSON file that holds a plain table's report. docs/results.md gives the format. Nothing here is collective."""

from __future__ import annotations

import json
import os
import re
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..atomic import check_writable, replacing
from ..errors import InputError, SolverError

SIDECAR_VERSION = 3
KEY = "isira_mpi"  # comes first, so that another program's JSON is told by its beginning, however large it is
BEGINNING = re.compile(rb'\s*\{\s*"%s"\s*:\s*\{\s*"format_version"' % KEY.encode())


def checksum(content: bytes, before: int = 0) -> int:
    """It survives a change of line ends."""
    return zlib.crc32(content.replace(b"\r", b""), before)


def check_sidecar(table: str) -> list[str]:
    """Fail now, not after the solve. Returns the notices."""
    table = _followed(table)
    check_writable(path := _destination(table))
    usual = _names(table)[0]
    return [] if path == usual else [f"{usual!r} holds something else, so the report is in {path!r}"]


@contextmanager
def staged_sidecar(table: str, report: dict[str, Any], crc32: int, *, text_labels: bool) -> Iterator[None]:
    """Around the step that puts the table in place.

    Two files cannot be replaced at once. So the report waits under a hidden name, where `read_sidecar` finds it too,
    and at every moment the earlier result or the new one is whole.
    """
    table = _followed(table)
    path, staged = _destination(table), _staged_name(table, crc32)
    suffix = table.removeprefix(path.removesuffix(".json"))
    head = {"format_version": SIDECAR_VERSION, "table_suffix": suffix, "text_labels": text_labels, "crc32": crc32}
    is_needed = os.path.exists(staged)  # by the same table, from a run that was killed
    with replacing(staged, access_of=path if os.path.exists(path) else table) as file:
        file.write(json.dumps({KEY: head, **report}, indent=1).encode() + b"\n")
    try:
        yield
    except Exception:
        if not is_needed:
            os.remove(staged)
        raise
    try:
        os.replace(staged, os.path.realpath(path))
    except OSError as error:
        raise SolverError(f"cannot write {path}: {error.strerror}") from error
    remove_sidecars(table, but=path)


def remove_sidecars(table: str, but: str | None = None) -> None:
    """Those of the table that had this name before."""
    for path in _names(table := _followed(table)):
        if path != but and _belongs_to(table, path):
            os.remove(path)


def read_sidecar(table: str) -> dict[str, Any]:
    """What a preamble would hold: the `format_version`, `text_labels` and the `report`."""
    with open(table, "rb") as file:
        crc32 = checksum(file.read(len(BOM_UTF8)).removeprefix(BOM_UTF8))
        while block := file.read(1 << 22):
            crc32 = checksum(block, crc32)
    real = _followed(table)
    names = [*_names(table), *_names(real), _staged_name(real, crc32)]
    found = {path: content for path in names if (content := _content(path))}
    for report in found.values():
        if (head := report.pop(KEY))["format_version"] != SIDECAR_VERSION or head["crc32"] == crc32:
            return {**head, "report": report}
    if found:
        raise InputError(
            f"{table}: the report in {list(found)[-1]} belongs to another table, or this one was changed after it was "
            "written. Restore the two files of one run, or solve again"
        )
    state = "is damaged, or holds something else" if os.path.exists(names[0]) else "is missing"
    raise InputError(
        f"{table}: its report, {names[0]}, {state}. The table alone has no eigenvalues, so keep the two files together"
    )


def _followed(table: str) -> str:
    return os.path.realpath(table) if os.path.islink(table) else table


def _names(table: str) -> list[str]:
    return [os.path.splitext(table)[0] + ".json", table + ".json"]


def _staged_name(table: str, crc32: int) -> str:
    folder, name = os.path.split(table)
    return os.path.join(folder, f".{name[:100]}.{crc32:08x}.json")


def _destination(table: str) -> str:
    for path in (names := _names(table)):
        if not os.path.lexists(path) or _belongs_to(table, path):
            return path
    raise InputError(
        f"cannot write the report of {table}: {' and '.join(names)} both hold something else. "
        "Choose another path, or use --preamble"
    )


def _belongs_to(table: str, path: str) -> bool:
    """By the names alone, in a way that survives renaming both files."""
    content = _content(path)
    return content is not None and f"{path.removesuffix('.json')}{content[KEY].get('table_suffix')}" == table


def _content(path: str) -> dict[str, Any] | None:
    """None for anything but a report of ours."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            return json.loads(start + file.read()) if BEGINNING.match(start := file.read(256)) else None
    except (OSError, ValueError):
        return None
