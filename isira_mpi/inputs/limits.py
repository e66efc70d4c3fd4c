"""Limits on input, far above real use. docs/formats.md lists them."""

from __future__ import annotations

from ..errors import InputError
from ..parallel.runtime import check_index_width

MAX_LINE_BYTES = 32 << 20  # room for a METIS line with three million neighbours
MAX_LABEL_BYTES = 4096
MAX_NUMBER_BYTES = 400
MAX_ARCHIVE_MEMBERS = 100_000
FREE_EXPANSION_BYTES, MAX_EXPANSION = 64 << 20, 250
MAX_DENSE_WIDTH = 200_000
MAX_WHOLE_BYTES = 2 << 30  # for the formats that one rank holds whole
MAX_SHEET_CELLS = 50_000_000
FREE_VERTICES, MAX_VERTICES_PER_ENTRY = 10_000_000, 100


def check_declared_vertices(source: str, vertices: int, entries: int) -> None:
    """Memory follows the declared size, so that size must be borne out by the file."""
    if vertices > FREE_VERTICES + MAX_VERTICES_PER_ENTRY * entries:
        raise InputError(
            f"{source}: {vertices:,} vertices are declared for only {entries:,} entries, beyond the limit of "
            f"{FREE_VERTICES:,} plus {MAX_VERTICES_PER_ENTRY} for each entry. Correct the size, or use an edge list"
        )
    check_index_width(vertices, "vertices")


def check_expansion(source: str, packed: int, unpacked: int) -> None:
    if unpacked > FREE_EXPANSION_BYTES + MAX_EXPANSION * packed:
        raise InputError(
            f"{source}: expands to over {MAX_EXPANSION} times its size, which is the limit. Unpack it first"
        )


def check_whole_size(source: str, size: int) -> None:
    if size > MAX_WHOLE_BYTES:
        raise InputError(
            f"{source}: is over the limit of {MAX_WHOLE_BYTES >> 30} GiB for this format. Use an edge list or .npz"
        )


def check_declared_count(source: str, what: str, declared: int, found: int) -> None:
    if found != declared:
        cause = "it is truncated. Fetch it again" if found < declared else "it is damaged. Remove the surplus"
        raise InputError(
            f"{source}: the file declares {declared} {what} but holds {found}, so {cause}, or correct the size"
        )
