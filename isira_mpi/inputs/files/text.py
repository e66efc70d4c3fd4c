"""Text files as chunks of whole lines, in UTF-8 with plain line feeds, dealt out among the ranks."""

from __future__ import annotations

import codecs
import itertools
import logging
import os
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import IO

from ...errors import InputError
from ...parallel.communicator import Communicator
from ..limits import MAX_LINE_BYTES
from .streams import Source, needs, reading

log = logging.getLogger("isira_mpi")
CHUNK_BYTES = 1 << 20
SAMPLE_BYTES = 1 << 18
BLANKS = ' \t,;|"\x1a'  # a row of nothing but these is empty
LINE_END = re.compile(rb"\r\n|\r|\n")
CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Short labels are too little to tell the other code pages apart.
ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


@dataclass
class Chunk:
    data: bytes  # empty, or ending in a line feed
    first_line: int
    source_name: str

    def below(self, line: int) -> Chunk:
        if (count := line - self.first_line + 1) <= 0:
            return self
        return Chunk(b"".join(self.data.split(b"\n", count)[count:]), line + 1, self.source_name)


@dataclass
class TextFile:
    """A source, its encoding and its first lines."""

    source: Source
    encoding: str
    lines: list[str] = field(default_factory=list)
    is_whole: bool = False  # whether `lines` is all of the file
    rewrites: list[tuple[bytes, bytes]] = field(default_factory=list)  # patterns and their replacements

    @classmethod
    def sample(cls, source: Source, encoding: str | None) -> TextFile:
        with source.open() as stream:
            head = stream.read(SAMPLE_BYTES)
            detected = (
                encoding or needs("chardet", "chardet", source).detect(head, include_encodings=ENCODINGS)["encoding"]
            )
            file = cls(source, "utf-8" if detected in (None, "ascii") else codecs.lookup(str(detected)).name)
            if re.match(rb"\s*[{\[]", head) and b"\n" not in head and b'":' in head:
                file.lines = [head.decode(errors="replace")]  # JSON, whose one line may have any length
                return file
        with closing(file.blocks(SAMPLE_BYTES)) as blocks:
            # Read on past a long preamble of comments.
            for _, block in zip(range(64), blocks, strict=False):
                file.lines += block.decode().split("\n")[:-1]
                if sum(line.strip()[:1] not in "#%c" for line in file.lines[-100:]) > 50:
                    break
            rest = list(itertools.islice(blocks, 2))
            file.lines += b"".join(rest).decode().split("\n")[:-1]
            file.is_whole = len(rest) < 2
        return file

    @property
    def name(self) -> str:
        return self.source.name

    def rewrite(self, *rules: tuple[bytes, bytes]) -> None:
        """From now on the file reads as these replacements leave it."""
        self.lines = _rewritten("".join(line + "\n" for line in self.lines).encode(), rules).decode().split("\n")[:-1]
        self.rewrites += rules

    def count_rows(self, comments: str, limit: int) -> int:
        """The lines that hold anything, up to a limit."""
        count, marks = 0, tuple(mark.encode() for mark in comments)
        with closing(self.blocks()) as blocks:
            for block in blocks:
                count += sum(
                    bool(line.strip(BLANKS.encode())) and not line.lstrip().startswith(marks)
                    for line in block.split(b"\n")
                )
                if count > limit:
                    break
        return count

    def size_line(self, comment: str, counts: tuple[int, ...], expected: str) -> tuple[int, list[int]]:
        """The number of the first line that is no comment, and the sizes that it declares."""
        number, line = next(
            ((n, text) for n, text in enumerate(self.lines, 1) if text.strip()[:1] not in comment), (1, "")
        )
        cells = line.split()
        if len(cells) not in counts or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
            raise InputError(
                f"{self.name}, line {number}: expected the size, as '{expected}'. Correct it, or see --format"
            )
        return number, [int(cell) for cell in cells]

    def blocks(self, size: int = CHUNK_BYTES, longest_line: int = MAX_LINE_BYTES) -> Generator[bytes, None, None]:
        """The whole file in order, on this rank alone."""
        errors = "replace" if self.source.suffix in (".obj", ".off", ".stl") else "strict"  # they have no labels
        with self.source.open() as stream:
            decoder, pending = codecs.getincrementaldecoder(self.encoding)(errors), b""
            while True:
                raw = stream.read(max(size, len(pending)))
                with self._decoding(raw):
                    pending += decoder.decode(raw, not raw).encode()
                self._check_text(pending)
                # A carriage return at the very end may be the first half of CRLF.
                cut = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1 if raw else len(pending)
                if cut:
                    yield self._normalize(pending[:cut])
                    pending = pending[cut:]
                self._check_line_length(len(pending), longest_line)
                if not raw:
                    return

    def chunks(self, comm: Communicator, skip_lines: int = 0) -> Iterator[Chunk]:
        """Collective: in each round, consecutive chunks go to consecutive ranks."""
        seekable = self.encoding.startswith(("utf-8", "cp125")) and comm.on_root(self.source.is_plain)
        next_line = 1
        for data in self._own_ranges(comm) if seekable else self._dealt_blocks(comm):
            earlier, total = comm.before(data.count(b"\n"))
            first_line, next_line = next_line + earlier, next_line + total
            log.info("reading %s: %s lines", self.name, f"{next_line:,}")
            yield Chunk(data, first_line, self.name).below(skip_lines)

    def own_chunks(self, skip_lines: int) -> Iterator[Chunk]:
        """The whole file, on this rank alone."""
        first_line = 1
        for data in self.blocks():
            yield Chunk(data, first_line, self.name).below(skip_lines)
            first_line += data.count(b"\n")

    def _own_ranges(self, comm: Communicator) -> Iterator[bytes]:
        size = comm.on_root(lambda: os.path.getsize(self.source.path))
        rounds = -(-size // (comm.size * CHUNK_BYTES))
        with reading(self.name), open(self.source.path, "rb") as file:
            if os.fstat(file.fileno()).st_size != size:
                raise InputError(f"{self.name}: the ranks see different files under this name")
            for index in range(comm.rank, rounds * comm.size, comm.size):
                start, stop = (
                    self._line_start(file, size * each // (rounds * comm.size)) for each in (index, index + 1)
                )
                file.seek(start)
                data = file.read(stop - start)
                self._check_text(data)
                with self._decoding(data):
                    data = data.decode(self.encoding).encode()
                yield self._normalize(data)

    def _line_start(self, file: IO[bytes], position: int) -> int:
        """Where the first line begins that does not begin before `position`."""
        window = 4096
        while position:
            file.seek(position - 1)
            data = file.read(window)
            end = LINE_END.search(data)
            if end and end.end() < len(data):
                return position - 1 + end.end()
            if len(data) < window:
                return position - 1 + len(data)
            self._check_line_length(window)
            window = min(8 * window, MAX_LINE_BYTES + 1)
        return 0

    def _dealt_blocks(self, comm: Communicator) -> Iterator[bytes]:
        with closing(self.blocks()) as blocks:
            while True:
                batch = [next(blocks, b"") for _ in range(comm.size)] if comm.rank == 0 else []
                if not comm.count(any(batch)):
                    return
                yield comm.scatter(batch)

    def _normalize(self, data: bytes) -> bytes:
        data = data if data.isascii() else data.replace(codecs.BOM_UTF8, b"")  # which joined files have within them
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return _rewritten(data if not data or data.endswith(b"\n") else data + b"\n", self.rewrites)

    @contextmanager
    def _decoding(self, data: bytes) -> Iterator[None]:
        try:
            yield
        except UnicodeError as error:
            if "16" not in self.encoding and "32" not in self.encoding:
                self._check_text(data)
            raise InputError(
                f"{self.name}: is not {self.encoding} throughout ({error}). Name its code page with --encoding"
            ) from None

    def _check_text(self, data: bytes) -> None:
        if b"\0" in data or CONTROL_BYTES.search(data, 0, 4096):
            raise InputError(
                f"{self.name}: holds binary data, and is in no known graph format. "
                "Text may be compressed with gzip, bzip2 or xz; see --format and --encoding"
            )

    def _check_line_length(self, length: int, longest: int = MAX_LINE_BYTES) -> None:
        if length > longest:
            raise InputError(f"{self.name}: has a line of over {longest >> 20} MiB, which is the limit")


def _rewritten(data: bytes, rules: Iterable[tuple[bytes, bytes]]) -> bytes:
    for pattern, replacement in rules:
        data = re.sub(pattern, replacement, data)
    return data
