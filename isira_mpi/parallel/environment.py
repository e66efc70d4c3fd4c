"""Keeps what MPI and PETSc write into the environment from the host program's later children.

They write with C's setenv, which `os.environ` does not see, but which every child inherits. After Open MPI's start,
an `mpiexec` would take itself for a part of this process's job, and fail.
"""

from __future__ import annotations

import ctypes
import itertools
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

_lock = threading.RLock()


@contextmanager
def kept() -> Iterator[None]:
    """Undo what C code changes meanwhile. Threads take turns, and what they set in `os.environ` stays."""
    with _lock:
        before, known = _of_process(), dict(os.environb)
        try:
            yield
        finally:
            for name in {name for name, _ in before.items() ^ _of_process().items()}:
                if os.environb.get(name) == known.get(name):
                    os.putenv(name, before[name]) if name in before else os.unsetenv(name)


def tell_libraries(changes: Mapping[str, str | None]) -> None:
    """For C code alone, until `kept` ends. None hides a variable."""
    for name, value in changes.items():
        os.unsetenv(name) if value is None else os.putenv(name, value)


def _of_process() -> dict[bytes, bytes]:
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    lines = itertools.takewhile(lambda line: line is not None, map(entries.__getitem__, itertools.count()))
    return dict(line.partition(b"=")[::2] for line in lines)
