"""Runs isira_mpi and its peers side by side, checks every answer in one way, and writes a table and a plot."""

from __future__ import annotations

import argparse
import hashlib
import importlib.util
import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .contenders import CONTENDERS, USUAL, Task
from .jobs import CORES, RESULTS, graph_file, markdown_table, output_of, run_python, short_name

Record = dict[str, Any]
Records = dict[str, Record]
RESIDUAL_ALLOWED = 1e-6  # a hundred times the tolerance, since stopping tests differ
RACES = {"call": "SciPy", "isira": "SLEPc"}
USUAL_CASES = (
    "network:100000",
    "network:100000,normalized",
    "clouds:100000,normalized",
    "clouds:100000,normalized,2",
    "clouds:30000,normalized,50",
    "groups:100000,normalized",
    "box:100000,normalized",
    "sheet:100000,normalized",
    "sheet:15000,normalized,300",
    "picture:100000,normalized",
    "grid:10000",
)


@dataclass
class Case:
    path: Path
    laplacian: str = "combinatorial"
    k: int = 10

    @classmethod
    def parse(cls, text: str) -> Case:
        name, laplacian, k = (*text.split(","), "", "")[:3]
        return cls(graph_file(name), laplacian or cls.laplacian, int(k or cls.k))

    @property
    def title(self) -> str:
        return (
            short_name(self.path) + " (n)" * (self.laplacian == "normalized") + f", k = {self.k}" * (self.k != Case.k)
        )


def measure(name: str, case: Case, edges: Path, cap: float, arguments: argparse.Namespace) -> Record:
    contender, output, k = CONTENDERS[name], edges.with_suffix(".answer.npz"), case.k
    ranks, threads = (CORES, 1) if contender.distributed else (1, CORES)
    words, checkout = ["-m", "benchmarks.worker", name, edges, case.laplacian, k, cap, output], arguments.earlier
    started = time.monotonic()
    done = run_python(words, ranks, cap + 120, arguments.memory, threads, checkout if name == "earlier" else None)
    if done is None or done.returncode:
        if time.monotonic() - started >= cap:
            return {"outcome": "stopped", "seconds": cap}
        return {"outcome": "failed", "error": done.stderr[-2000:] if done else ""}
    answer = dict(np.load(output))
    output.unlink()
    vectors = answer["vectors"] / np.linalg.norm(answer["vectors"], axis=0)
    matrix, null = Task(dict(np.load(edges)), case.laplacian, k).matrix_and_null_vector()
    products = matrix @ vectors
    values = np.einsum("ij,ij->j", vectors, products)
    # A repeated or null vector has a small residual too.
    overlap = max(np.abs(vectors.T @ vectors - np.eye(k)).max(), np.abs(null @ vectors).max())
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
    return {
        name: record for name, record in done.items() if np.allclose(record["values"], lowest, rtol=1e-6, atol=1e-14)
    }


def fastest_peer(records: Records, cap: float) -> float:
    return min(
        [cap, *(record["seconds"] for name, record in right_answers(records).items() if CONTENDERS[name].is_peer)]
    )


def run_case(case: Case, arguments: argparse.Namespace) -> Records:
    """The solvers take turns, so that a machine whose speed drifts slows them alike. The median run counts."""
    edges = RESULTS / f"{case.path.name}-{hashlib.sha256(case.path.read_bytes()).hexdigest()[:8]}.npz"
    if not edges.exists():
        output_of(["-m", "benchmarks.worker", "prepare", case.path, edges], 1)
    runs: dict[str, list[Record]] = {name: [] for name in arguments.solvers.split(",")}
    records: Records = {}
    for _ in range(arguments.repeats):
        for name, earlier in runs.items():
            cap = arguments.cap
            if name not in ("isira", "earlier") and "seconds" in records.get("isira", {}):
                cap = min(cap, arguments.stop_losers * max(records["isira"]["seconds"], 0.5))
            if not earlier or records[name]["outcome"] == "done":
                earlier.append(measure(name, case, edges, cap, arguments))
                records[name] = sorted(earlier, key=lambda run: run.get("seconds", np.inf))[(len(earlier) - 1) // 2]
    print(case.title, *(f"{name} {cell(name, records)}" for name in records), sep=" | ", flush=True)
    return records


def cell(name: str, records: Records) -> str:
    record = records.get(name, {"outcome": "not run"})
    if record["outcome"] == "done":
        return (
            f"{record['seconds']:.{1 if record['seconds'] >= 1 else 2}f}"
            if name in right_answers(records)
            else "wrong values"
        )
    return f"> {record['seconds']:.0f}" if record["outcome"] == "stopped" else str(record["outcome"])


def write_table(results: dict[str, Records], cap: float) -> str:
    names = list(next(iter(results.values())))
    rows = [["seconds", *(CONTENDERS[name].title for name in names), "fastest peer / isira_mpi", "isira_mpi's MB"]]
    for title, records in results.items():
        rows.append([title, *(cell(name, records) for name in names), "", ""])
        if ours := right_answers(records).get("isira"):
            stopped = [
                each["seconds"]
                for name, each in records.items()
                if CONTENDERS[name].is_peer and each["outcome"] == "stopped"
            ]
            best = fastest_peer(records, cap)
            least = min([best, *stopped])
            has_peer = least < cap or bool(stopped)
            ratio = f"{'> ' * (least < best or least == cap)}{least / ours['seconds']:.1f}" if has_peer else ""
            rows[-1][-2:] = ratio, f"{ours['megabytes']:.0f}"
    return markdown_table(rows)


def write_plot(results: dict[str, Records]) -> None:
    """For a plain call and for ranks: how many times as fast as the fastest peer, or at least how many."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 1.2 + 0.26 * len(results)), layout="constrained")
    for axes, (ours, library) in zip(figure.subplots(1, 2, sharey=True), RACES.items(), strict=True):
        for place, records in enumerate(results.values()):
            right = right_answers(records)
            peers = [
                (record["seconds"], "" if name in right else "> ")
                for name, record in records.items()
                if CONTENDERS[name].title.startswith(library) and (name in right or record["outcome"] == "stopped")
            ]
            if peers and ours in right:
                ratio = min(peers)[0] / right[ours]["seconds"]
                bar = axes.barh(place, ratio, color="C0" if ratio >= 1 else "C1")
                axes.bar_label(bar, [f"{min(peers)[1]}{ratio:.1f}×"], padding=3)
        axes.axvline(1, color="black", linewidth=0.8)
        axes.set_yticks(range(len(results)), list(results), parse_math=False)
        axes.set(ylim=(len(results) - 0.4, -0.6), xlabel=f"times as fast as {library}'s fastest method")
        axes.set_title(f"{'ranks' if CONTENDERS[ours].distributed else 'a plain call'}, on {CORES} cores")
        axes.margins(x=0.2)
    figure.savefig(RESULTS / "peers.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases",
        nargs="*",
        metavar="GRAPH[,LAPLACIAN[,K]]",
        help="as in clouds:200000,normalized,50; default: one of each kind",
    )
    parser.add_argument("--solvers", default=USUAL, help=f"of {', '.join(CONTENDERS)}; default: %(default)s")
    parser.add_argument("--cap", type=float, default=300, help="seconds for one solver (default %(default)s)")
    parser.add_argument("--memory", type=float, default=16, help="GB for one solver (default %(default)s)")
    parser.add_argument(
        "--stop-losers",
        type=float,
        default=5,
        metavar="F",
        help="stop others at F times our time (default %(default)s)",
    )
    parser.add_argument("--repeats", type=int, default=2, help="turns for each solver (default %(default)s)")
    parser.add_argument("--earlier", type=Path, help="a checkout of another release, for the solver `earlier`")
    arguments = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    results = {case.title: run_case(case, arguments) for case in map(Case.parse, arguments.cases or USUAL_CASES)}
    (RESULTS / "peers.json").write_text(json.dumps(results, indent=1))
    table = write_table(results, arguments.cap)
    (RESULTS / "peers.md").write_text(table + "\n")
    print(table)
    if importlib.util.find_spec("matplotlib"):
        write_plot(results)


if __name__ == "__main__":
    main()
