"""One BLAS thread for each rank, unless the user chose a number: the ranks already fill the cores."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

Sizes = list[tuple[Any, int]]  # pools, each with a number of threads
_lock = threading.Lock()
_calls: set[object] = set()  # those that are running, on any thread
_shared: Sizes = []  # what they have taken from pools that all threads share


def chosen_by_user() -> bool:
    return any(os.environ.get(name) for name in VARIABLES)


def cap_for_process() -> None:
    """Call before NumPy loads, so that no pool is ever started."""
    if not chosen_by_user():
        os.environ.update(dict.fromkeys(VARIABLES, "1"))


@contextmanager
def capped(*, blas_only: bool = False, despite_user: bool = False) -> Iterator[None]:
    """Cap the pools of a host program for the length of a call. Calls may nest, and may overlap on several threads.

    A call gives back only what it took. A pool that all threads share gets its size back when the last call ends.
    scikit-learn's own limits do not survive an overlap, so its searches and k-means run inside one with `blas_only`.
    """
    call = object()
    own: Sizes = []
    try:
        with _lock:
            _calls.add(call)
            if (despite_user or not chosen_by_user()) and (pools := _pools(len(sys.modules))):
                for pool in pools.lib_controllers:
                    if (size := pool.get_num_threads() or 1) > 1 and (pool.user_api == "blas" or not blas_only):
                        (_shared if _is_shared(pool) else own).append((pool, size))
                _resize([(pool, 1) for pool, _ in _shared + own if pool.get_num_threads() != 1])
        yield
    finally:
        with _lock:
            _calls.discard(call)
            _resize(own)
            if not _calls:
                _give_back()


def _is_shared(pool: Any) -> bool:
    """OpenMP, MKL and BLIS can keep a size for each thread, which only that thread can give back."""
    is_other = pool.user_api not in ("blas", "openmp")  # such as that of SciPy's Matrix Market reader
    return bool(is_other or (pool.internal_api == "openblas" and pool.threading_layer == "pthreads"))


def _give_back() -> None:
    _resize(_shared[::-1])
    _shared.clear()


def _resize(sizes: Sizes) -> None:
    if sizes:
        # threadpoolctl 3.8 lets only one thread resize OpenBLAS, until that leaves a block. This one limits nothing.
        with _pools(len(sys.modules)).select(user_api=[]).limit():
            for pool, size in sizes:
                pool.set_num_threads(size)


def _forget_calls() -> None:
    """The threads that ran them do not exist in a forked child."""
    global _lock
    _lock = threading.Lock()
    _calls.clear()
    _give_back()


os.register_at_fork(after_in_child=_forget_calls)


@lru_cache(1)
def _pools(_modules: int) -> Any:
    """Finding them takes milliseconds, and only an import adds one."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:  # a stack that was set up offline; the solver makes little use of the BLAS
        return None
    return ThreadpoolController()
