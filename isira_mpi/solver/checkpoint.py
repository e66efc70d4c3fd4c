"""Checkpoints: one part file for each rank, and a manifest whose atomic replacement commits them.

docs/cluster.md gives the format. All methods are collective.
"""

from __future__ import annotations

import itertools
import json
import logging
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, join, per_entry, slabs, starts_of
from ..atomic import check_writable, replacing
from ..errors import InputError, SolverError
from ..graph.assembly import Graph
from ..hashing import hashed
from ..parallel.layout import Ranges
from ..parallel.route import Lookup, Route
from .space import SearchSpace

log = logging.getLogger("isira_mpi")
FORMAT_VERSION = 1
MANIFEST = "checkpoint.json"
OWN_FILE = re.compile(r"\.?(?:part-(\d+)-\d+\.bin|checkpoint\.json)(\.[0-9a-f]{8}\.tmp)?")


def prepare_folder(path: str) -> None:
    """Not collective."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path} for checkpoints: {error.strerror}. Choose a writable folder") from None
    check_writable(str(Path(path, MANIFEST)))


def fingerprint(graph: Graph) -> str:
    """A sum of hashes of the edges."""
    mine, total = graph.layout.mine(), 0
    numbers = graph.subgraph.halo.extend(mine).astype(np.uint64)
    for slab in slabs(len(mine), 1 << 14):
        rows = graph.subgraph.rows[slab]
        bits = hashed(per_entry(rows, hashed(mine[slab], "row")) + numbers[rows.indices], "edge")
        bits += _bits(rows.data, whole=bool(graph.operator_rounding))
        total += int(hashed(bits, "weight").sum())
    total = sum(graph.comm.allgather(total)) % 2**64
    return f"{graph.layout.total}-{graph.edge_count}-{graph.typical_weight:.6e}-{total:016x}"


def problem_mark(graph: Graph, laplacian: str, tau: float | None) -> str:
    """What tells the problems on one graph apart."""
    mark = laplacian + (f" with tau {tau:.12g}" if tau else "") + " and signed" * graph.is_signed
    loops = None if laplacian == "combinatorial" else graph.loops
    for name, values in (
        ("loops", loops),
        ("masses", graph.masses),
        ("potential", graph.potential),
        ("boundary", graph.held),
    ):
        if values is not None and graph.comm.count(values.any()):
            whole = name == "potential" or bool(graph.operator_rounding)
            bits = hashed(hashed(graph.layout.mine(), "row") + _bits(values + 0.0, whole=whole), name)
            mark += f" with the {name} {sum(graph.comm.allgather(int(bits.sum()))) % 2**64:016x}"
    return mark


def _bits(values: Array, *, whole: bool) -> Array:
    """Otherwise 24, since the order of summing repeats may vary. Where a diagonal may cancel, the last ones matter."""
    bits = values.view(np.uint64)
    return bits if whole else (bits + np.uint64(1 << 27)) >> np.uint64(28)


class Checkpoint:
    def __init__(self, path: str, graph: Graph, laplacian: str, interval: float) -> None:
        """Refuse, and leave alone, a checkpoint that is damaged or belongs to another problem."""
        self.folder, self.comm, self._interval = Path(path), graph.comm, interval
        self._identity = {"graph": fingerprint(graph), "laplacian": laplacian}
        self._manifest: dict[str, Any] | None = self.comm.on_root(self._read_manifest)
        self.notices: list[str] = []
        self._saved_at, self._saving_took = self.comm.elapsed(), 0.0
        if not self.folder.is_dir():
            raise InputError(
                f"{path}: rank {self.comm.rank} cannot see this folder. Checkpoints need a shared file system"
            )
        for part in self._manifest["parts"][self.comm.rank :: self.comm.size] if self._manifest else []:
            if _checksum_of_file(self.folder / part["name"]) != part["crc32"]:
                raise self._refusal(f"is damaged ({part['name']} is missing or altered)")
        self.comm.sync()

    @property
    def pairs(self) -> int:
        return len(self._manifest["values"]) if self._manifest else 0

    def restore(self, space: SearchSpace) -> None:
        if self._manifest is None:
            return
        placement, parts = space.problem.placement, self._manifest["parts"]
        share, bounds = Ranges.even(self.comm, placement.layout.total), starts_of([part["rows"] for part in parts])

        def read(section: int, dtype: str) -> Array:
            pieces = []
            for part, first in zip(parts, bounds, strict=False):
                start, stop = max(share.start - first, 0), min(share.stop - first, part["rows"])
                if start < stop:
                    offset = 8 * (section * part["rows"] + start)
                    pieces.append(np.fromfile(self.folder / part["name"], dtype, stop - start, offset=offset))
            return join(pieces, dtype[1:])

        rows = Lookup(space.problem.graph.layout, read(0, "<i8"))(placement.row_of_vertex)
        route = Route(self.comm, placement.layout.owner(rows))
        places = placement.layout.local(route.send(rows))
        vectors = np.empty((self._manifest["vectors"], placement.layout.count))
        for section, vector in enumerate(vectors, 1):
            vector[places] = route.send(read(section, "<f8"))
        space.reset(np.array(self._manifest["values"]), vectors[: self.pairs].T)
        space.add(vectors[self.pairs :].T)

    def save_if_due(self, space: SearchSpace) -> None:
        """After each new pair, unless saving would take a fifth of the time, and otherwise at the interval."""
        waited = self.comm.elapsed() - self._saved_at
        has_news = space.locked > self.pairs and waited > 4 * self._saving_took
        if self.comm.count(has_news or waited > self._interval):
            self.save(space)

    def save(self, space: SearchSpace) -> None:
        comm, started = self.comm, self.comm.elapsed()
        if space.locked < self.pairs:
            return  # some are being refined, and the saved ones must not be lost
        generation = self._manifest["generation"] + 1 if self._manifest else 1
        name, checksum = f"part-{generation}-{comm.rank}.bin", 0
        vertices = space.problem.placement.vertex_of_row.astype("<i8")
        failure = None
        try:
            with replacing(str(self.folder / name)) as file:
                columns = (space.columns(space.size).column(index).astype("<f8") for index in range(space.size))
                for section in itertools.chain([vertices], columns):
                    file.write(section.data)
                    checksum = zlib.crc32(section.data, checksum)
        except SolverError as error:
            failure = str(error)
        manifest = {
            "format_version": FORMAT_VERSION,
            **self._identity,
            "generation": generation,
            "values": [float(value) for value in space.values[: space.locked]],
            "vectors": space.size,
            "parts": comm.allgather({"name": name, "rows": len(vertices), "crc32": checksum}),
        }
        failure = next(filter(None, comm.allgather(failure)), None) or comm.on_root(lambda: self._commit(manifest))
        if failure is None:
            self._manifest = manifest
        else:
            with suppress(OSError):
                (self.folder / name).unlink()
            if not self.notices:
                self.notices.append(
                    f"a checkpoint was not saved ({failure}); the solve went on, and any earlier one is intact"
                )
                log.log(
                    logging.DEBUG if comm.rank else logging.WARNING, "%s; going on without this checkpoint", failure
                )
        self._saved_at = comm.elapsed()
        self._saving_took = self._saved_at - started

    def _commit(self, manifest: dict[str, Any]) -> str | None:
        """Returns the cause of a failure."""
        try:
            with replacing(str(self.folder / MANIFEST)) as file:
                file.write(json.dumps({**manifest, "crc32": _checksum_of_manifest(manifest)}, indent=1).encode())
        except SolverError as error:
            return str(error)
        current = {MANIFEST, *(part["name"] for part in manifest["parts"])}
        with suppress(OSError):
            for path in self.folder.iterdir():
                if OWN_FILE.fullmatch(path.name) and path.name not in current:
                    path.unlink(missing_ok=True)
        return None

    def _read_manifest(self) -> dict[str, Any] | None:
        if not (self.folder / MANIFEST).exists():
            # A first save that was cut short leaves only parts of generation 1.
            if any((own := OWN_FILE.fullmatch(path.name)) and int(own[1] or 0) > 1 for path in self.folder.iterdir()):
                raise self._refusal(f"is damaged ({MANIFEST} is missing)")
            return None
        try:
            manifest: dict[str, Any] = json.loads((self.folder / MANIFEST).read_bytes())
            version, intact = manifest["format_version"], manifest.pop("crc32", None) == _checksum_of_manifest(manifest)
        except (OSError, ValueError, KeyError, TypeError):
            version, intact = FORMAT_VERSION, False
        if version != FORMAT_VERSION:
            raise self._refusal(f"has format version {version}, from a newer isira_mpi")
        if not intact:
            raise self._refusal(f"is damaged ({MANIFEST} is unreadable or altered)")
        if manifest["graph"] != self._identity["graph"]:
            raise self._refusal("belongs to another graph, or to other options for reading it")
        if manifest["laplacian"] != self._identity["laplacian"]:
            raise self._refusal(
                "belongs to another Laplacian, sign rule, boundary or potential, "
                f"or to other masses ({manifest['laplacian']})"
            )
        return manifest

    def _refusal(self, problem: str) -> InputError:
        return InputError(
            f"the checkpoint in {self.folder} {problem}. It was left as it is; choose another --checkpoint"
        )


def _checksum_of_manifest(manifest: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(manifest, sort_keys=True).encode())


def _checksum_of_file(path: Path) -> int | None:
    checksum = 0
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 22):
                checksum = zlib.crc32(block, checksum)
    except OSError:
        return None
    return checksum
