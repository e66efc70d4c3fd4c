"""Direct access to the arrays in an .npz file, so that a rank can read its own rows and no others."""

from __future__ import annotations

import struct
import zipfile
from typing import IO, Any

import numpy as np

LOCAL_HEADER = struct.Struct("<26xHH")
CRC_POLYNOMIAL = 0xEDB88320


def stored_offset(archive: zipfile.ZipFile, member: str) -> int | None:
    """Where the member's bytes begin in the file, unless they are compressed."""
    entry = archive.getinfo(member)
    if entry.compress_type != zipfile.ZIP_STORED or archive.fp is None:
        return None
    archive.fp.seek(entry.header_offset)
    return int(
        entry.header_offset
        + LOCAL_HEADER.size
        + sum(LOCAL_HEADER.unpack(archive.fp.read(LOCAL_HEADER.size).ljust(LOCAL_HEADER.size)))
    )


def read_array_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the array is stored by columns, and its type. Raises ValueError."""
    major, _ = np.lib.format.read_magic(stream)
    shape, by_columns, dtype = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    return shape, by_columns, dtype


def joined_checksum(first: int, second: int, second_length: int) -> int:
    """The CRC-32 of two runs of bytes, from that of each: the first times x^(8·length), plus the second."""
    power = 1 << 23  # x⁸, in the reflected order of the bits
    while second_length:
        if second_length & 1:
            first = _times(first, power)
        power, second_length = _times(power, power), second_length >> 1
    return first ^ second


def _times(left: int, right: int) -> int:
    product = 0
    for bit in range(31, -1, -1):
        product ^= right * (left >> bit & 1)
        right = right >> 1 ^ CRC_POLYNOMIAL * (right & 1)
    return product
