"""SciPy's .npz and PETSc's binary matrices. Each rank keeps only its own slice, and no pickle is loaded."""

from __future__ import annotations

import math
import zipfile
from typing import IO, Any

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..errors import InputError
from ..graph.edges import Edges
from ..graph.matrices import Entries, matrix_edges
from ..options import ReadOptions
from ..parallel.layout import Ranges
from ..parallel.team import Team
from .limits import check_declared_vertices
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


def _edges(team: Team, source: Source, entries: Entries, options: ReadOptions, title: str) -> Edges:
    for numbers, size in zip((entries.rows, entries.columns), entries.shape, strict=True):
        _require(
            numbers.dtype.kind in "iu" and ((numbers >= 0) & (numbers < size)).all(), source, "an index is out of range"
        )
    entries.rows, entries.columns = entries.rows.astype(np.int64), entries.columns.astype(np.int64)
    return matrix_edges(team, entries, options, {"source": source.name, "format": title})


def read_petsc(team: Team, source: Source, options: ReadOptions) -> Edges:
    """A header of four integers, the row lengths, the columns and the values, all big-endian. Collective."""
    with source.open() as stream:
        integer = next((dtype for magic, dtype in PETSC_MAGICS.items() if stream.peek(8).startswith(magic)), None)
        if integer is None:
            raise InputError(f"{source.name}: is not a matrix in PETSc's binary format; see --format")
        _, height, width, count = map(int, _read_slice(stream, integer, 0, 4, 4))
        _require(min(height, width, count) >= 0, source, "the matrix is stored densely or damaged; only AIJ is read")
        rows = Ranges.even(team, height)
        lengths = _read_slice(stream, integer, rows.start, rows.stop, height)
        start, total = team.before(int(lengths.sum(dtype=np.int64)))
        _require(total == count and (lengths >= 0).all(), source, "the row lengths do not add up to the declared size")
        team.sync()
        check_declared_vertices(source.name, max(height, width), count)
        stop = start + int(lengths.sum(dtype=np.int64))
        columns, values = (_read_slice(stream, dtype, start, stop, count) for dtype in (integer, np.dtype(">f8")))
        # Another object, such as a right-hand side, may follow; more values may not.
        following = stream.read(integer.itemsize)
        is_object = abs(int.from_bytes(following, "big") - PETSC_MATRIX_ID) < 10
        _require(not following or is_object, source, "the values are complex or of another precision than double")
    return _edges(
        team,
        source,
        Entries((height, width), np.repeat(rows.mine(), lengths), columns, values),
        options,
        "PETSc binary",
    )


class _Npz:
    def __init__(self, source: Source) -> None:
        if source.member is not None:
            raise InputError(f"{source.name}: an archive inside an archive is not read. Unpack the outer one")
        self.source = source
        with reading(source.name), zipfile.ZipFile(source.path) as archive:
            self.names = {name.removesuffix(".npy") for name in archive.namelist()}

    def read(self, name: str, span: tuple[int, int] | None = None) -> tuple[Array, tuple[int, ...]]:
        """A flat slice of an array, or all of it, and the array's shape."""
        _require(name in self.names, self.source, f"has no {name!r}, so scipy.sparse.save_npz did not write it")
        with Source(self.source.path, f"{name}.npy").open() as stream:
            try:
                major, _ = np.lib.format.read_magic(stream)
                read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
                shape, by_columns, dtype = read_header(stream)
            except ValueError as error:
                raise InputError(f"{self.source.name}: the array {name!r} is damaged ({error})") from None
            _require(not dtype.hasobject, self.source, "holds pickled objects, which are never loaded")
            start, stop = span or (0, math.prod(shape))
            _require(0 <= start <= stop <= math.prod(shape), self.source, f"the array {name!r} is too short")
            items = _read_slice(stream, dtype, start, stop, math.prod(shape))
        return items.reshape(shape[::-1]).T.ravel() if by_columns and span is None else items, shape

    def whole(self, name: str) -> Array:
        items, shape = self.read(name)
        return items.reshape(shape)


def read_npz(team: Team, source: Source, options: ReadOptions) -> Edges:
    """Collective."""
    archive = _Npz(source)
    form, size = str(archive.whole("format").astype(str)), archive.whole("shape")
    _require(
        size.shape == (2,) and size.dtype.kind in "iu" and (size >= 0).all(), source, "the matrix has no valid shape"
    )
    shape, count = (int(size[0]), int(size[1])), math.prod(archive.read("data", (0, 0))[1])
    check_declared_vertices(source.name, max(shape), count)
    if form == "coo":
        part = Ranges.even(team, count)
        rows, columns, values = (archive.read(name, (part.start, part.stop))[0] for name in ("row", "col", "data"))
    elif form in ("csr", "csc"):
        part = Ranges.even(team, shape[form == "csc"])
        starts = archive.read("indptr", (part.start, part.stop + 1))[0].astype(np.int64)
        _require((np.diff(starts) >= 0).all(), source, "the row pointers are damaged")
        columns, values = (archive.read(name, (int(starts[0]), int(starts[-1])))[0] for name in ("indices", "data"))
        rows = np.repeat(part.mine(), np.diff(starts))
        if form == "csc":
            rows, columns = columns, rows
    else:
        matrix = _whole_matrix(archive, form, shape).tocoo() if team.rank == 0 else scipy.sparse.coo_matrix(shape)
        rows, columns, values = matrix.row, matrix.col, matrix.data
    return _edges(team, source, Entries(shape, rows, columns, values), options, "SciPy npz")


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
