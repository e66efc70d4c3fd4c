"""The work, messages and bytes of a whole solve, reading and set-up included.

Open MPI's monitoring counts the messages, those inside collectives too.
"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from .jobs import graph_parser, markdown_table, probe, short_name


def row(path: Path, ranks: int, laplacian: str) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            OMPI_MCA_pml="ob1,monitoring",
            OMPI_MCA_pml_monitoring_enable="1",
            OMPI_MCA_pml_monitoring_enable_output="3",
            OMPI_MCA_pml_monitoring_filename=f"{folder}/rank",
        )
        report = probe("counts", path, laplacian, ranks=ranks)
        lines = [line.split() for file in Path(folder).iterdir() for line in file.read_text().splitlines()]
    # E SENDER RECEIVER n bytes m msgs sent
    sent = [[int(words[at]) for at in (1, 3, 5)] for words in lines if words[:1] == ["E"]]
    if not sent:
        sys.exit("no message was counted: this needs two ranks or more, and Open MPI with its monitoring component")
    senders, volumes, messages = np.transpose(sent)
    return [
        short_name(path),
        ranks,
        f"{report['iterations']['products']:,} + {report['iterations']['inner']:,}",
        f"{report['partition']['ghost_rows']:,}",
        f"{report['partition']['imbalance']:.2f}",
        f"{volumes.sum() / 1e6:,.0f}",
        f"{np.bincount(senders, volumes).max() / 1e6:,.0f}",
        f"{messages.sum() / ranks:,.0f}",
        f"{report['reductions']:,}",
        f"{report['alone']:.2f}",
    ]


def main() -> None:
    parser = graph_parser(__doc__)
    parser.add_argument("--ranks", default="2,4,8,16", help="default: %(default)s")
    parser.add_argument("--laplacian", default="combinatorial", help="default: %(default)s")
    arguments = parser.parse_args()
    head = ["graph", "ranks", "products + applications", "ghost rows", "imbalance", "MB in all", "MB, busiest rank"]
    head += ["messages per rank", "reductions", "rank 0 alone, s"]
    counts = list(map(int, arguments.ranks.split(",")))
    rows = [row(path, ranks, arguments.laplacian) for path in arguments.graphs for ranks in counts]
    print(markdown_table([head, *rows]))


if __name__ == "__main__":
    main()
