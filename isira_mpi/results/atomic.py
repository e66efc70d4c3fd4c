"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from ..errors import InputError, SolverError


def _temporary(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{name[:100]}.{secrets.token_hex(4)}.tmp")


def check_writable(path: str) -> None:
    """Fail now, not after the solve."""
    target = os.path.realpath(path)
    if os.path.exists(target) and not (os.path.isfile(target) and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: it is a folder, a device or read-only. Choose another path")
    try:
        with open(probe := _temporary(target), "xb"):
            os.remove(probe)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose a path in a writable folder") from None


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    target = os.path.realpath(path)
    temporary = _temporary(target)
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise SolverError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(FileNotFoundError):
            os.remove(temporary)
    # Makes the new name durable. Some file systems cannot, and the file is in place either way.
    with suppress(OSError):
        folder = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
