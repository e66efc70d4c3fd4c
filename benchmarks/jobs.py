"""Runs a process under caps on time and memory."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from isira_mpi.threads import VARIABLES

CORES = len(os.sched_getaffinity(0))
RESULTS = Path(__file__).parent / "results"


def run_python(
    arguments: Sequence[object], ranks: int, seconds: float, gigabytes: float | None = None, threads: int = 1
) -> subprocess.CompletedProcess[str] | None:
    """None if the time ran out."""

    def cap_memory() -> None:
        if gigabytes:
            resource.setrlimit(resource.RLIMIT_DATA, (int(gigabytes * 1e9 / ranks),) * 2)

    # Open MPI would pin a lone rank, and all its threads, to one core.
    environment = os.environ | dict.fromkeys(VARIABLES, str(threads))
    environment |= {"OMPI_MCA_hwloc_base_binding_policy": "none"} if threads > 1 else {}
    words = ["mpiexec", "-n", str(ranks), sys.executable, *map(str, arguments)]
    pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, env=environment, text=True, preexec_fn=cap_memory, **pipes) as job:
        try:
            out, err = job.communicate(timeout=seconds)
        except subprocess.TimeoutExpired:
            job.terminate()
            job.communicate()
            return None
    return subprocess.CompletedProcess(words, job.returncode, out, err)


def output_of(arguments: Sequence[object], ranks: int, seconds: float = 3600) -> str:
    """For jobs that must succeed."""
    done = run_python(arguments, ranks, seconds)
    if done is None or done.returncode:
        sys.exit(f"{' '.join(map(str, arguments))} failed: {done.stderr if done else 'out of time'}")
    return done.stdout


def solver_report(arguments: Sequence[object], ranks: int) -> dict[str, Any]:
    return dict(json.loads(output_of(["-m", "isira_mpi", "--json", *arguments], ranks)))


def graph_file(name: str) -> Path:
    """A path, or a generated graph written as `network:100000`."""
    kind, _, size = name.partition(":")
    if Path(name).exists() or not size.isdigit():
        return Path(name)
    path = RESULTS / f"{kind}-{size}.tsv"
    if not path.exists():
        RESULTS.mkdir(exist_ok=True)
        output_of(["-m", "isira_mpi.gallery", kind, size, path], CORES)
    return path


def markdown_table(rows: Sequence[Sequence[object]]) -> str:
    head, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])
