"""A source of bytes: a file or a member of an archive, decompressed as it is read."""

from __future__ import annotations

import bz2
import gzip
import importlib
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import unquote

from ...errors import InputError
from ..limits import check_expansion

DECOMPRESSORS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
COMPRESSION_SUFFIX = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    path: str
    member: str | None = None
    tar_span: tuple[int, int] | None = None  # the member's offset and size; without one, the archive is a zip
    unpacked: str | None = None  # a copy of the tar archive without its compression
    content: bytes | None = None  # what stands in for the file, such as a workbook's sheet as text

    @property
    def name(self) -> str:
        return self.path if self.member is None else f"{self.path}:{self.member}"

    @property
    def suffix(self) -> str:
        return os.path.splitext(COMPRESSION_SUFFIX.sub("", self.member or self.path))[1].lower()

    @property
    def partitions(self) -> dict[str, str | None]:
        """The columns that Spark and Hive keep in the names of folders, as COLUMN=VALUE."""
        folders = re.search(r"(?:(?<![^/])[^/=]+=[^/]*/)*(?=[^/]*$)", self.member or self.path)
        pairs = re.findall(r"([^/=]+)=([^/]*)", folders[0] if folders else "")
        return {
            unquote(name): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value) for name, value in pairs
        }

    def is_plain(self) -> bool:
        """Whether any part can be read without reading what precedes it."""
        with reading(self.name), open(self.path, "rb") as file:
            return self.member is None and self.content is None and _decompressor(file.read(10)) is None

    @contextmanager
    def open(self) -> Iterator[io.BufferedReader]:
        with reading(self.name), ExitStack() as stack:
            if self.content is not None:
                yield io.BufferedReader(io.BytesIO(self.content))
                return
            stream, packed = stack.enter_context(open(self.unpacked or self.path, "rb")), os.path.getsize(self.path)

            def bounded(inner: IO[bytes], size: int | None = None) -> io.BufferedReader:
                return io.BufferedReader(_Bounded(stack.enter_context(inner), self.name, packed, size))

            def decompressed(inner: io.BufferedReader) -> io.BufferedReader:
                opener = _decompressor(inner.peek(10))
                return bounded(opener(inner)) if opener else inner

            if self.member is not None and self.tar_span is None:
                stream = bounded(stack.enter_context(zipfile.ZipFile(stream)).open(self.member))
            elif self.tar_span is not None:
                stream = decompressed(stream)
                skip(stream, self.tar_span[0])
                stream = bounded(stream, self.tar_span[1])
            yield decompressed(stream)


def _decompressor(head: bytes) -> Any:
    return next((opener for magic, opener in DECOMPRESSORS.items() if re.match(magic, head)), None)


class _Bounded(io.RawIOBase):
    """Gives `size` bytes or all there are, and refuses to expand far beyond `packed` bytes."""

    def __init__(self, inner: IO[bytes], name: str, packed: int, size: int | None) -> None:
        self._inner, self._name, self._packed, self._size, self._given = inner, name, packed, size, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        wanted = min(len(buffer), 1 << 22, len(buffer) if self._size is None else self._size - self._given)
        data = self._inner.read(wanted)
        if self._size is not None and len(data) < wanted:
            raise EOFError
        self._given += len(data)
        check_expansion(self._name, self._packed, self._given)
        buffer[: len(data)] = data
        return len(data)


def skip(stream: IO[bytes], count: int) -> None:
    if stream.seekable():
        stream.seek(count, os.SEEK_CUR)
        return
    while count:
        count -= len(read_exactly(stream, min(count, 1 << 22)))


def read_exactly(stream: IO[bytes], count: int) -> bytes:
    """Read in pieces, so that a false size cannot reserve memory."""
    pieces = []
    while count:
        pieces.append(stream.read(min(count, 1 << 24)))
        if not pieces[-1]:
            raise EOFError
        count -= len(pieces[-1])
    return b"".join(pieces)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the many ways in which reading fails into one message."""
    try:
        yield
    except EOFError:
        raise InputError(f"{name}: the file is truncated. Fetch or write it again") from None
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path, which every rank must be able to read") from None
    except PermissionError:
        raise InputError(f"{name}: permission to read it is denied") from None
    except (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, NotImplementedError) as error:
        raise InputError(f"{name}: the file is damaged or truncated ({error}). Fetch or write it again") from None


def needs(module: str, package: str, source: Source) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{source.name}: reading this needs {module.partition('.')[0]} ({error}). "
            f"Install it with: pip install {package}"
        ) from None
