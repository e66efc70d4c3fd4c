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
from ..options import CHOICES, DEFAULTS, Options, flag_of
from ..reference import SECTIONS, Option
from ..spelling import SWITCHES

EXAMPLES = """examples:
  isira-mpi -n 2 graph.tsv
  mpiexec -n 2 python -m isira_mpi graph.tsv
  python -m isira_mpi graph.tsv -k 20 --laplacian normalized -o result.npz
  python -m isira_mpi graph.tsv --clusters 4 -o clusters.csv --plot spectrum.png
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
    groups = {title: parser.add_argument_group(title) for title in (*SECTIONS, "about")}
    groups["the problem"].add_argument(
        "graphs",
        nargs="*",
        metavar="GRAPH",
        help="a file, an archive, a folder or several parts; without one, a generated network",
    )
    for title, options in SECTIONS.items():
        for option in options:
            flags = filter(None, (option.short, flag_of(option.name)))
            groups[title].add_argument(*flags, help=option.meaning_and_default.replace("%", "%%"), **_settings(option))
    groups["results"].add_argument("--json", action="store_true", help="print one JSON object in place of the table")
    groups["results"].add_argument("--quiet", action="store_true", help="print no progress")
    groups["about"].add_argument("-h", "--help", action="store_true", help="show this text")
    groups["about"].add_argument("--version", action="store_true", help="show the version")
    return parser


def _settings(option: Option) -> dict[str, Any]:
    if option.name in SWITCHES:
        return {"action": "store_true" if DEFAULTS[option.name] is False else argparse.BooleanOptionalAction}
    return {"type": option.parse, "choices": CHOICES.get(option.name), "metavar": option.value or "NAME"}
