"""Turns the Numba loops into machine code that needs neither Numba nor Python to run.

Importing Numba and loading its own cache takes longer than many solves, and about 100 MB on each rank.
"""

from __future__ import annotations

import importlib
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .loops import declare
from .loops.declare import OPTIONS, Kind, helper, variants
from .shapes import NARROW, WIDE
from .symbols import USUAL_REGISTER_BYTES, Processor, is_panel, symbol_name

FITTED_MODULES = ("mixing",)  # to the processor's registers
COMMON_MODULES = "dense", "factor", "graphs", "minimum_degree", "rounds", "sparse", "triangular"


def _unpacker(kinds: tuple[Kind, ...]) -> Any:
    """Reads a loop's arguments from an array of words: each integer, and each array's address and shape."""
    members = [
        types.Array(numba.from_dtype(np.dtype(kind[0])), kind[1], "C") if kind else types.int64 for kind in kinds
    ]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = (builder.load(builder.gep(arguments[0], [cgutils.intp_t(place)])) for place in itertools.count())

        def array(kind: Any) -> Any:
            view = context.make_array(kind)(context, builder)
            data, shape = builder.inttoptr(next(words), view.data.type), [next(words) for _ in range(kind.ndim)]
            itemsize = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
            strides = list(itertools.accumulate(reversed(shape[1:]), builder.mul, initial=itemsize))[::-1]
            context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
            return view._getvalue()

        values = [next(words) if kind == types.int64 else array(kind) for kind in members]
        return context.make_tuple(builder, signature.return_type, values)

    @intrinsic
    def unpack(_: Any, words: Any) -> Any:
        return types.Tuple(members)(words), emit

    return unpack


def _entry_point(function: Callable[..., int], kinds: tuple[Kind, ...]) -> Any:
    body, unpack = helper(function), _unpacker(kinds)
    return numba.cfunc(types.int64(types.CPointer(types.int64)), **OPTIONS)(lambda words: body(*unpack(words)))


def _loops(modules: Iterable[str]) -> Iterator[tuple[str, Callable[..., int], tuple[Kind, ...]]]:
    """Each variant with its name. Numba takes the width as a constant, so the modules are run anew for each."""
    for declare.LANES in (NARROW, WIDE):
        for name in ("lanes", *modules):
            module = importlib.reload(importlib.import_module(f"{__package__}.loops.{name}"))
            for function in (each for each in vars(module).values() if hasattr(each, "is_loop")):
                for kinds in variants(function):
                    has_panel = any(kind and is_panel(*kind) for kind in kinds)
                    if has_panel or declare.LANES == WIDE:
                        yield symbol_name(function.__name__, kinds, declare.LANES * has_panel), function, kinds


def _linked(modules: Iterable[str], register_bytes: int = USUAL_REGISTER_BYTES) -> Any:
    declare.REGISTER_BYTES = register_bytes
    whole, entries = llvm.parse_assembly(""), set()
    for name, function, kinds in _loops(modules):
        compiled = _entry_point(function, kinds)
        module = llvm.parse_assembly(compiled.inspect_llvm())
        module.get_function(compiled.native_name).name = name
        entries.add(name)
        whole.link_in(module)
    for symbol in (*whole.functions, *whole.global_variables):
        if not symbol.is_declaration and symbol.name not in entries:
            symbol.linkage = "internal"
    return whole


def machine_code(processors: Collection[Processor]) -> dict[Processor, bytes]:
    """One object file for each kind of processor."""
    common = _linked(COMMON_MODULES)
    fitted = {size: _linked(FITTED_MODULES, size) for size in {each.register_bytes for each in processors}}
    codes = {}
    for processor in processors:
        machine, module = processor.target_machine(), common.clone()
        module.link_in(fitted[processor.register_bytes].clone())
        passes = llvm.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        foreign = [each.name for each in module.functions if each.is_declaration and not each.name.startswith("llvm.")]
        if foreign:
            raise RuntimeError(f"the loops call {', '.join(foreign)}, which only Numba's runtime has")
        codes[processor] = machine.emit_object(module)
    return codes
