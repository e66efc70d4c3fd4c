"""A plain call on several threads: how long it holds the interpreter's lock, and what that allows on more cores."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from .jobs import graph_parser, markdown_table

SAMPLES_PER_SECOND = 100
CALL = """
import json, sys, isira_mpi, scipy.sparse
spectrum = isira_mpi.eigenpairs(scipy.sparse.load_npz(sys.argv[1]), threads=int(sys.argv[2]))
print(json.dumps(spectrum.report), file=sys.stderr)
"""


def measured(path: Path, threads: int) -> tuple[float, float, float]:
    """The seconds, those in which a thread held the lock, and the megabytes."""
    with tempfile.NamedTemporaryFile("r") as samples:
        sampler = ["py-spy", "record", "--gil", "--nonblocking", "-r", str(SAMPLES_PER_SECOND), "-f", "raw"]
        words = [*sampler, "-o", samples.name, "--", sys.executable, "-W", "ignore", "-c", CALL, path, str(threads)]
        done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=3600)
        stacks = [line.rsplit(" ", 1) for line in samples if "importlib" not in line and "load_npz" not in line]
    report = json.loads(next(line for line in done.stderr.splitlines() if line.startswith("{")))
    locked = sum(int(count) for _, count in stacks) / SAMPLES_PER_SECOND
    return report["seconds"]["total"], locked, report["peak_memory_mb"][0]


def main() -> None:
    parser = graph_parser(f"{__doc__} The graphs must be .npz files, as clouds:1000000 is.")
    parser.add_argument("--threads", default="1,2,8,16", help="beginning with 1; default %(default)s")
    arguments = parser.parse_args()
    for path in arguments.graphs:
        runs = {threads: measured(path, threads) for threads in map(int, arguments.threads.split(","))}
        alone, serial, _ = runs[1]
        rows = [["threads", "seconds here", "with the lock", "MB", "projected speed-up"]]
        for threads, (seconds, locked, megabytes) in runs.items():
            projected = alone / (locked + (alone - serial) / threads)
            rows.append([str(threads), f"{seconds:.1f}", f"{locked:.1f}", f"{megabytes:,.0f}", f"{projected:.1f}"])
        print(markdown_table(rows))


if __name__ == "__main__":
    main()
