"""Progress on stderr."""

from __future__ import annotations

import fcntl
import logging
import os
import select
import stat
import sys
import termios
import threading
import time
from contextlib import suppress


def say(text: str) -> None:
    with suppress(BrokenPipeError):
        print(text, file=sys.stderr, flush=True)


def wait_until_heard() -> None:
    """Until whoever reads stderr through a pipe has taken all of it, or has closed the pipe."""
    with suppress(OSError):
        closing = select.poll()
        closing.register(2, select.POLLERR)
        while stat.S_ISFIFO(os.fstat(2).st_mode) and any(fcntl.ioctl(2, termios.FIONREAD, bytes(4))):
            if closing.poll(1):
                return


class Progress(logging.Handler):
    """While entered, prints the latest message every two seconds or so, and so nothing in a short run.

    A thread does that, so that one long step still shows that the run is alive.
    """

    def __init__(self) -> None:
        super().__init__()
        self._message, self._done = "starting", threading.Event()

    def __enter__(self) -> Progress:
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def emit(self, record: logging.LogRecord) -> None:
        self._message = record.getMessage()
        if record.levelno >= logging.WARNING:
            say(f"isira_mpi: {self._message}")

    def _beat(self) -> None:
        started, shown, shown_at = time.monotonic(), "", 0.0
        while not self._done.wait(max(2, (time.monotonic() - started) / 30)):
            elapsed = time.monotonic() - started
            if self._message != shown or elapsed > shown_at + 10:
                shown, shown_at = self._message, elapsed
                say(f"[{elapsed:6.1f} s] {shown}")
