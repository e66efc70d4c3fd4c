"""SciPy's .npz and PETSc's binary matrices. Each rank keeps only its own slice, and no pickle is loaded."""

from __future__ import annotations

import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import scipy.sparse

from ...arrays import Array, index_type
from ...errors import InputError
from ...graph.edges import Edges
from ...npz import joined_checksum, read_array_header, stored_offset
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ...parallel.layout import Ranges
from ...parallel.memory import ORDERING_BYTES_PER_EDGE, require
from ..forms import Entries
from ..limits import check_declared_vertices
from ..matrices import matrix_edges, with_repeats_summed
from .streams import Source, read_exactly, reading, skip

PETSC_MATRIX_ID = 1211216
PETSC_MAGICS = {PETSC_MATRIX_ID.to_bytes(size, "big"): np.dtype(f">i{size}") for size in (4, 8)}


def _read_slice(stream: IO[bytes], dtype: np.dtype[Any], start: int, stop: int, total: int) -> Array:
    """Items start to stop of the next `total`, leaving the stream behind all of them."""
    skip(stream, start * dtype.itemsize)
    items = np.frombuffer(read_exactly(stream, (stop - start) * dtype.itemsize), dtype)
    skip(stream, (total - stop) * dtype.itemsize)
    return items.astype(dtype.newbyteorder("="))


def _require(holds: Any, source: Source, problem: str) -> None:
    if not holds:
        raise InputError(f"{source.name}: {problem}. Write the file again")


def _edges(comm: Communicator, source: Source, entries: Entries, options: ReadOptions, title: str) -> Edges:
    for numbers, size in zip((entries.rows, entries.columns), entries.shape, strict=True):
        is_valid = numbers.dtype.kind in "iu" and (not len(numbers) or 0 <= numbers.min() <= numbers.max() < size)
        _require(is_valid, source, "an index is out of range")
    narrow = index_type(sum(entries.shape))
    entries.rows, entries.columns = entries.rows.astype(narrow, copy=False), entries.columns.astype(narrow, copy=False)
    entries = with_repeats_summed(comm, entries) if title == "SciPy npz" else entries
    return matrix_edges(comm, entries, options, {"source": source.name, "format": title})


def read_petsc(comm: Communicator, source: Source, options: ReadOptions) -> Edges:
    """A header of four integers, the row lengths, the columns and the values, all big-endian. Collective."""
    with source.open() as stream:
        integer = next((dtype for magic, dtype in PETSC_MAGICS.items() if stream.peek(8).startswith(magic)), None)
        if integer is None:
            raise InputError(f"{source.name}: is not a matrix in PETSc's binary format; see --format")
        _, height, width, count = map(int, _read_slice(stream, integer, 0, 4, 4))
        _require(min(height, width, count) >= 0, source, "the matrix is stored densely or damaged; only AIJ is read")
        rows = Ranges.even(comm, height)
        lengths = _read_slice(stream, integer, rows.start, rows.stop, height)
        start, total = comm.before(int(lengths.sum(dtype=np.int64)))
        _require(total == count and (lengths >= 0).all(), source, "the row lengths do not add up to the declared size")
        comm.sync()
        check_declared_vertices(source.name, max(height, width), count)
        stop = start + int(lengths.sum(dtype=np.int64))
        columns, values = (_read_slice(stream, dtype, start, stop, count) for dtype in (integer, np.dtype(">f8")))
        # Another object, such as a right-hand side, may follow; more values may not.
        following = stream.read(integer.itemsize)
        is_object = abs(int.from_bytes(following, "big") - PETSC_MATRIX_ID) < 10
        _require(not following or is_object, source, "the values are complex or of another precision than double")
    return _edges(
        comm,
        source,
        Entries((height, width), np.repeat(rows.mine(), lengths), columns, values),
        options,
        "PETSc binary",
    )


class _Npz:
    def __init__(self, source: Source) -> None:
        self.source = source
        with reading(source.name), zipfile.ZipFile(source.path) as archive:
            self._members = {
                entry.filename.removesuffix(".npy"): (entry, stored_offset(archive, entry.filename))
                for entry in archive.infolist()
            }

    @contextmanager
    def _array(self, name: str) -> Iterator[tuple[IO[bytes], tuple[int, ...], bool, np.dtype[Any]]]:
        _require(name in self._members, self.source, f"has no {name!r}, so scipy.sparse.save_npz did not write it")
        with Source(self.source.path, f"{name}.npy").open() as stream:
            try:
                shape, by_columns, dtype = read_array_header(stream)
            except ValueError as error:
                raise InputError(f"{self.source.name}: the array {name!r} cannot be read ({error})") from None
            yield stream, shape, by_columns, dtype

    def size(self, name: str) -> int:
        with self._array(name) as (_, shape, _, _):
            return math.prod(shape)

    def whole(self, name: str) -> Array:
        with self._array(name) as (stream, shape, by_columns, dtype):
            items = _read_slice(stream, dtype, 0, math.prod(shape), math.prod(shape))
        return items.reshape(shape[::-1]).T if by_columns else items.reshape(shape)

    def share(self, comm: Communicator, name: str, start: int, stop: int) -> Array:
        """Collective: the ranks' spans follow each other. Only a compressed array is read from its beginning."""
        with self._array(name) as (stream, shape, _, dtype):
            total, (entry, offset) = math.prod(shape), self._members[name]
            header = entry.file_size - total * dtype.itemsize
            _require(0 <= start <= stop <= total and header > 0, self.source, f"the array {name!r} is too short")
            is_last = comm.rank == comm.size - 1
            if offset is None:
                return _read_slice(stream, dtype, start, stop, total if is_last else stop)  # its end has the checksum
        with reading(self.source.name), open(self.source.path, "rb") as file:
            file.seek(offset)
            checksum = zlib.crc32(file.read(header + start * dtype.itemsize) if comm.rank == 0 else b"")
            file.seek(offset + header + start * dtype.itemsize)
            items = np.fromfile(file, dtype, stop - start)
            rest = file.read((total - stop) * dtype.itemsize if is_last else 0)
        whole = 0
        for part in comm.allgather(
            (zlib.crc32(rest, zlib.crc32(items.view(np.uint8).data, checksum)), items.nbytes + len(rest))
        ):
            whole = joined_checksum(whole, *part)
        _require(whole == entry.CRC, self.source, f"the array {name!r} is damaged or truncated")
        return items.astype(dtype.newbyteorder("="), copy=False)


def read_npz(comm: Communicator, source: Source, options: ReadOptions) -> Edges:
    """Collective."""
    if source.member is not None:
        raise InputError(f"{source.name}: an archive inside an archive is not read. Unpack the outer one")
    archive = _Npz(source)
    form, size = str(archive.whole("format").astype(str)), archive.whole("shape")
    _require(
        size.shape == (2,) and size.dtype.kind in "iu" and (size >= 0).all(), source, "the matrix has no valid shape"
    )
    shape, count = (int(size[0]), int(size[1])), archive.size("data")
    check_declared_vertices(source.name, max(shape), count)
    require(comm, ORDERING_BYTES_PER_EDGE * count // 2, f"a matrix of {count:,} entries")
    if form == "coo":
        part = Ranges.even(comm, count)
        rows, columns, values = (archive.share(comm, name, part.start, part.stop) for name in ("row", "col", "data"))
    elif form in ("csr", "csc"):
        part = Ranges.even(comm, shape[form == "csc"])
        starts = archive.share(comm, "indptr", part.start + (comm.rank > 0), part.stop + 1).astype(np.int64)
        lasts = [last for each in comm.allgather(starts[-1:].tolist())[: comm.rank] for last in each]
        starts = np.append(lasts[-1:], starts).astype(np.int64)
        _require((np.diff(starts) >= 0).all(), source, "the row pointers are damaged")
        columns, values = (archive.share(comm, name, int(starts[0]), int(starts[-1])) for name in ("indices", "data"))
        rows = np.repeat(part.mine(), np.diff(starts))
        if form == "csc":
            rows, columns = columns, rows
    else:
        matrix = _whole_matrix(archive, form, shape).tocoo() if comm.rank == 0 else scipy.sparse.coo_matrix(shape)
        rows, columns, values = matrix.row, matrix.col, matrix.data
    return _edges(comm, source, Entries(shape, rows, columns, values), options, "SciPy npz")


def _whole_matrix(archive: _Npz, form: str, shape: tuple[int, int]) -> Any:
    _require(form in ("dia", "bsr"), archive.source, f"the sparse format {form!r} is unknown")
    parts = tuple(map(archive.whole, ("data", "offsets") if form == "dia" else ("data", "indices", "indptr")))
    try:
        matrix = getattr(scipy.sparse, f"{form}_matrix")(parts, shape=shape)
        if form == "bsr":
            matrix.check_format()
    except ValueError as error:
        raise InputError(f"{archive.source.name}: the matrix is damaged ({error}). Write the file again") from None
    return matrix
