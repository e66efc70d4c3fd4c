"""The report as text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

Report = dict[str, Any]


def render(report: Report) -> str:
    sections = [_summary, _eigenvalues, _clusters, _comparison, _costs]
    return "\n\n".join(filter(None, ("\n".join(section(report)) for section in sections)))


def _counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def _summary(report: Report) -> Iterator[str]:
    read, graph = report["input"], report["graph"]
    if read:
        weights = f"weights from column {read['weight_column']!r}" if read["weight_column"] else "unweighted"
        if read["weight_column"] == "cotangents" and read.keys() & {"triangles", "tetrahedra"}:
            weights = "cotangent weights"
        if "rounding" in read:
            weights = f"entries right to a relative {read['rounding']:.0e}"
        masses = {"areas": ", areas as masses", "volumes": ", volumes as masses", "given": ", given masses"}.get(
            read.get("masses"), ""
        )
        masses += ", a potential" * ("potential" in read)
        yield f"input    {read['source']}: {read['format']}, {weights}{masses}"
    if read and "rounding" not in read:
        met = [
            _counted(read[key + "s"], key.replace("_", " "))
            for key in ("loop", "repeat", "zero_weight", "unequal_direction")
        ]
        if read.get("loops_kept"):
            met[0] += " (kept)"
        if "negative_weights" in read:
            fate = {"keep": "kept", "drop": "dropped", "signed": "signed"}[read["negative"]]
            met.append(f"{_counted(read['negative_weights'], 'negative weight')} ({fate})")
        yield f"         found {', '.join(met)}"
    if graph["vertices"]:
        kept = f" (the largest of {read['components']:,})" if "components" in read else ""
        sizes = _counted(graph["vertices"], "vertex", "vertices"), _counted(graph["edges"], "edge")
        zeros = _counted(report["zero_eigenvalues"], "zero eigenvalue")
        held = f", {graph['held']:,} held at zero" if "held" in graph else ""
        link = "so" if report["zero_eigenvalues"] == graph["components"] else "and"
        yield f"graph    {', '.join(sizes)}, {_counted(graph['components'], 'component')}{kept}{held}, {link} {zeros}"
    tau = f" with tau {report['tau']:.6g}" if "tau" in report else ""
    workers = _counted(report["threads"], "thread") if report["threads"] > 1 else _counted(report["ranks"], "rank")
    yield f"solver   {report['method']} on {workers}, {report['laplacian']} Laplacian{tau}"
    if "laplacian_reason" in report:
        yield f"         this Laplacian because {report['laplacian_reason']}"
    if report["preconditioner_detail"]:
        yield f"         preconditioner: {report['preconditioner_detail']}"
    if report.get("preconditioner_reason"):
        yield f"         chosen because {report['preconditioner_reason']}"
    if report.get("block_size"):
        kernels = "compiled kernels (Numba)" if report["kernels"] == "numba" else "NumPy kernels"
        yield f"         block size {report['block_size']}, {kernels}, inner solve in {report['inner_precision']}"
    if ksp := report.get("ksp"):
        inside = "" if ksp["pc"] == "python" else f", which runs PC {ksp['pc']}"
        yield f"         inner solve: PETSc's KSP {ksp['type']} on the MatShell, with a shell PC{inside}"
    if report.get("resumed"):
        yield f"         resumed with {_counted(report['resumed_pairs'], 'pair')} and the saved search space"


def _eigenvalues(report: Report) -> Iterator[str]:
    if report["eigenvalues"]:
        yield f"{'':>4}  {'eigenvalue':>16}  {'residual':>9}"
    for index, (value, residual) in enumerate(zip(report["eigenvalues"], report["residuals"], strict=True), 1):
        yield f"{index:>4}  {value:>16.9e}  {residual:>9.1e}"


def _clusters(report: Report) -> Iterator[str]:
    if clusters := report.get("clusters"):
        each, whole = ("frustration", "frustration") if "frustration" in clusters else ("conductance", "modularity")
        yield f"{'cluster':>7}  {'size':>13}  {each:>11}"
        for index, (size, quality) in enumerate(zip(clusters["sizes"], clusters[each + "s"], strict=True)):
            yield f"{index:>7}  {size:>13,}  {quality:>11.4g}"
        yield f"{whole} {clusters[whole]:.3f}, by {clusters['method']}"
        if "count_reason" in clusters:
            yield f"{len(clusters['sizes'])} clusters because {clusters['count_reason']}"
            return
        if gap := clusters["eigengap"]:
            place = f"after eigenvalue {gap['after']}" if gap["after"] else "before eigenvalue 1"
            yield f"the widest gap, {place}, suggests {gap['clusters']} clusters"
        known = report["zero_eigenvalues"] + len(report["eigenvalues"])
        if whole == "modularity" and known <= len(clusters["sizes"]) < report["graph"]["vertices"]:
            yield f"a larger -k would show the gap after {len(clusters['sizes'])} clusters"


def _comparison(report: Report) -> Iterator[str]:
    if not (other := report.get("comparison")):
        return
    yield f"compared with {other['solver']} ({other['seconds']:.1f} s)"
    if other["finished"]:
        yield f"{'':>4}  {'eigenvalue':>16}  {'residual':>9}  {'difference':>10}  angle between the eigenspaces"
        angles = {
            space["first"]: f"{space['angle']:.1e}"
            + (f" for {space['first']} to {space['last']}" if space["last"] > space["first"] else "")
            + (" (k cuts this group of close values)" if space["cut"] else "")
            for space in other["eigenspaces"]
        }
        rows = zip(other["eigenvalues"], other["residuals"], other["relative_differences"], strict=True)
        for index, (value, residual, difference) in enumerate(rows, 1):
            yield f"{index:>4}  {value:>16.9e}  {residual:>9.1e}  {difference:>10.1e}  {angles.get(index, '')}".rstrip()
    yield other["verdict"]


def _costs(report: Report) -> Iterator[str]:
    steps, seconds = report["iterations"], report["seconds"]
    state = "converged" if report["converged"] else f"PARTIAL ({report['stop_reason']})"
    outer, inner = _counted(steps["outer"], "outer step"), _counted(steps["inner"], "preconditioner application")
    yield f"{state} after {outer} and {inner}"
    if report["peak_memory_mb"]:
        times = ", ".join(f"{name} {seconds[name]:.1f} s" for name in ("read", "setup", "solve", "total"))
        yield f"{times}; peak memory {max(report['peak_memory_mb']):,.0f} MB in one process"
