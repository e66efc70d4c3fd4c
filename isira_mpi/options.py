"""Every option, with its default and its check, grouped by the stage that reads it. reference.py describes each."""

from __future__ import annotations

import codecs
import math
import numbers
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from .errors import InputError

LAPLACIANS = ("combinatorial", "normalized", "random-walk", "regularized")
CHOICES = {
    "laplacian": (*LAPLACIANS, "given", "auto"),
    "method": ("isira", "slepc", "eigs", "ndeigs"),
    "preconditioner": ("auto", "chebyshev", "gamg", "elimination", "cholesky", "jacobi"),
    "inner": ("auto", "ksp"),
    "loops": ("drop", "keep"),
    "negative": ("refuse", "signed", "keep", "drop"),
    "symmetrize": ("max", "mean", "sum"),
    "format": (
        "auto", "edgelist", "indexed", "verbatim", "attributes", "tuples", "dense", "adjlist", "neighbours",
        "edgeindex", "sif", "lgl", "mtx", "metis", "dimacs", "pajek", "gml", "graphml", "gexf", "json",
        "npz", "npy", "petsc", "parquet", "mat", "xlsx", "obj", "off", "ply", "stl",
    ),
    "decimal": ("auto", "point", "comma"),
}  # fmt: skip
SHIFT_RULES = ("auto", "paper")
SMALLEST_INTEGERS = {
    "k": 1, "seed": 0, "block_size": 1, "basis_size": 2, "restart_size": 1, "max_iterations": 0, "max_clusters": 2,
    "vertices": 1, "threads": 1,
}  # fmt: skip
POSITIVE_NUMBERS = ("tol", "tau", "inner_tol", "delta", "time_limit", "compare_time_limit", "checkpoint_interval")
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
MAX_BLOCK_SIZE = 1024
MAX_CLUSTERS = 30  # by default, where their number is chosen
Path = str | os.PathLike[str]


def flag_of(name: str) -> str:
    return "-k" if name == "k" else "--" + name.replace("_", "-")


@dataclass(frozen=True)
class _Group:
    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if value is None and field.default is None:
                continue
            if name in CHOICES:
                self._require(
                    name, isinstance(value, str) and value in CHOICES[name], f"one of {', '.join(CHOICES[name])}"
                )
            elif name in SMALLEST_INTEGERS:
                valid = isinstance(value, numbers.Integral) and int(value) >= SMALLEST_INTEGERS[name]
                self._require(name, valid, f"a whole number of at least {SMALLEST_INTEGERS[name]}")
            elif name in POSITIVE_NUMBERS:
                self._require(name, _is_positive(value), "a positive number")
        self._check()

    def _check(self) -> None:
        """What is particular to the group."""

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise InputError(f"{flag_of(name)} must be {wanted}; got {getattr(self, name)!r}")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(_Group):
    format: str = "auto"
    unweighted: bool = False
    bipartite: bool | None = None
    symmetrize: str | None = None  # max, but not for a matrix that may be no weights
    loops: str | None = None  # drop, likewise
    negative: str | None = None  # keep for a mesh or a Laplacian, and else refuse
    columns: str | Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str = "auto"
    comments: str | None = None
    encoding: str | None = None
    member: str | None = None
    vertices: int | None = None
    laplacian: str | None = None  # as in `ProblemOptions`; `given` says what a matrix is

    def _check(self) -> None:
        for name in ("unweighted", "bipartite", "symmetrize", "loops", "negative") * (self.laplacian == "given"):
            if getattr(self, name):
                raise InputError(f"{flag_of(name)} applies to weights, so it cannot be used with --laplacian given")
        if self.unweighted and self.negative == "signed":
            raise InputError("--unweighted drops the signs too, so it cannot be used with --negative signed. Give ±1")
        self._require("bipartite", self.bipartite in (None, True, False), "True or False")
        valid_delimiter = self.separator is None or (len(self.separator) == 1 and self.separator.isascii())
        self._require("delimiter", valid_delimiter, "tab, space, comma, semicolon or one ASCII character")
        self._require("comments", (self.comments or "").isascii(), "ASCII characters")
        are_columns = self.columns is None or (isinstance(self.columns, Iterable) and len(self.column_list) in (2, 3))
        self._require("columns", are_columns, "SOURCE,TARGET[,WEIGHT]")
        self._require("encoding", is_encoding(self.encoding or "utf-8"), "a text encoding, such as cp1251")

    @property
    def separator(self) -> str | None:
        return None if self.delimiter is None else DELIMITER_NAMES.get(self.delimiter, self.delimiter)

    @property
    def column_list(self) -> list[str]:
        columns = self.columns.split(",") if isinstance(self.columns, str) else self.columns
        return [str(column).strip() for column in (() if columns is None else columns)]


@dataclass(frozen=True, kw_only=True)
class ProblemOptions(_Group):
    k: int = 10
    laplacian: str | None = None  # not named
    mass: Any = None  # a path, an array, a mapping or a diagonal matrix
    potential: Any = None  # likewise
    dirichlet: Any = None  # a path, labels, a mask or "boundary"
    tau: float | None = None
    largest_component: bool = False
    trim_vertex: str | int | None = None
    clusters: int | str | None = None
    max_clusters: int | None = None

    def _check(self) -> None:
        is_count = isinstance(self.clusters, numbers.Integral) and self.clusters >= 2
        self._require("clusters", is_count or self.clusters in (None, "auto"), "auto or a whole number of at least 2")
        self._require("max_clusters", self.max_clusters is None or self.clusters == "auto", "used with --clusters auto")
        if self.laplacian == "auto" and self.clusters is None:
            raise InputError("--laplacian auto chooses by the clusters that it finds, so it needs --clusters")
        laplacian = self.first_laplacian
        if self.clusters and (laplacian == "given" or self.potential is not None or self.dirichlet is not None):
            raise InputError(
                "--clusters groups the vertices of a graph, and cannot be used with --dirichlet, --potential or a "
                "matrix that is the operator. Give the graph's weights alone, with --negative signed if they have signs"
            )
        self._require("tau", self.tau is None or laplacian == "regularized", "used with --laplacian regularized")
        if self.mass is not None and laplacian not in ("combinatorial", "given"):
            raise InputError(f"--mass cannot be used with --laplacian {laplacian}, whose masses are the degrees")

    @property
    def most_clusters(self) -> int:
        return int((self.max_clusters or MAX_CLUSTERS) if self.clusters == "auto" else self.clusters or 0)

    @property
    def is_automatic(self) -> bool:
        return self.laplacian in (None, "auto") and self.clusters is not None

    @property
    def first_laplacian(self) -> str:
        """The one that is solved, unless an automatic choice finds in the graph a reason for another."""
        if not self.is_automatic:
            return self.laplacian or "combinatorial"
        return "regularized" if self.tau is not None else "normalized" if self.mass is None else "combinatorial"


@dataclass(frozen=True, kw_only=True)
class SolverOptions(_Group):
    tol: float = 1e-8
    seed: int = 0
    method: str = "isira"
    preconditioner: str = "auto"
    inner: str = "auto"
    block_size: int | None = None
    delta: float | None = None
    sigma: str | float = "auto"
    basis_size: int | None = None
    restart_size: int | None = None
    inner_tol: float | None = None

    def _check(self) -> None:
        self._require("inner_tol", (self.inner_tol or 0) < 1, "below 1")
        self._require("block_size", (self.block_size or 1) <= MAX_BLOCK_SIZE, f"at most {MAX_BLOCK_SIZE}")
        self._require("restart_size", (self.restart_size or 1) < (self.basis_size or math.inf), "below --basis-size")
        fits = 2 * (self.block_size or 1) <= (self.basis_size or math.inf)
        self._require("block_size", fits, "at most half of --basis-size")
        valid_shift = self.sigma in SHIFT_RULES or self.sigma == 0 or _is_positive(self.sigma)
        self._require("sigma", valid_shift, "auto, paper or a number of at least 0")


@dataclass(frozen=True, kw_only=True)
class RunOptions(_Group):
    """How a solve begins, is kept and ends."""

    start: Any = None  # a stored result's path, or a Spectrum
    threads: int | None = None
    max_iterations: int | None = None
    time_limit: float | None = None
    checkpoint: Path | None = None
    checkpoint_interval: float = 300.0


@dataclass(frozen=True, kw_only=True)
class ResultOptions(_Group):
    compare: bool = False
    compare_time_limit: float = 600.0
    output: Path | None = None
    preamble: bool = False
    plot: Path | None = None


GROUPS = ReadOptions, ProblemOptions, SolverOptions, RunOptions, ResultOptions
DEFAULTS: dict[str, Any] = {field.name: field.default for group in GROUPS for field in fields(group)}


@dataclass(frozen=True)
class Options:
    reading: ReadOptions
    problem: ProblemOptions
    solver: SolverOptions
    run: RunOptions
    results: ResultOptions
    with_null_vectors: bool = False  # for `eigsh`: they count among the k, and come before the other vectors

    @classmethod
    def of(cls, **given: Any) -> Options:
        """From the flat names that the command line and `eigenpairs` share."""
        if unknown := sorted(set(given) - set(DEFAULTS)):
            raise InputError(f"unknown option {unknown[0]!r}; the options are: {', '.join(DEFAULTS)}")
        groups: list[Any] = [
            group(**{field.name: given[field.name] for field in fields(group) if field.name in given})
            for group in GROUPS
        ]
        options = cls(*groups)
        for name in ("checkpoint", "start"):
            if getattr(options.run, name) is not None and options.solver.method != "isira":
                raise InputError(f"{flag_of(name)} must be used with --method isira")
        return options

    @property
    def first_to_need_petsc(self) -> str | None:
        solver = self.solver
        needs = {
            "--inner ksp": solver.inner == "ksp",
            "--compare": self.results.compare,
            f"--method {solver.method}": solver.method != "isira",
            "--preconditioner gamg": solver.preconditioner == "gamg",
            "--sigma": solver.sigma != "auto",
            "--delta": solver.delta is not None,
        }
        return next((option for option, is_given in needs.items() if is_given), None)


def _is_positive(value: object) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value) and float(value) > 0


def is_encoding(name: str) -> bool:
    try:
        return isinstance(codecs.encode("", name), bytes)
    except (LookupError, TypeError):
        return False
