"""Declares the loops that are compiled, and the types that they are compiled for.

A parameter's annotation is its kind. Loops allocate nothing and raise nothing, so their code needs no runtime.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

from numba import njit

from ..shapes import WIDE
from ..symbols import USUAL_REGISTER_BYTES

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = tuple[str, int] | None  # an array's dtype and dimensions, or None for an integer
OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True, "fastmath": {"contract"}}
# Of the panels and the processor that are being compiled for. The compiler sets them.
LANES, REGISTER_BYTES = WIDE, USUAL_REGISTER_BYTES

Index: TypeAlias = Any  # never negative, which spares Numba its test for counting from the end
Labels: TypeAlias = Any
Records: TypeAlias = Any  # a row of integers for each vertex
Flags: TypeAlias = Any
Doubles: TypeAlias = Any
Words: TypeAlias = Any
Reals: TypeAlias = Any  # in the precision of the panels
Panel: TypeAlias = Any  # or a single vector
Block: TypeAlias = Any
Sums: TypeAlias = Any  # shaped like a panel, and always float64
SumBlock: TypeAlias = Any
SinglePanel: TypeAlias = Any


def helper(function: Function) -> Function:
    return njit(**OPTIONS)(function)


def loop(function: Function) -> Function:
    function.is_loop = True  # type: ignore[attr-defined]
    return function


def variants(function: Callable[..., int]) -> Iterator[tuple[Kind, ...]]:
    names = [parameter.annotation for parameter in inspect.signature(function).parameters.values()]
    found = []
    for real, dimensions in (("float32", 2), ("float64", 2), ("float64", 1)):
        kinds: dict[str, Kind] = {
            "int": None,
            "Index": ("uint32", 1),
            "Labels": ("int32", 1),
            "Records": ("int32", 2),
            "Flags": ("bool", 1),
            "Doubles": ("float64", 1),
            "Words": ("uint64", 1),
            "Reals": (real, 1),
            "Panel": (real, dimensions),
            "Block": (real, 3),
            "Sums": ("float64", dimensions),
            "SumBlock": ("float64", 3),
            "SinglePanel": ("float32", 2),
        }
        variant = tuple(kinds[name] for name in names)
        if variant not in found and (dimensions == 2 or not {"Block", "SinglePanel"} & set(names)):
            found.append(variant)
            yield variant
