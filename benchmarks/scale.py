"""Time and memory from file to file, on a generated network of the paper's largest size and on a tenth of it."""

from __future__ import annotations

import argparse
import sys

from .jobs import RESULTS, graph_file, markdown_table, median_report


def row(vertices: int, ranks: int) -> list[object]:
    output = RESULTS / "scale.npz"
    report = median_report(graph_file(f"network:{vertices}"), ranks, 1, output=str(output))
    output.unlink()
    print(f"{vertices:,} vertices on {ranks} ranks: {report['seconds']['total']:.0f} s", file=sys.stderr)
    nonzeros, seconds, peaks = vertices + 2 * report["graph"]["edges"], report["seconds"], report["peak_memory_mb"]
    return [
        f"{vertices:,}",
        f"{nonzeros:,}",
        ranks,
        report["iterations"]["inner"],
        " + ".join(f"{seconds[part]:.1f}" for part in ("read", "setup", "solve")),
        f"{1e6 * seconds['total'] / nonzeros:.1f}",
        f"{max(peaks):.0f}",
        f"{sum(peaks):.0f}",
        f"{1e6 * sum(peaks) / nonzeros:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=3_200_000)
    vertices = parser.parse_args().vertices
    head = ["vertices", "nonzeros", "ranks", "applications", "read + setup + solve, s", "µs per nonzero"]
    head += ["MB, largest rank", "MB, all ranks", "bytes per nonzero"]
    print(markdown_table([head, row(vertices // 10, 2), *(row(vertices, ranks) for ranks in (2, 8, 1))]))


if __name__ == "__main__":
    main()
