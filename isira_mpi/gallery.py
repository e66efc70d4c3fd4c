"""Writes a generated graph as an edge list: `mpiexec -n 4 python -m isira_mpi.gallery network 100000 graph.tsv`."""

from __future__ import annotations

import argparse
import sys
from contextlib import ExitStack

from .errors import IsiraError
from .parallel import runtime

SLAB_VERTICES = 1 << 16


def _write(name: str, total: int, path: str, seed: int) -> None:
    import numpy as np
    from mpi4py import MPI

    from .graph.gallery import GENERATORS
    from .parallel.team import Team
    from .results.atomic import check_writable, replacing

    with Team(MPI.COMM_WORLD) as team, ExitStack() as stack:
        team.on_root(lambda: check_writable(path))
        if team.rank == 0:
            file = stack.enter_context(replacing(path))
        for round_start in range(0, total, SLAB_VERTICES * team.size):
            start = round_start + SLAB_VERTICES * team.rank
            edges = np.column_stack(GENERATORS[name](np.arange(start, min(start + SLAB_VERTICES, total)), total, seed))
            for text in team.gather("%d\t%d\n" * len(edges) % tuple(edges.ravel().tolist())):
                file.write(text.encode())


def _main() -> int:
    parser = argparse.ArgumentParser(prog="python -m isira_mpi.gallery", description="Write a generated graph.")
    parser.add_argument("name", choices=("network", "planted", "grid"))
    parser.add_argument("vertices", type=int)
    parser.add_argument("file")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.vertices < 10:
        parser.error("at least 10 vertices are needed")
    try:
        runtime.start()
        runtime.check_launcher()
        _write(arguments.name, arguments.vertices, arguments.file, arguments.seed)
    except IsiraError as error:
        if runtime.announced_job()[1] == 0:
            print(f"isira_mpi: error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(_main())
