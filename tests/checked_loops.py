"""The kernels' loops under Numba's own runtime, with every index checked. Each is compiled when it is first called."""

import importlib
import sys
import types
from functools import cache

import numpy as np

from isira_mpi.kernels import compiler, loops
from isira_mpi.kernels.shapes import WIDE


@cache
def loops_for(lanes):
    """From a copy of the package, since Numba takes the width as a constant."""
    name = f"{loops.__name__}_checked_{lanes}"
    package = sys.modules[name] = types.ModuleType(name)
    package.__path__ = loops.__path__
    declare = importlib.import_module(f"{name}.declare")
    declare.LANES, declare.OPTIONS = lanes, {"boundscheck": True, "error_model": "numpy", "nogil": True}
    modules = [importlib.import_module(f"{name}.{each}") for each in compiler.COMMON_MODULES + compiler.FITTED_MODULES]
    functions = [each for module in modules for each in vars(module).values() if hasattr(each, "is_loop")]
    return {function.__name__: declare.helper(function) for function in functions}


def call(loop, *arguments):
    """In place of a `Library`."""
    widths = [each.shape[-1] for each in arguments if np.ndim(each) > 1 and each.dtype.kind == "f"]
    function = loops_for(widths[0] if widths else WIDE)[loop]
    typed = [
        int(argument) if kind == "int" else argument.view(np.uint32) if kind == "Index" else argument
        for kind, argument in zip(function.py_func.__annotations__.values(), arguments, strict=False)
    ]
    return function(*typed)
