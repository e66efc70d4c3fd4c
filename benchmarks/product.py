"""The product with sixteen vectors, against the product with one and against the memory's measured bandwidth."""

from __future__ import annotations

from .jobs import CORES, graph_parser, markdown_table, probe, short_name


def main() -> None:
    rows = [["graph", "16 vectors, ms", "in single products", "GB/s moved", "GB/s of a plain stream"]]
    for path in graph_parser(__doc__).parse_args().graphs:
        found = probe("products", path, ranks=CORES)
        figures = 1e3 * found["panel"], found["panel"] / found["single"], found["bytes"] / found["panel"] / 1e9
        rows.append([short_name(path), *(f"{figure:.1f}" for figure in (*figures, found["bandwidth"] / 1e9))])
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
