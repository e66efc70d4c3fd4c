"""What --start saves after a change to a thousandth of the edges."""

from __future__ import annotations

from .jobs import graph_parser, markdown_table, probe, short_name, solving_seconds


def main() -> None:
    rows = [["cold, then warm", "preconditioner", "products with L", "applications", "seconds"]]
    for path in graph_parser(__doc__).parse_args().graphs:
        for laplacian in ("combinatorial", "normalized"):
            reports = probe("warm_start", path, laplacian, ranks=1)
            figures = (
                (each["iterations"]["products"], each["iterations"]["inner"], f"{solving_seconds(each):.1f}")
                for each in reports
            )
            pairs = (f"{cold}, {warm}" for cold, warm in zip(*figures, strict=True))
            rows.append([f"{short_name(path)}, {laplacian}", reports[1]["preconditioner"], *pairs])
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
