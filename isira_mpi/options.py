"""Every option, with its default and its check. The command line and `eigenpairs` share them."""

from __future__ import annotations

import codecs
import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import dataclass

from .errors import InputError

CHOICES = {
    "laplacian": ("combinatorial", "normalized", "random-walk"),
    "method": ("isira", "slepc", "eigs", "ndeigs"),
    "preconditioner": ("auto", "gamg", "elimination", "cholesky", "jacobi"),
    "symmetrize": ("max", "mean", "sum"),
    "format": ("auto", "edgelist", "mtx", "metis", "dimacs", "pajek", "gml", "graphml", "npz", "petsc"),
    "decimal": ("auto", "point", "comma"),
}
SHIFT_RULES = ("auto", "paper")
SMALLEST_INTEGERS = {"k": 1, "seed": 0, "basis_size": 2, "restart_size": 1, "max_iterations": 0, "clusters": 2}
POSITIVE_NUMBERS = ("tol", "inner_tol", "delta", "time_limit", "compare_time_limit", "checkpoint_interval")
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """docs/usage.md describes each field."""

    k: int = 10
    tol: float = 1e-8
    laplacian: str = "combinatorial"
    largest_component: bool = False
    seed: int = 0

    format: str = "auto"
    unweighted: bool = False
    symmetrize: str = "max"
    columns: str | Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str = "auto"
    comments: str | None = None
    encoding: str | None = None
    member: str | None = None

    method: str = "isira"
    preconditioner: str = "auto"
    trim_vertex: str | int | None = None
    delta: float | None = None
    sigma: str | float = "auto"
    basis_size: int = 20
    restart_size: int | None = None
    inner_tol: float | None = None

    max_iterations: int | None = None
    time_limit: float | None = None
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_interval: float = 300.0

    compare: bool = False
    compare_time_limit: float = 600.0
    clusters: int | None = None
    output: str | os.PathLike[str] | None = None
    plot: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            self._require(name, getattr(self, name) in choices, f"one of {', '.join(choices)}")
        for name, smallest in SMALLEST_INTEGERS.items():
            value = getattr(self, name)
            valid = isinstance(value, numbers.Integral) and int(value) >= smallest
            self._require(name, valid or self._is_unset(name), f"a whole number of at least {smallest}")
        for name in POSITIVE_NUMBERS:
            self._require(name, _is_number(getattr(self, name), above=0) or self._is_unset(name), "a positive number")
        self._require("inner_tol", (self.inner_tol or 0) < 1, "below 1")
        self._require("restart_size", (self.restart_size or 1) < self.basis_size, "below --basis-size")
        valid_shift = self.sigma in SHIFT_RULES or self.sigma == 0 or _is_number(self.sigma, above=0)
        self._require("sigma", valid_shift, "auto, paper or a number of at least 0")
        self._require("checkpoint", self.checkpoint is None or self.method == "isira", "used with --method isira")
        valid_delimiter = self.separator is None or (len(self.separator) == 1 and self.separator.isascii())
        self._require("delimiter", valid_delimiter, "tab, space, comma, semicolon or one ASCII character")
        self._require("comments", (self.comments or "").isascii(), "ASCII characters")
        self._require("columns", self.columns is None or len(self.column_list) in (2, 3), "SOURCE,TARGET[,WEIGHT]")
        self._require("encoding", is_encoding(self.encoding or "utf-8"), "a text encoding, such as cp1251")

    @property
    def separator(self) -> str | None:
        return None if self.delimiter is None else DELIMITER_NAMES.get(self.delimiter, self.delimiter)

    @property
    def column_list(self) -> list[str]:
        columns = self.columns.split(",") if isinstance(self.columns, str) else self.columns or ()
        return [str(column).strip() for column in columns]

    def _is_unset(self, name: str) -> bool:
        return getattr(self, name) is None and getattr(Options, name) is None

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            flag = "-k" if name == "k" else "--" + name.replace("_", "-")
            raise InputError(f"{flag} must be {wanted}; got {getattr(self, name)!r}")


def _is_number(value: object, above: float) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value) and float(value) > above


def is_encoding(name: str) -> bool:
    try:
        return isinstance(codecs.encode("", name), bytes)
    except (LookupError, TypeError):
        return False
