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
from .spectrum import PER_VERTEX, Spectrum

FORMAT_VERSION = 1
TABLE_MARK = "# isira_mpi "
TABLE_SEPARATORS = {".tsv": "\t", ".csv": ","}
# A spreadsheet runs a cell that begins with one of these, unless an apostrophe precedes it.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def load(path: str | os.PathLike[str]) -> Spectrum:
    """Read a result that `-o` wrote, whole. Not collective, and needs no MPI."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            is_zip = file.read(2) == b"PK"
        report, rows = _load_npz(name) if is_zip else _load_table(name)
        values, residuals = np.array(report["eigenvalues"], float), np.array(report["residuals"], float)
        if rows["eigenvectors"].shape != (report["graph"]["vertices"], len(values)):
            raise ValueError("rows are missing")
    except InputError:
        raise
    except (OSError, ValueError, LookupError, EOFError, csv.Error, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name}: cannot be read as a result of isira_mpi ({error})") from None
    return Spectrum(eigenvalues=values, residuals=residuals, report=report, **rows)


def _check_version(name: str, version: int) -> None:
    if version != FORMAT_VERSION:
        raise InputError(f"{name}: has format version {version}, from a newer isira_mpi. Upgrade to read it")


def _load_npz(name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    with np.load(name, allow_pickle=False) as stored:
        _check_version(name, int(stored["format_version"]))
        rows = {key: stored[key] for key in PER_VERTEX if key in stored}
        if rows["labels"].dtype.kind == "U":
            rows["labels"] = rows["labels"].astype(object)
        return json.loads(str(stored["report"])), rows


def _load_table(name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    with open(name, encoding="utf-8-sig", newline="") as file:
        first = file.readline()
        if not first.startswith(TABLE_MARK):
            raise ValueError("its first line is not ours")
        head = json.loads(first.removeprefix(TABLE_MARK))
        _check_version(name, head["format_version"])
        header = file.readline().rstrip("\r\n")
        separator = "\t" if "\t" in header else ","
        names = header.split(separator)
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
