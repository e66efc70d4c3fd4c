"""One process of the side-by-side run: `prepare GRAPH EDGES`, or `CONTENDER EDGES LAPLACIAN K SECONDS OUTPUT`."""

from __future__ import annotations

import re
import signal
import sys
import time
from pathlib import Path

import numpy as np

from isira_mpi.parallel import runtime


def prepare(graph_path: str, edges_path: str) -> None:
    """Store the largest component, in units of the typical weight: the peers need a connected graph."""
    import scipy.sparse
    from mpi4py import MPI

    from isira_mpi.parallel.communicator import Communicator

    from .probes import connected_graph

    with Communicator(MPI.COMM_SELF) as comm:
        upper = scipy.sparse.triu(connected_graph(comm, graph_path).subgraph.rows).tocoo()
    np.savez(edges_path, sources=upper.row, targets=upper.col, weights=upper.data)


def contend(name: str, edges_path: str, laplacian: str, k: int, seconds: float, output: str) -> None:
    from mpi4py import MPI

    from .contenders import CONTENDERS, Task

    comm = MPI.COMM_WORLD
    solve = CONTENDERS[name].prepare(Task(dict(np.load(edges_path)), laplacian, k))
    comm.barrier()
    signal.setitimer(signal.ITIMER_REAL, seconds)  # its default action ends the process, even inside a library
    started = time.perf_counter()
    rows = solve()
    comm.barrier()
    elapsed = time.perf_counter() - started
    signal.setitimer(signal.ITIMER_REAL, 0)
    # Read here, since the checkout of --earlier may lack our own way to do so.
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    memory, parts = comm.reduce(int(peak[0]) * 1024 / 1e6), comm.gather(rows)
    if comm.rank == 0:
        np.savez(output, seconds=elapsed, megabytes=memory, vectors=np.vstack(parts))


if __name__ == "__main__":
    runtime.start()
    if sys.argv[1] == "prepare":
        prepare(*sys.argv[2:4])
    else:
        contend(sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4]), float(sys.argv[5]), sys.argv[6])
