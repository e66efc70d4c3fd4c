"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from .errors import InputError, SolverError


def _temporary(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{name[:100]}.{secrets.token_hex(4)}.tmp")


def check_writable(path: str) -> None:
    """Fail now, not after the solve."""
    target = os.path.realpath(path)
    if os.path.exists(target) and not (os.path.isfile(target) and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: it is a folder, a device or read-only. Choose another path")
    try:
        with suppress(FileNotFoundError):
            os.stat(target)  # which fails for a name that is too long
        with open(probe := _temporary(target), "xb"):
            os.remove(probe)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose a path in a writable folder") from None


def _inherit_access(descriptor: int, target: str) -> None:
    """Before any content is written, so that a private result is never readable by others."""
    with suppress(FileNotFoundError):
        old = os.stat(target)
        for owner in (old.st_uid, -1):  # only root may give a file away
            with suppress(OSError):
                os.fchown(descriptor, owner, old.st_gid)
                break
        with suppress(OSError):  # some file systems have no modes
            os.fchmod(descriptor, stat.S_IMODE(old.st_mode))


@contextmanager
def replacing(path: str, access_of: str | None = None) -> Iterator[IO[bytes]]:
    """The new file gets the owner and mode of `access_of`, by default the file that it replaces."""
    target = os.path.realpath(path)
    temporary = _temporary(target)
    try:
        with open(temporary, "xb") as file:
            _inherit_access(file.fileno(), access_of or target)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise SolverError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            os.remove(temporary)
    # Makes the new name durable. Some file systems cannot, and the file is in place either way.
    with suppress(OSError):
        folder = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
