"""The stored form of a result, and reading it back. It needs NumPy alone; docs/results.md gives the format."""

from __future__ import annotations

import csv
import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from ..errors import InputError
from ..npz import read_array_header, stored_offset
from .sidecar import SIDECAR_VERSION, read_sidecar
from .spectrum import PER_VERTEX, Spectrum

PLAIN_VERSION, JOINED_LABELS_VERSION = 1, 2
TABLE_MARK = "# isira_mpi "
TABLE_SEPARATORS = {".tsv": "\t", ".csv": ","}
# A spreadsheet runs a cell that begins with one of these, unless an apostrophe precedes it.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def load(path: str | os.PathLike[str]) -> Spectrum:
    """Read a result that `-o` wrote, whole; a plain table with the report beside it. Not collective, needs no MPI."""
    return load_rows(path, 0, 1)


def load_rows(path: str | os.PathLike[str], part: int, parts: int) -> Spectrum:
    """One of so many equal parts of a result's rows. From an .npz file no other part's vectors are read."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            is_zip = file.read(2) == b"PK"
        report, rows = _load_npz(name, mapped=parts > 1) if is_zip else _load_table(name)
        values, residuals = np.array(report["eigenvalues"], float), np.array(report["residuals"], float)
        if rows["eigenvectors"].shape != (report["graph"]["vertices"], len(values)):
            raise ValueError("rows are missing")
    except InputError:
        raise
    except (OSError, ValueError, LookupError, EOFError, csv.Error, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name}: cannot be read as a result of isira_mpi ({error})") from None
    return Spectrum(eigenvalues=values, residuals=residuals, report=report, **rows)._share(part, parts)


def _check_version(name: str, version: int) -> None:
    if version not in (PLAIN_VERSION, JOINED_LABELS_VERSION, SIDECAR_VERSION):
        raise InputError(f"{name}: has format version {version}, from a newer isira_mpi. Upgrade to read it")


def _load_npz(name: str, *, mapped: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    with np.load(name, allow_pickle=False) as stored:
        _check_version(name, int(stored["format_version"]))
        rows = {key: _mapped(name, key) if mapped else stored[key] for key in PER_VERTEX if key in stored}
        if "label_text" in stored:
            text, stops = (
                stored["label_text"].tobytes().decode(errors="surrogatepass"),
                np.cumsum(stored["label_lengths"]),
            )
            rows["labels"] = np.array(list(map(text.__getitem__, map(slice, np.append(0, stops), stops))), object)
        elif rows["labels"].dtype.kind == "U" and not mapped:
            rows["labels"] = rows["labels"].astype(object)
        return json.loads(str(stored["report"])), rows


def _mapped(name: str, key: str) -> Any:
    with zipfile.ZipFile(name) as archive:
        offset = stored_offset(archive, f"{key}.npy")
        with archive.open(f"{key}.npy") as member:
            if offset is None:
                return np.lib.format.read_array(member, allow_pickle=False)
            shape, by_columns, dtype = read_array_header(member)
            return np.memmap(name, dtype, "r", offset + member.tell(), shape, "F" if by_columns else "C")


def _load_table(name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    with open(name, encoding="utf-8-sig", newline="") as file:
        header = file.readline()
        if header.startswith(TABLE_MARK):
            head, header = json.loads(header.removeprefix(TABLE_MARK)), file.readline()
        elif header.startswith("label"):
            head = read_sidecar(name)
        else:
            raise ValueError("it is neither an .npz file nor a table whose first column is `label`")
        _check_version(name, head["format_version"])
        separator = "\t" if "\t" in header else ","
        names = header.rstrip("\r\n").split(separator)
        table = np.array(list(csv.reader(file, delimiter=separator)), object).reshape(-1, len(names))
        if os.pread(file.fileno(), 1, os.path.getsize(name) - 1) != b"\n":
            raise ValueError("its last row is cut short")
    labels = table[:, 0]
    rows = {
        "labels": np.array([label.removeprefix("'") for label in labels], object)
        if head["text_labels"]
        else labels.astype(np.int64),
        "eigenvectors": table[:, [index for index, column in enumerate(names) if column.startswith("v")]].astype(float),
    }
    for column, dtype in (("side", np.int8), ("cluster", np.int32)):
        if column in names:
            rows[column + "s"] = table[:, names.index(column)].astype(dtype)
    return head["report"], rows
