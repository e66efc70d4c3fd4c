"""Time and work on 1, 2 and 8 ranks."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .jobs import graph_parser, markdown_table, median_report, short_name, solving_seconds


def column(path: Path, repeats: int) -> dict[str, str]:
    # Runs alternate, so that a machine whose speed drifts slows both rank counts alike.
    pairs = [(median_report(path, 1, 1), median_report(path, 2, 1)) for _ in range(repeats)]
    alone, shared = np.array([[solving_seconds(report) for report in pair] for pair in pairs]).T
    (one, two), eight = pairs[0], median_report(path, 8, 1)
    return {
        "seconds on 1 rank": f"{np.median(alone):.1f}",
        "on 2 ranks": f"{np.median(shared):.1f}",
        "speed-up": f"{np.median(alone / shared):.2f}",
        "applications of the preconditioner, on 1 rank": str(one["iterations"]["inner"]),
        "applications on 2": str(two["iterations"]["inner"]),
        "applications on 8": str(eight["iterations"]["inner"]),
        "the guard's, on 2": str(two["iterations"]["guard"]),
    }


def main() -> None:
    parser = graph_parser(__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    columns = [column(path, arguments.repeats) for path in arguments.graphs]
    rows = [[title, *(each[title] for each in columns)] for title in columns[0]]
    print(markdown_table([["", *map(short_name, arguments.graphs)], *rows]))


if __name__ == "__main__":
    main()
