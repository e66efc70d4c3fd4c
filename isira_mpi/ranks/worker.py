"""One of the ranks that `eigenpairs(ranks=N)` starts. Its folder is private to the user, and written by the caller."""

from __future__ import annotations

import logging
import pickle
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from .rank import run_as_rank

CALL, GRAPH, ERROR = "call", "graph", "error"
PROGRESS_MARK = "isira_mpi progress: "
RECEIVED: list[int] = []  # the caller passes an interrupt on as SIGUSR1


def part_name(rank: int) -> str:
    return f"part-{rank}"


def _work(folder: Path, comm: Any) -> int:
    from .. import pipeline

    if comm.rank == 0:
        logging.basicConfig(format=PROGRESS_MARK + "%(message)s")
        logging.getLogger("isira_mpi").setLevel(logging.INFO)
    options, petsc_arguments = pickle.loads((folder / CALL).read_bytes())
    graph = None if comm.rank else pickle.loads((folder / GRAPH).read_bytes())
    spectrum = pipeline.run(graph, options, comm, signalled=lambda: bool(RECEIVED), petsc_arguments=petsc_arguments)
    with (folder / part_name(comm.rank)).open("wb") as file:
        pickle.dump(replace(spectrum, _comm=None), file, pickle.HIGHEST_PROTOCOL)
    return 0


def _refuse(folder: Path, error: Exception, speak: bool) -> int:
    if speak:
        (folder / ERROR).write_bytes(pickle.dumps(error))
    return 1


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, lambda number, _: RECEIVED.append(number))
    FOLDER = Path(sys.argv[1])
    sys.exit(run_as_rank(lambda comm: _work(FOLDER, comm), lambda error, speak: _refuse(FOLDER, error, speak)))
