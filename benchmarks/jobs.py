"""Runs a process under caps on time and memory."""

from __future__ import annotations

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from isira_mpi.blas import VARIABLES

from .graphs import KINDS

CORES = len(os.sched_getaffinity(0))
RESULTS = Path(os.environ.get("ISIRA_BENCHMARK_RESULTS", Path(__file__).parent / "results"))


def run_python(
    arguments: Sequence[object],
    ranks: int,
    seconds: float,
    gigabytes: float | None = None,
    threads: int = 1,
    checkout: Path | None = None,
) -> subprocess.CompletedProcess[str] | None:
    """With several threads it is a plain process. None if the time ran out."""

    def cap_memory() -> None:
        if gigabytes:
            resource.setrlimit(resource.RLIMIT_DATA, (int(gigabytes * 1e9 / ranks),) * 2)

    environment = os.environ | dict.fromkeys(VARIABLES, str(threads))
    if checkout:
        environment["ISIRA_EARLIER"] = str(checkout)
    words = [*(["mpiexec", "-n", str(ranks)] if threads == 1 else []), sys.executable, *map(str, arguments)]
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


def probe(name: str, *arguments: object, ranks: int) -> Any:
    return json.loads(output_of(["-m", "benchmarks.probes", name, *arguments], ranks))


def median_report(path: Path, ranks: int, repeats: int, **options: object) -> dict[str, Any]:
    """Of several solves of the largest component, the one whose time is the median."""
    settings = json.dumps({"largest_component": True} | options)
    reports = [probe("solve", path, settings, ranks=ranks) for _ in range(repeats)]
    return dict(sorted(reports, key=solving_seconds)[repeats // 2])


def solving_seconds(report: dict[str, Any]) -> float:
    return float(report["seconds"]["setup"] + report["seconds"]["solve"])


def take_turns(calls: Mapping[str, Callable[[], Any]], repeats: int) -> tuple[dict[str, float], dict[str, Any]]:
    """Each call's median seconds in this process, and its last result."""
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    results = {}
    for _ in range(repeats):
        for name, call in calls.items():
            started = time.perf_counter()
            results[name] = call()
            seconds[name].append(time.perf_counter() - started)
    return {name: statistics.median(each) for name, each in seconds.items()}, results


def graph_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("graphs", nargs="+", type=graph_file, help="files, or generated graphs such as network:100000")
    return parser


def short_name(path: Path) -> str:
    return path.name.split(".")[0]


def graph_file(name: str) -> Path:
    """A path, or a generated graph written as `network:100000`."""
    kind, _, size = name.partition(":")
    if Path(name).exists() or not size.isdigit():
        return Path(name)
    path = RESULTS / f"{kind}-{size}.{'npz' if kind in KINDS else 'tsv'}"
    RESULTS.mkdir(exist_ok=True)
    if not path.exists() and kind in KINDS:
        scipy.sparse.save_npz(path, KINDS[kind](int(size), np.random.default_rng(0)), compressed=False)
    elif not path.exists():
        output_of(["-m", "isira_mpi.gallery", kind, size, path], CORES)
    return path


def markdown_table(rows: Sequence[Sequence[object]]) -> str:
    head, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])
