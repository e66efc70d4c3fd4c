"""Writes a result. The ranks' rows pass through rank 0 a slab at a time, so no shared file system is needed."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Array
from ..atomic import check_writable, replacing
from ..errors import InputError
from ..parallel.communicator import Communicator
from ..parallel.route import stream_to_root
from .sidecar import check_sidecar, checksum, remove_sidecars, staged_sidecar
from .spectrum import Spectrum
from .stored import FORMULA_STARTS, JOINED_LABELS_VERSION, PLAIN_VERSION, TABLE_MARK, TABLE_SEPARATORS

SLAB_BYTES = 1 << 22
FREE_PADDING, MAX_PADDING = 1 << 18, 4  # characters, and times the labels' own length, that equal widths may cost


def check_output(path: str, *, has_preamble: bool) -> list[str]:
    """Returns the notices."""
    if _suffix(path) not in (".npz", *TABLE_SEPARATORS):
        raise InputError(f"cannot write {path}: the name must end in .npz, .tsv or .csv")
    check_writable(path)
    return [] if has_preamble or _suffix(path) == ".npz" else check_sidecar(path)


def write_result(comm: Communicator, spectrum: Spectrum, path: str, *, has_preamble: bool) -> None:
    """Collective."""
    if _suffix(path) == ".npz":
        _write_npz(comm, spectrum, path)
    else:
        _write_table(comm, spectrum, path, TABLE_SEPARATORS[_suffix(path)], has_preamble)


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _slabs(count: int, row_bytes: int) -> list[slice]:
    step = max(1, SLAB_BYTES // max(row_bytes, 1))
    return [slice(start, start + step) for start in range(0, count, step)]


def _write_npz(comm: Communicator, spectrum: Spectrum, path: str) -> None:
    arrays = spectrum._per_vertex()
    if spectrum.labels.dtype == object:
        texts = arrays["labels"] = np.array(list(map(str, spectrum.labels)), object)
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        padded = comm.max(int(lengths.max(initial=0))) * comm.count(len(texts))
        if padded > FREE_PADDING + MAX_PADDING * comm.count(lengths.sum()):
            text = "".join(arrays.pop("labels")).encode(errors="surrogatepass")
            arrays |= {"label_text": np.frombuffer(text, np.uint8), "label_lengths": lengths}
    with ExitStack() as stack:
        archive = None
        if comm.rank == 0:
            archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(replacing(path)), "w"))
            small = {
                "format_version": PLAIN_VERSION if "labels" in arrays else JOINED_LABELS_VERSION,
                "eigenvalues": spectrum.eigenvalues,
                "residuals": spectrum.residuals,
                "converged": spectrum.converged,
                "report": json.dumps(spectrum.report),
            }
            for name, value in small.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)
        for name, rows in arrays.items():
            _write_rows(comm, archive, name, rows)


def _write_rows(comm: Communicator, archive: zipfile.ZipFile | None, name: str, rows: Array) -> None:
    dtype = rows.dtype
    if dtype.kind == "O":
        dtype = np.dtype(f"U{comm.max(max(map(len, rows), default=1))}")
    shape = (comm.count(len(rows)), *rows.shape[1:])

    def encode(slab: slice) -> bytes:
        return np.array(rows[slab], dtype).tobytes()

    with ExitStack() as stack:
        if archive:
            member = stack.enter_context(archive.open(f"{name}.npy", "w", force_zip64=True))
            np.lib.format.write_array_header_1_0(member, {"descr": dtype.str, "fortran_order": False, "shape": shape})
        slabs = _slabs(len(rows), dtype.itemsize * int(np.prod(shape[1:])))
        for piece in stream_to_root(comm, [partial(encode, slab) for slab in slabs]):
            member.write(piece)


def _write_table(comm: Communicator, spectrum: Spectrum, path: str, separator: str, has_preamble: bool) -> None:
    textual, count = spectrum.labels.dtype.kind == "O", len(spectrum.eigenvalues)
    extras = spectrum._groups()
    template = separator.join(["%s"] * (1 + len(extras)) + ["%r"] * count) + "\n"

    def encode(slab: slice) -> bytes:
        labels = spectrum.labels[slab]
        cells = np.empty((len(labels), 1 + len(extras) + count), object)
        cells[:, 0] = list(map(partial(_text_cell, separator), labels)) if textual else labels
        for column, rows in enumerate(extras.values(), 1):
            cells[:, column] = rows[slab]
        cells[:, 1 + len(extras) :] = spectrum.eigenvectors[slab]
        return (template * len(labels) % tuple(cells.ravel())).encode()

    # All ranks format at once, which takes far longer than the writing.
    texts = [encode(slab) for slab in _slabs(len(spectrum.labels), 64 * (count + 1))]
    header = separator.join(["label", *extras, *(f"v{index + 1}" for index in range(count))]) + "\n"
    pieces = chain([header.encode()], stream_to_root(comm, [partial(bytes, text) for text in texts]))
    if comm.rank == 0:
        (_save_with_preamble if has_preamble else _save_with_sidecar)(path, pieces, spectrum.report, textual)
    else:
        list(pieces)  # which sends this rank's


def _save_with_preamble(path: str, pieces: Iterable[bytes], report: dict[str, Any], text_labels: bool) -> None:
    head = {"format_version": PLAIN_VERSION, "text_labels": text_labels, "report": report}
    with replacing(path) as file:
        file.write(f"{TABLE_MARK}{json.dumps(head)}\n".encode())
        file.writelines(pieces)
    remove_sidecars(path)


def _save_with_sidecar(path: str, pieces: Iterable[bytes], report: dict[str, Any], text_labels: bool) -> None:
    with ExitStack() as after_the_table, replacing(path) as file:
        crc32 = 0
        for piece in pieces:
            file.write(piece)
            crc32 = checksum(piece, crc32)
        after_the_table.enter_context(staged_sidecar(path, report, crc32, text_labels=text_labels))


def _text_cell(separator: str, label: object) -> str:
    text = str(label)
    text = "'" + text if text.startswith(FORMULA_STARTS) else text
    # Quotes mark as text what would pass for a number or a comment.
    bare = text[:1].isalpha() and not any(special in text for special in (separator, '"', "#", "\n", "\r"))
    return text if bare else '"' + text.replace('"', '""') + '"'
