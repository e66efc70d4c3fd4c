"""The paper's experiment on the choice of the trimmed vertex."""

from __future__ import annotations

from .jobs import CORES, graph_parser, markdown_table, median_report, probe, short_name, solving_seconds


def main() -> None:
    parser = graph_parser(__doc__)
    parser.add_argument("--preconditioner", default="auto")
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    rows: dict[str, list[str]] = {}
    for path in arguments.graphs:
        for choice, label in probe("trimming_choices", path, ranks=1).items():
            report = median_report(
                path, CORES, arguments.repeats, trim_vertex=label, preconditioner=arguments.preconditioner
            )
            rows.setdefault(choice, [choice]).append(
                f"{report['iterations']['inner']} ({solving_seconds(report):.1f} s)"
            )
    print(markdown_table([["applications (time)", *map(short_name, arguments.graphs)], *rows.values()]))


if __name__ == "__main__":
    main()
