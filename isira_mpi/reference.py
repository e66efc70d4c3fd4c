"""What each option means: the one source of `--help`, of `help(eigenpairs)` and of docs/options.md.

`python -m isira_mpi.reference` prints that page.
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .options import CHOICES, DEFAULTS, MAX_CLUSTERS, SHIFT_RULES, flag_of
from .spelling import SWITCHES


def shift(text: str) -> str | float:
    return text if text in SHIFT_RULES else float(text)


def count_or_auto(text: str) -> str | int:
    return text if text == "auto" else int(text)


@dataclass(frozen=True)
class Option:
    name: str
    text: str
    value: str | None = None  # the placeholder for its value
    parse: Callable[[str], Any] = str
    short: str | None = None

    @property
    def meaning(self) -> str:
        return self.text + (f": {', '.join(CHOICES[self.name])}" if self.name in CHOICES else "")

    @property
    def meaning_and_default(self) -> str:
        default = DEFAULTS[self.name]
        return self.meaning + ("" if default is None or self.name in SWITCHES else f" (default {default})")


SECTIONS = {
    "the problem": (
        Option("k", "how many positive eigenvalues, with multiplicity; all of them if there are fewer", "K", int),
        Option(
            "laplacian",
            "which Laplacian, or given if the matrix is the operator "
            "(default: combinatorial, but auto if clusters are asked for)",
        ),
        Option("mass", "solve L x = lambda M x, with these masses of the vertices", "FILE"),
        Option("potential", "add M times this number at each vertex to the Laplacian's diagonal", "FILE"),
        Option("dirichlet", "hold the vertices with these labels at zero; the word boundary means a mesh's", "FILE"),
        Option("tau", "what the regularized Laplacian adds to each degree (default: the mean degree)", "TAU", float),
        Option("largest_component", "keep only the largest component; otherwise each gives one zero eigenvalue"),
        Option("tol", "the residual to reach, relative to the typical edge weight", "TOL", float),
        Option("seed", "fixes all random choices", "SEED", int),
    ),
    "reading the graph": (
        Option("format", "recognised by content unless named"),
        Option("unweighted", "ignore weights"),
        Option("bipartite", "whether an edge's two ends, or a matrix's rows and columns, are two kinds of vertex"),
        Option("symmetrize", "how the weights of an edge's two directions combine (default: max)"),
        Option("loops", "whether loops count in the degrees (default: drop)"),
        Option("negative", "what a negative weight means (default: refuse, but keep for a mesh or a Laplacian)"),
        Option("vertices", "the labels are 0 to N - 1, whether or not each has an edge", "N"),
        Option("columns", "columns by name, or by number from 1", "SOURCE,TARGET[,WEIGHT]"),
        Option("header", "whether the first row names the columns"),
        Option("delimiter", "tab, space, comma, semicolon or one character", "CHAR"),
        Option("decimal", "the decimal mark"),
        Option("comments", "the characters that begin comment lines (default #%)", "CHARS"),
        Option("encoding", "the text encoding, such as cp1251", "NAME"),
        Option("member", "the graph's file in an archive or folder, or its sheet or variable", "NAME"),
    ),
    "results": (
        Option("output", "write one row for each vertex to a .npz, .tsv or .csv file", "PATH", short="-o"),
        Option("preamble", "put the report in the first line of a .tsv or .csv file, and not in NAME.json beside it"),
        Option("clusters", "spectral clustering into K clusters; auto chooses their number", "K", count_or_auto),
        Option("max_clusters", f"the most clusters that auto may choose (default {MAX_CLUSTERS})", "K", int),
        Option("plot", "draw the spectrum, the convergence and the embedding (.png, .svg, .pdf)", "FILE"),
        Option("compare", "also solve with SLEPc Krylov-Schur, and report the agreement"),
        Option("compare_time_limit", "give up the cross-check after so many seconds", "SECONDS", float),
    ),
    "long runs": (
        Option("start", "begin from an earlier result's vectors, for a graph that has changed a little", "RESULT"),
        Option(
            "threads",
            "threads to use outside mpiexec. Default: all cores or OMP_NUM_THREADS, but fewer for a small graph",
            "N",
            int,
        ),
        Option("time_limit", "stop after so many seconds, keeping the converged pairs", "SECONDS", float),
        Option("max_iterations", "stop after this many outer steps", "N", int),
        Option("checkpoint", "save progress in this folder, and resume from it", "DIR"),
        Option("checkpoint_interval", "the most seconds between saves", "SECONDS", float),
    ),
    "the solver": (
        Option("method", "iSIRA or a baseline"),
        Option("inner", "the inner solve; ksp is the MatShell under a PETSc KSP"),
        Option("preconditioner", "for the inner solve"),
        Option("block_size", "vectors expanded in each step; 1 is the paper's loop (default: automatic)", "B", int),
        Option("trim_vertex", "the vertex to trim (default: the one of largest degree)", "LABEL"),
        Option("delta", "how far converged values are moved up (default: 100 times the current one)", "DELTA", float),
        Option("sigma", "the shift: auto, paper (the second Ritz value, with MINRES) or a number", "SIGMA", shift),
        Option("basis_size", "the largest search space (default: automatic, or 14 with a block of 1)", "M", int, "-m"),
        Option(
            "restart_size",
            "the Ritz vectors kept at a restart (default: one block, or half of a fixed space)",
            "Q",
            int,
            "-q",
        ),
        Option("inner_tol", "the relative tolerance of the inner solve (default: automatic)", "TOL", float),
    ),
}
PAGE_HEAD = """# Options

`--help` and `help(isira_mpi.eigenpairs)` show this list too, and `python -m isira_mpi.reference` writes it.
[Formats](formats.md) has the details of reading, [Results](results.md) of the files, and [The method](method.md) of the
Laplacians and the solver. The command also takes `--json`, `--quiet`, `--version`, and
[`-n` and `--hostfile`](usage.md#the-command).
"""


def python_help() -> str:
    lines = []
    for title, options in SECTIONS.items():
        lines.append(f"\n{title.capitalize()}:")
        for option in options:
            lines.append(f"    {option.name}={DEFAULTS[option.name]!r}")
            lines.append(textwrap.indent(textwrap.fill(option.meaning, 100), " " * 8))
    return "\n".join(lines)


def page() -> str:
    lines = [PAGE_HEAD]
    for title, options in SECTIONS.items():
        lines += [f"## {title.capitalize()}\n", "| command | Python | meaning |", "|---|---|---|"]
        for option in options:
            flags = [option.short, f"{flag_of(option.name)} {option.value or ''}".strip()]
            if option.name in SWITCHES and DEFAULTS[option.name] is not False:
                flags.append(flag_of("no_" + option.name))
            lines.append(f"| `{'`, `'.join(filter(None, flags))}` | `{option.name}` | {option.meaning_and_default} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
