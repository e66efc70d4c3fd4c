"""Messages and bytes of a whole solve, reading and set-up included.

Open MPI's monitoring counts the messages, those inside collectives too.
"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from .jobs import graph_parser, markdown_table, run_python, short_name


def totals(path: Path, ranks: int, checkout: Path | None) -> tuple[int, int]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            OMPI_MCA_pml="ob1,monitoring",
            OMPI_MCA_pml_monitoring_enable="1",
            OMPI_MCA_pml_monitoring_enable_output="3",
            OMPI_MCA_pml_monitoring_filename=f"{folder}/rank",
        )
        program = "import sys, benchmarks, isira_mpi; isira_mpi.eigenpairs(sys.argv[1])"
        done = run_python(["-c", program, path], ranks, 3600, checkout=checkout)
        lines = [line.split() for file in Path(folder).iterdir() for line in file.read_text().splitlines()]
    # E SENDER RECEIVER n bytes m msgs sent
    sent = [(int(words[3]), int(words[5])) for words in lines if words[:1] == ["E"]]
    if not sent or done is None or done.returncode:
        sys.exit(f"the solve failed, or this is not Open MPI with its monitoring component: {done and done.stderr}")
    volume, messages = np.sum(sent, axis=0)
    return volume, messages


def main() -> None:
    parser = graph_parser(__doc__)
    parser.add_argument("--ranks", default="2,4,8,16", help="default: %(default)s")
    parser.add_argument("--earlier", type=Path, help="measure this checkout of another release instead")
    arguments = parser.parse_args()
    rows: list[list[object]] = [["graph", "ranks", "messages per rank", "MB in all"]]
    for path in arguments.graphs:
        for ranks in map(int, arguments.ranks.split(",")):
            volume, messages = totals(path, ranks, arguments.earlier)
            rows.append([short_name(path), ranks, f"{messages / ranks:,.0f}", f"{volume / 1e6:,.0f}"])
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
