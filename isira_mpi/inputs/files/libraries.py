"""Formats that a library turns into a Python object on rank 0: JSON, NumPy's .npy, MATLAB's .mat, and Excel's .xlsx."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from ...errors import InputError, IsiraError
from ...graph.edges import Edges
from ...npz import read_array_header
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..forms import Table
from ..frames import array_table
from ..limits import MAX_SHEET_CELLS, MAX_WHOLE_BYTES, check_declared_vertices, check_expansion, check_whole_size
from ..memory import described_edges
from ..shapes import describe
from ..tables.arrays import table_edges
from ..tables.cells import INTEGER
from .streams import Source, needs, read_exactly
from .text import TextFile


@contextmanager
def parsing(source: Source, title: str) -> Iterator[None]:
    """Libraries fail on damaged files in every way there is."""
    try:
        yield
    except (IsiraError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{source.name}: cannot be read as {title} ({' '.join(str(error).split())[:200]}). Write it again"
        ) from None


def whole_content(source: Source) -> io.BytesIO:
    with source.open() as stream:
        content = io.BytesIO()
        while block := stream.read(1 << 24):
            content.write(block)
            check_whole_size(source.name, content.tell())
    content.seek(0)
    return content


def read_json(comm: Communicator, file: TextFile, options: ReadOptions) -> Edges:
    """Collective."""
    graph = None
    if comm.rank == 0:
        text = b"".join(file.blocks(longest_line=MAX_WHOLE_BYTES)).strip()
        with parsing(file.source, "JSON"):
            try:
                content = json.loads(text, object_hook=_with_integer_keys)
            except json.JSONDecodeError as error:
                if error.msg != "Extra data":
                    raise
                content = list(map(json.loads, filter(bytes.strip, text.split(b"\n"))))
        # A lone record has no list around it if each stands on a line.
        graph = describe(
            [content] if isinstance(content, dict) and _is_record(content) else content, options, file.name
        )
    return described_edges(comm, graph, options, file.name, "JSON")


def _is_record(content: dict[Any, Any]) -> bool:
    return 1 < len(content) < 200 and not any(
        isinstance(value, list | dict) or "(" in str(key) for key, value in content.items()
    )


def _with_integer_keys(content: dict[str, Any]) -> dict[Any, Any]:
    """JSON makes text of a dictionary's keys."""
    return {int(key): value for key, value in content.items()} if all(map(INTEGER.fullmatch, content)) else content


def read_npy(comm: Communicator, source: Source, options: ReadOptions) -> Edges:
    """Collective. Each rank maps a plain file, and touches only its own rows."""
    is_plain, table = comm.on_root(source.is_plain), Table(np.empty((0, 0)))
    if is_plain or comm.rank == 0:
        with source.open() as stream, parsing(source, "a NumPy array"):
            shape, by_columns, dtype = read_array_header(stream)
            order: Any = "F" if by_columns else "C"
            if is_plain and all(shape):
                table = array_table(np.memmap(source.path, dtype, "r", stream.tell(), shape, order))
            else:
                table = array_table(
                    np.frombuffer(read_exactly(stream, math.prod(shape) * dtype.itemsize), dtype).reshape(
                        shape, order=order
                    )
                )
    return table_edges(comm, table, options, source.name, "NumPy array", is_everywhere=is_plain)


def read_arrays(comm: Communicator, source: Source, options: ReadOptions) -> Edges:
    """Collective. An .npz of columns, or of an edge index with what belongs to it, is a dictionary."""
    graph = None
    if comm.rank == 0:
        with parsing(source, "NumPy arrays"), np.load(source.path, allow_pickle=False) as arrays:
            check_expansion(
                source.name, os.path.getsize(source.path), sum(each.file_size for each in arrays.zip.infolist())
            )
            content = dict(arrays)
        graph = describe(content, options, source.name)
    return described_edges(comm, graph, options, source.name, "NumPy arrays")


def read_mat(comm: Communicator, source: Source, options: ReadOptions) -> Edges:
    """Collective. SuiteSparse keeps the matrix in Problem.A."""
    graph, notices = None, []
    if comm.rank == 0:
        content = whole_content(source)
        with parsing(source, "a MATLAB file"):
            found = (
                _hdf5_matrices(content, source) if content.getvalue().startswith(b"MATLAB 7.3") else _matrices(content)
            )
            names = [name for name in found if name == (options.member or "Problem.A")]
            for keep in (lambda matrix: matrix.shape[0] == matrix.shape[1], scipy.sparse.issparse):
                candidates = [name for name, matrix in found.items() if keep(matrix)]
                names = names or (candidates if len(candidates) == 1 and not options.member else [])
            names = names or (list(found) if not options.member else [])
            if len(names) != 1:
                raise InputError(
                    f"{source.name}: pick the graph with --member, among the matrices: {', '.join(found) or 'none'}"
                )
            if len(found) > 1 and not options.member and names != ["Problem.A"]:
                notices.append(
                    f"of the file's matrices, only {names[0]} is square or sparse, and the others were left out"
                )
            matrix = found[names[0]]
            check_declared_vertices(source.name, max(matrix.shape), matrix.size)
            if scipy.sparse.issparse(matrix):
                matrix.check_format()
        graph = describe(matrix, options)
        graph.notices += notices
    return described_edges(comm, graph, options, source.name, "MATLAB")


def _matrices(content: io.BytesIO) -> dict[str, Any]:
    import scipy.io

    found: dict[str, Any] = {}
    for name, value in scipy.io.loadmat(content).items():
        fields = getattr(getattr(value, "dtype", None), "names", None)
        found |= (
            {f"{name}.{field}": value[field].flat[0] for field in fields}
            if fields and value.size == 1
            else {name: value}
        )
    return {name: value for name, value in found.items() if _is_matrix(value)}


def _is_matrix(value: Any) -> bool:
    return len(getattr(value, "shape", ())) == 2 and min(value.shape) > 1 and value.dtype.kind in "biufc"


def _hdf5_matrices(content: io.BytesIO, source: Source) -> dict[str, Any]:
    h5py, found, packed = needs("h5py", "h5py", source), {}, len(content.getbuffer())

    def array(dataset: Any) -> Any:
        check_expansion(source.name, packed, dataset.nbytes)
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{source.name}: refers to other files, which are never read")
        return dataset[()]

    def visit(path: str, item: Any) -> None:
        if "MATLAB_sparse" in item.attrs and "ir" in item:
            values, rows, starts = (array(item[part]) for part in ("data", "ir", "jc"))
            shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
            found[path.replace("/", ".")] = scipy.sparse.csc_matrix(
                (values, rows.astype(np.int64), starts.astype(np.int64)), shape=shape
            )
        elif (
            isinstance(item, h5py.Dataset)
            and _is_matrix(item)
            and item.attrs.get("MATLAB_class") != b"char"
            and not path.startswith("#")
        ):
            found[path.replace("/", ".")] = array(item).T

    with h5py.File(content) as file:
        file.visititems(visit)
    return found


def is_workbook(source: Source) -> bool:
    with (
        parsing(source, "a zip archive"),
        zipfile.ZipFile(source.path if source.is_plain() else whole_content(source)) as archive,
    ):
        return "xl/workbook.xml" in archive.namelist()


def sheet_as_text(source: Source, wanted: str | None) -> tuple[Source, list[str]]:
    """A workbook's sheet as comma-separated text, which then follows the rules of any other; and notices."""
    openpyxl, content = needs("openpyxl", "openpyxl", source), whole_content(source)
    with parsing(source, "an Excel workbook"):
        with zipfile.ZipFile(content) as archive:
            check_expansion(source.name, len(content.getbuffer()), sum(entry.file_size for entry in archive.infolist()))
            for name in archive.namelist():
                with archive.open(name) as member:
                    if b"<!DOCTYPE" in member.read(4096).replace(b"\0", b""):
                        raise InputError(f"{source.name}: XML entities are not read. Save the workbook again")
        books = (openpyxl.load_workbook(content, read_only=True, data_only=each) for each in (True, False))
        sheets, as_typed = ({sheet.title: sheet for sheet in book.worksheets} for book in books)
        for sheet in (*sheets.values(), *as_typed.values()):
            sheet.reset_dimensions()  # some writers declare a wrong size
        names = [name for name, sheet in sheets.items() if next(sheet.iter_rows(values_only=True), None) is not None]
        chosen = (
            [name for name in names if name == wanted]
            if wanted
            else [name for name in names if "edge" in name.lower()] or names
        )
        if len(chosen) != 1:
            raise InputError(
                f"{source.name}: pick the graph's sheet with --member, among: {', '.join(names) or 'none'}"
            )
        writer, cells = csv.writer(text := io.StringIO(), lineterminator="\n"), 0
        rows = []
        for row in sheets[chosen[0]].iter_rows(values_only=True):
            rows.append([" ".join(cell.splitlines()) if isinstance(cell, str) else cell for cell in row])
            if (cells := cells + len(row) + 1) > MAX_SHEET_CELLS:
                raise InputError(
                    f"{source.name}: the sheet has over {MAX_SHEET_CELLS:,} cells, which is the limit. Save it as CSV"
                )
        _refuse_uncomputed(rows, as_typed[chosen[0]], source)
        width = max(map(len, rows))
        check_expansion(source.name, len(content.getbuffer()), width * len(rows))
        writer.writerows(row + [None] * (width - len(row)) for row in rows)
    notices = (
        [f"of the workbook's sheets, only {chosen[0]!r} is named for edges, and the others were left out"]
        if len(names) > 1 and not wanted
        else []
    )
    return replace(source, content=text.getvalue().encode()), notices


def _refuse_uncomputed(rows: list[list[Any]], as_typed: Any, source: Source) -> None:
    """Programs that write formulas cannot compute them, and store nothing or 0 as the value of each."""
    formulas = [cell for row in as_typed.iter_rows() for cell in row if cell.data_type == "f"]
    values = [rows[cell.row - 1][cell.column - 1] for cell in formulas]
    if formulas and not any(values):
        raise InputError(
            f"{source.name}: the formula in {formulas[0].coordinate} has no stored value. "
            "Open the workbook in a spreadsheet program, and save it again"
        )
