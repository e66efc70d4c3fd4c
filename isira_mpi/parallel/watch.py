"""Says that a rank was killed, in a job that some other launcher started. A killed process cannot say so itself."""

from __future__ import annotations

import os
import select
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

from ..errors import killed_message

POLL_SECONDS = 0.1  # launchers give the survivors about a second


class Watch:
    """A context manager for the main thread. Collective. A thread checks that this host's other ranks are alive."""

    def __init__(self, comm: Any) -> None:
        place = os.uname().nodename, _process_space()
        self._rank, everyone = comm.rank, comm.allgather((place, os.getpid()))
        self._processes = {rank: pid for rank, (other, pid) in enumerate(everyone) if other == place}

    def __enter__(self) -> Watch:
        self._reader, self._writer = os.pipe()
        os.set_blocking(self._writer, False)
        # Python's handlers wait for the main thread, which may be stuck in MPI. The pipe does not.
        signal.signal(signal.SIGURG, lambda *_: None)
        signal.set_wakeup_fd(self._writer)
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        signal.set_wakeup_fd(-1)
        os.write(self._writer, bytes([signal.SIGURG]))

    def excuse(self) -> None:
        """This rank is about to end the job, and has said why."""
        for pid in self._processes.values():
            with suppress(OSError):
                os.kill(pid, signal.SIGURG)

    def _watch(self) -> None:
        while True:
            dead = [rank for rank, pid in self._processes.items() if not _is_alive(pid)]
            if select.select([self._reader], [], [], 0 if dead else POLL_SECONDS)[0]:
                if signal.SIGURG in os.read(self._reader, 100):
                    return
            elif dead:
                if self._rank == min(set(self._processes) - set(dead)):
                    print(f"isira_mpi: error: {killed_message(f'rank {dead[0]}')}", file=sys.stderr, flush=True)
                return


def _process_space() -> str:
    """Ranks in separate containers cannot see each other."""
    with suppress(OSError):
        return os.readlink("/proc/self/ns/pid")
    return ""


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True
