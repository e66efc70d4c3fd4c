"""The command line's arguments."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from .. import __version__
from ..errors import InputError
from ..options import CHOICES, DEFAULTS, SHIFT_RULES, Options

EXAMPLES = """examples:
  isira-mpi -n 2 graph.tsv
  mpiexec -n 2 python -m isira_mpi graph.tsv
  python -m isira_mpi graph.tsv -k 20 --laplacian normalized -o result.npz
  python -m isira_mpi graph.tsv --laplacian regularized --clusters 4 -o clusters.csv --plot spectrum.png
  python -m isira_mpi graph.tsv --checkpoint state --time-limit 3600
  python -m isira_mpi graph.tsv --method slepc -eps_ncv 40

PETSc and SLEPc options, such as -ksp_monitor or -pc_gamg_threshold 0.02, pass through.

exit status:
  0 converged, 2 bad input, 3 stopped short, 4 --compare disagrees, 1 anything else"""
PETSC_OPTION = re.compile(r"-([a-z][a-z0-9]+_\w+|info|help|version)")


@dataclass
class Command:
    graphs: list[str]
    options: Options
    petsc_arguments: list[str]
    json: bool
    quiet: bool


class Answered(Exception):
    """--help or --version, with the text to print."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see --help")


def parse(arguments: Sequence[str]) -> Command:
    own, petsc = _separate_petsc(arguments)
    parser = _build_parser()
    given = vars(parser.parse_intermixed_args(own))
    if given.pop("help", False):
        raise Answered(parser.format_help().rstrip())
    if given.pop("version", False):
        raise Answered(f"isira_mpi {__version__}")
    graphs, json, quiet = given.pop("graphs", []), given.pop("json", False), given.pop("quiet", False)
    return Command(graphs, Options.of(**given), petsc, json, quiet)


def _separate_petsc(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    own: list[str] = []
    petsc: list[str] = []
    awaiting = ""  # the PETSc option that may take the next word as its value
    for word in arguments:
        is_option = bool(PETSC_OPTION.fullmatch(word))
        # `-ksp_monitor graph.tsv` must not make the graph a log file.
        is_value = (
            awaiting and not re.match(r"--|-[a-z]", word) and (awaiting.endswith("_file") or not os.path.exists(word))
        )
        (petsc if is_option or is_value else own).append(word)
        awaiting = word if is_option else ""
    return own, petsc


def _shift(text: str) -> str | float:
    return text if text in SHIFT_RULES else float(text)


_shift.__name__ = "shift"


def _build_parser() -> _Parser:
    parser = _Parser(
        prog="python -m isira_mpi",
        usage="isira-mpi [-n RANKS] [--hostfile FILE] [GRAPH ...] [OPTIONS]\n"
        "       [mpiexec -n RANKS] %(prog)s [GRAPH ...] [OPTIONS]",
        description="Find the smallest positive eigenvalues and eigenvectors of a graph's Laplacian.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        add_help=False,
        allow_abbrev=False,
    )
    group = parser.add_argument_group("the problem")

    def add(flag: str, text: str, *aliases: str, **settings: Any) -> None:
        name = flag.lstrip("-").replace("-", "_")
        default = DEFAULTS.get(name)
        if name in CHOICES:
            settings |= {"choices": CHOICES[name], "metavar": "NAME"}
            text = f"{text}: {', '.join(CHOICES[name])}"
        if not settings:
            settings["action"] = "store_true"
        elif default is not None:
            text += f" (default {default})"
        group.add_argument(*aliases, flag, help=text, **settings)

    group.add_argument(
        "graphs",
        nargs="*",
        metavar="GRAPH",
        help="a file, an archive, a folder or several parts; without one, a generated network",
    )
    add("-k", "how many positive eigenvalues, counted with multiplicity", type=int)
    add("--laplacian", "which Laplacian")
    add("--mass", "solve L x = lambda M x, with the masses in this file of labels and numbers", metavar="FILE")
    add("--tau", "what the regularized Laplacian adds to each degree (default: the mean degree)", type=float)
    add("--largest-component", "keep only the largest component")
    add("--tol", "the residual to reach, relative to the typical edge weight", type=float)
    add("--seed", "fixes all random choices", type=int)

    group = parser.add_argument_group("reading the graph")
    add("--format", "recognised by content unless named")
    add("--unweighted", "ignore weights")
    add("--symmetrize", "how the weights of an edge's two directions combine")
    add("--loops", "whether loops count in the degrees")
    add("--negative", "what a negative weight means (default: refuse, but keep for a mesh or a Laplacian)")
    add("--vertices", "the labels are 0 to N - 1, whether or not each has an edge", type=int, metavar="N")
    add("--columns", "columns by name, or by number from 1", metavar="SOURCE,TARGET[,WEIGHT]")
    add("--header", "whether the first row names the columns", action=argparse.BooleanOptionalAction)
    add("--delimiter", "tab, space, comma, semicolon or one character", metavar="CHAR")
    add("--decimal", "the decimal mark")
    add("--comments", "the characters that begin comment lines (default #%%)", metavar="CHARS")
    add("--encoding", "the text encoding, such as cp1251", metavar="NAME")
    add("--member", "the graph's file in an archive or folder, or its sheet or variable", metavar="NAME")

    group = parser.add_argument_group("results")
    add("--output", "write one row for each vertex to a .npz, .tsv or .csv file", "-o", metavar="PATH")
    add("--clusters", "spectral clustering into K clusters", type=int, metavar="K")
    add("--plot", "draw the spectrum, the convergence and the embedding (.png, .svg, .pdf)", metavar="FILE")
    add("--json", "print one JSON object in place of the table")
    add("--quiet", "print no progress")
    add("--compare", "also solve with SLEPc Krylov-Schur, and report the agreement")
    add("--compare-time-limit", "give up the cross-check after this long", type=float, metavar="SECONDS")

    group = parser.add_argument_group("long runs")
    add("--start", "begin from an earlier result's vectors, for a graph that has changed a little", metavar="RESULT")
    add("--time-limit", "stop after this long, keeping the converged pairs", type=float, metavar="SECONDS")
    add("--max-iterations", "stop after this many outer steps", type=int, metavar="N")
    add("--checkpoint", "save progress in this folder, and resume from it", metavar="DIR")
    add("--checkpoint-interval", "the longest time between saves", type=float, metavar="SECONDS")

    group = parser.add_argument_group("the solver")
    add("--method", "iSIRA or a baseline")
    add("--inner", "the inner solve; ksp is the MatShell under a PETSc KSP")
    add("--preconditioner", "for the inner solve")
    add(
        "--block-size",
        "vectors expanded in each outer step; 1 is the paper's loop (default: automatic)",
        type=int,
        metavar="B",
    )
    add("--trim-vertex", "the vertex to trim (default: the one of largest degree)", metavar="LABEL")
    add("--delta", "how far converged eigenvalues are moved up (default: 100 times the current one)", type=float)
    add("--sigma", "the shift: auto, paper (the second Ritz value, with MINRES) or a number", type=_shift)
    add(
        "--basis-size",
        "the largest search space (default: automatic, or 14 with --block-size 1)",
        "-m",
        type=int,
        metavar="M",
    )
    add("--restart-size", "the Ritz vectors kept at a restart (default M/2)", "-q", type=int, metavar="Q")
    add("--inner-tol", "the relative tolerance of the inner solve (default: automatic)", type=float, metavar="TOL")

    group = parser.add_argument_group("about")
    add("--help", "show this text", "-h")
    add("--version", "show the version")
    return parser
