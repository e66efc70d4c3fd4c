"""One BLAS thread for each rank, unless the user chose a number: the ranks already fill the cores."""

from __future__ import annotations

import os
import sys
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Any

VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def chosen_by_user() -> bool:
    return any(os.environ.get(name) for name in VARIABLES)


def cap_for_process() -> None:
    """Call before NumPy loads, so that no pool is ever started."""
    if not chosen_by_user():
        os.environ.update(dict.fromkeys(VARIABLES, "1"))


def capped() -> AbstractContextManager[Any]:
    """Cap the pools of a host program for the length of a call."""
    pools = None if chosen_by_user() else _pools(len(sys.modules))
    return pools.limit(limits=1) if pools else nullcontext()


@lru_cache(1)
def _pools(_modules: int) -> Any:
    """Finding them takes milliseconds, and only an import adds one."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:  # a stack that was set up offline; the solver makes little use of the BLAS
        return None
    return ThreadpoolController()
