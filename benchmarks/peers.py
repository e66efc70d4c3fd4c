"""Runs isira_mpi and its peers side by side, checks every answer in one way, and writes a table and a plot."""

from __future__ import annotations

import argparse
import hashlib
import importlib.util
import json
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np

from .contenders import CONTENDERS, laplacian_of
from .jobs import CORES, RESULTS, graph_parser, markdown_table, output_of, run_python, short_name

Record = dict[str, Any]
Records = dict[str, Record]
RESIDUAL_ALLOWED = 1e-6  # a hundred times the tolerance, since stopping tests differ


def measure(name: str, edges: Path, k: int, cap: float, gigabytes: float) -> Record:
    contender, output = CONTENDERS[name], edges.with_suffix(".answer.npz")
    ranks, threads = (CORES, 1) if contender.distributed else (1, CORES)
    started = time.monotonic()
    done = run_python(["-m", "benchmarks.worker", name, edges, k, cap, output], ranks, cap + 120, gigabytes, threads)
    if done is None or done.returncode:
        if time.monotonic() - started >= cap:
            return {"outcome": "stopped", "seconds": cap}
        return {"outcome": "failed", "error": done.stderr[-2000:] if done else ""}
    answer = dict(np.load(output))
    output.unlink()
    vectors = answer["vectors"] / np.linalg.norm(answer["vectors"], axis=0)
    products = laplacian_of(dict(np.load(edges))) @ vectors
    values = np.einsum("ij,ij->j", vectors, products)
    # A repeated or constant vector has a small residual too.
    overlap = max(
        np.abs(vectors.T @ vectors - np.eye(k)).max(), np.abs(vectors.mean(axis=0)).max() * len(vectors) ** 0.5
    )
    residual = np.linalg.norm(products - vectors * values, axis=0).max()
    return {
        "outcome": "done" if residual <= RESIDUAL_ALLOWED and overlap < 1e-4 else "inaccurate",
        "seconds": float(answer["seconds"]),
        "megabytes": float(answer["megabytes"]),
        "residual": float(residual),
        "values": sorted(values.tolist()),
    }


def right_answers(records: Records) -> Records:
    """Ritz values are upper bounds, so the lowest that any solver found are the reference."""
    done = {name: record for name, record in records.items() if record["outcome"] == "done"}
    lowest = np.min([record["values"] for record in done.values()] or [[]], axis=0)
    return {name: record for name, record in done.items() if np.allclose(record["values"], lowest, rtol=1e-6, atol=0)}


def fastest_peer(records: Records, cap: float) -> float:
    return min(
        [cap, *(record["seconds"] for name, record in right_answers(records).items() if CONTENDERS[name].is_peer)]
    )


def run_graph(path: Path, arguments: argparse.Namespace) -> Records:
    key = f"{path.name}-{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}"
    edges, store = RESULTS / f"{key}.npz", RESULTS / f"{key}-k{arguments.k}.json"
    if not edges.exists():
        output_of(["-m", "benchmarks.worker", "prepare", path, edges], 1)
    records: Records = json.loads(store.read_text()) if store.exists() else {}
    for name in arguments.solvers.split(","):
        cap, known, is_peer = arguments.cap, records.get(name), CONTENDERS[name].is_peer
        if is_peer and arguments.stop_losers:
            cap = min(cap, max(10, fastest_peer(records, cap)))
        if is_peer and known and not arguments.rerun and (known["outcome"] != "stopped" or known["seconds"] >= cap):
            continue
        runs = [
            measure(name, edges, arguments.k, cap, arguments.memory)
            for _ in range(arguments.repeats if name == "isira" else 1)
        ]
        records[name] = sorted(runs, key=lambda run: run.get("seconds", np.inf))[len(runs) // 2]
        print(path.name, name, cell(name, records), flush=True)
        store.write_text(json.dumps(records, indent=1))
    return records


def cell(name: str, records: Records) -> str:
    record = records.get(name, {"outcome": "not run"})
    if record["outcome"] == "done":
        return f"{record['seconds']:.1f}" if name in right_answers(records) else "wrong values"
    return f"> {record['seconds']:.0f}" if record["outcome"] == "stopped" else str(record["outcome"])


def write_table(results: dict[str, Records], cap: float) -> str:
    rows = [["seconds", *results]]
    rows += [[each.title, *(cell(name, records) for records in results.values())] for name, each in CONTENDERS.items()]
    ours = [right_answers(records).get("isira") for records in results.values()]
    if not all(ours):
        return markdown_table(rows)
    own = [record for record in ours if record]
    ratios = [fastest_peer(records, cap) / mine["seconds"] for records, mine in zip(results.values(), own, strict=True)]
    rows.append(["fastest peer / isira_mpi", *(f"{ratio:.1f}" for ratio in ratios)])
    rows.append(["isira_mpi's MB, all ranks", *(f"{record['megabytes']:.0f}" for record in own)])
    return f"{markdown_table(rows)}\n\nGeometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}"


def write_plot(results: dict[str, Records]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3 + 2.2 * len(results), 3.6), layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True, squeeze=False)[0]
    for axes, (graph, records) in zip(panels, results.items(), strict=True):
        right = right_answers(records)
        colours = [
            "lightgray" if name not in right else "C0" if each.is_peer else "C1" for name, each in CONTENDERS.items()
        ]
        seconds = [records.get(name, {}).get("seconds", 0) for name in CONTENDERS]
        bars = axes.barh([each.title for each in CONTENDERS.values()], seconds, color=colours)
        axes.bar_label(bars, [cell(name, records) for name in CONTENDERS], padding=2)
        axes.set(xlabel="seconds", xlim=(0, 1.4 * max(seconds) or 1), ylim=(len(seconds) - 0.4, -0.6))
        axes.set_title(graph, parse_math=False)
    figure.savefig(RESULTS / "peers.png")


def main() -> None:
    parser = graph_parser(__doc__)
    parser.add_argument("-k", type=int, default=10)
    parser.add_argument("--solvers", default=",".join(CONTENDERS), help="default: %(default)s")
    parser.add_argument("--cap", type=float, default=300, help="seconds for one solver (default %(default)s)")
    parser.add_argument("--memory", type=float, default=16, help="GB for one solver (default %(default)s)")
    parser.add_argument("--stop-losers", action="store_true", help="stop a peer once it is slower than another peer")
    parser.add_argument("--repeats", type=int, default=3, help="runs of isira_mpi, of which the median counts")
    parser.add_argument("--rerun", action="store_true", help="run the peers again, although their results are kept")
    arguments = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    results = {short_name(path): run_graph(path, arguments) for path in arguments.graphs}
    table = write_table(results, arguments.cap)
    (RESULTS / "peers.md").write_text(table + "\n")
    print(table)
    if importlib.util.find_spec("matplotlib"):
        write_plot(results)


if __name__ == "__main__":
    main()
