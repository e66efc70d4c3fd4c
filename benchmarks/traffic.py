"""Messages, bytes and reductions per inner step, as the difference between a short and a long inner solve.

Open MPI's monitoring counts the messages, those inside collectives too.
"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from isira_mpi.arrays import Array

from .jobs import graph_parser, markdown_table, probe, short_name


def totals(path: Path, ranks: int, steps: int) -> Array:
    """Applications, reductions, bytes and messages of a whole job."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            OMPI_MCA_pml="ob1,monitoring",
            OMPI_MCA_pml_monitoring_enable="1",
            OMPI_MCA_pml_monitoring_enable_output="3",
            OMPI_MCA_pml_monitoring_filename=f"{folder}/rank",
        )
        counts = probe("inner_steps", path, steps, ranks=ranks)
        lines = [line.split() for file in Path(folder).iterdir() for line in file.read_text().splitlines()]
    # E SENDER RECEIVER n bytes m msgs sent
    sent = [(int(words[3]), int(words[5])) for words in lines if words[:1] == ["E"]]
    if not sent:
        sys.exit("this benchmark needs Open MPI with its monitoring component")
    return np.array([counts["applications"], counts["reductions"], *np.sum(sent, axis=0)])


def main() -> None:
    parser = graph_parser(__doc__)
    parser.add_argument("--ranks", default="2,4,8,16", help="default: %(default)s")
    arguments = parser.parse_args()
    rows: list[list[object]] = [["graph", "ranks", "messages per rank", "kB per rank", "kB in all", "reductions"]]
    for path in arguments.graphs:
        for ranks in map(int, arguments.ranks.split(",")):
            extra = totals(path, ranks, 12) - totals(path, ranks, 2)
            reductions, volume, messages = extra[1:] / extra[0]
            figures = messages / ranks, volume / ranks / 1e3, volume / 1e3, reductions
            rows.append([short_name(path), ranks, *(f"{figure:,.0f}" for figure in figures)])
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
