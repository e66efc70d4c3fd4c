"""Keeps a checkpoint's folder to one run. Two would replace and delete each other's parts."""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

NAME = "checkpoint.lock"


@contextmanager
def locked(folder: str) -> Iterator[None]:
    """Not collective. The lock ends with its process, so a killed run's file is no obstacle."""
    path = Path(folder, NAME)
    while True:
        with path.open("ab") as file:  # NFS locks only what is open for writing
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another run is using the checkpoint in {folder}. Wait for it, or choose another --checkpoint"
                ) from None
            except OSError:
                pass  # the file system has no locks
            if os.fstat(file.fileno()).st_nlink:  # or else the last run removed this file as it ended
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return
