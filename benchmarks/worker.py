"""One process of the side-by-side run: `prepare GRAPH EDGES`, or `CONTENDER EDGES K SECONDS OUTPUT`."""

from __future__ import annotations

import signal
import sys
import time

import numpy as np

from isira_mpi.parallel import runtime


def prepare(graph_path: str, edges_path: str) -> None:
    """Store the largest component, in units of the typical weight: the peers need a connected graph."""
    import scipy.sparse
    from mpi4py import MPI

    from isira_mpi.formats.reader import read_files
    from isira_mpi.graph.assembly import assemble
    from isira_mpi.graph.components import find_components, largest_component
    from isira_mpi.options import Options
    from isira_mpi.parallel.team import Team

    with Team(MPI.COMM_SELF) as team:
        graph = assemble(read_files(team, [graph_path], Options()), "max")
        upper = scipy.sparse.triu(largest_component(graph, find_components(graph)).adjacency).tocoo()
    np.savez(edges_path, sources=upper.row, targets=upper.col, weights=upper.data)


def contend(name: str, edges_path: str, k: int, seconds: float, output: str) -> None:
    from mpi4py import MPI

    from isira_mpi.results.report import peak_memory_bytes

    from .contenders import CONTENDERS

    comm = MPI.COMM_WORLD
    solve = CONTENDERS[name].prepare(dict(np.load(edges_path)), k)
    comm.barrier()
    signal.setitimer(signal.ITIMER_REAL, seconds)  # its default action ends the process, even inside a library
    started = time.perf_counter()
    values, rows = solve()
    comm.barrier()
    elapsed = time.perf_counter() - started
    signal.setitimer(signal.ITIMER_REAL, 0)
    memory, parts = comm.reduce(peak_memory_bytes() / 1e6), comm.gather(rows)
    if comm.rank == 0:
        np.savez(output, seconds=elapsed, megabytes=memory, values=values, vectors=np.vstack(parts))


if __name__ == "__main__":
    runtime.start()
    if sys.argv[1] == "prepare":
        prepare(*sys.argv[2:4])
    else:
        contend(sys.argv[1], sys.argv[2], int(sys.argv[3]), float(sys.argv[4]), sys.argv[5])
