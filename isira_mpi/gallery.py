"""Generated graphs. A vertex's edges are a function of its number, so any rank can make any part.

`mpiexec -n 4 python -m isira_mpi.gallery network 100000 graph.tsv` writes one as an edge list.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .errors import IsiraError
from .hashing import uniform
from .parallel import runtime, settings

SLAB_VERTICES = 1 << 16
EdgeArrays = tuple[Array, Array]
PLANTED_BLOCKS = 4


def _joined(*parts: EdgeArrays) -> EdgeArrays:
    sources, targets = (np.concatenate(column).astype(np.int64) for column in zip(*parts, strict=True))
    return sources[sources != targets], targets[sources != targets]


def _slots(vertices: Array, count: int) -> Array:
    return (vertices[:, None] * count + np.arange(count)).ravel()


def network(vertices: Array, total: int, seed: int) -> EdgeArrays:
    """A connected power-law network of about 2.93 edges per vertex, hubs first.

    The last tenth of the vertices form communities of power-law sizes, each attached by one edge.
    """
    body_size = total - total // 10
    body, fringe = vertices[vertices < body_size], vertices[vertices >= body_size]
    tree = body, body * uniform(body, seed, "tree") ** 3
    slots = _slots(body, 2)
    chords = tuple(body_size * uniform(slots, seed, "chord", end) ** 3 for end in (0, 1))

    count = max(1, (total - body_size) // 12)
    bounds = body_size + np.round((total - body_size) * (np.arange(count + 1) / count) ** 0.7).astype(np.int64)
    community = np.searchsorted(bounds, fringe, side="right") - 1
    first, size = bounds[community], np.diff(bounds)[community]
    draws = uniform(fringe, seed, "attach")
    attached = fringe, np.where(fringe == first, body_size * draws**3, first + (fringe - first) * draws)
    inside = ((fringe, first + size * uniform(fringe, seed, "inside", index)) for index in range(2))
    return _joined(tree, (chords[0], chords[1]), attached, *inside)


def planted(vertices: Array, total: int, seed: int) -> EdgeArrays:
    """Four blocks, vertex v in block v mod 4, with eight edges from each vertex inside and one in two anywhere."""
    slots = _slots(vertices, 8)
    sources = slots // 8
    inside = (
        np.floor(uniform(slots, seed, "inside") * (total // PLANTED_BLOCKS)) * PLANTED_BLOCKS + sources % PLANTED_BLOCKS
    )
    roaming = vertices[uniform(vertices, seed, "roams") < 0.5]
    return _joined((sources, inside), (roaming, total * uniform(roaming, seed, "anywhere")))


def grid(vertices: Array, total: int, seed: int) -> EdgeArrays:
    """A square grid, filled row by row."""
    side = max(2, round(total**0.5))
    right, down = vertices[(vertices % side < side - 1) & (vertices + 1 < total)], vertices[vertices + side < total]
    return _joined((right, right + 1), (down, down + side))


GENERATORS: dict[str, Callable[[Array, int, int], EdgeArrays]] = {"network": network, "planted": planted, "grid": grid}


@dataclass(frozen=True)
class Generated:
    name: str
    vertices: int
    seed: int = 0

    def edges_of(self, vertices: Array) -> EdgeArrays:
        return GENERATORS[self.name](vertices, self.vertices, self.seed)


def _write(name: str, total: int, path: str, seed: int) -> None:
    from .atomic import check_writable, replacing
    from .parallel.communicator import Communicator

    with Communicator(runtime.world()) as comm, ExitStack() as stack:
        comm.on_root(lambda: check_writable(path))
        if comm.rank == 0:
            file = stack.enter_context(replacing(path))
        for round_start in range(0, total, SLAB_VERTICES * comm.size):
            start = round_start + SLAB_VERTICES * comm.rank
            edges = np.column_stack(GENERATORS[name](np.arange(start, min(start + SLAB_VERTICES, total)), total, seed))
            for text in comm.gather("%d\t%d\n" * len(edges) % tuple(edges.ravel().tolist())):
                file.write(text.encode())


def _main() -> int:
    parser = argparse.ArgumentParser(prog="python -m isira_mpi.gallery", description="Write a generated graph.")
    parser.add_argument("name", choices=GENERATORS)
    parser.add_argument("vertices", type=int)
    parser.add_argument("file")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.vertices < 10:
        parser.error("at least 10 vertices are needed")
    try:
        _write(arguments.name, arguments.vertices, arguments.file, arguments.seed)
    except IsiraError as error:
        if settings.is_first_rank():
            print(f"isira_mpi: error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(_main())
