"""Runs a command, and turns its outcome into output and an exit status."""

from __future__ import annotations

import json
import logging
import os
import signal
import sys
import time
import traceback
import warnings
from contextlib import suppress
from functools import partial
from typing import Any

from .. import threads
from ..errors import InputError, IsiraError
from .arguments import Answered, Command, parse
from .table import render

SUCCESS, FAILURE, BAD_INPUT, STOPPED_SHORT, DISAGREEMENT = 0, 1, 2, 3, 4
EXAMPLE_VERTICES = 50_000


class _Progress(logging.Handler):
    """Prints at most one message every two seconds, and so nothing in a short run."""

    def __init__(self) -> None:
        super().__init__()
        self._started = self._printed = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        now = time.monotonic()
        if now - self._printed > max(2, (now - self._started) / 50):
            self._printed = now
            _say(f"[{now - self._started:6.1f} s] {record.getMessage()}")


def main() -> int:
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, partial(_note_signal, received))
    threads.cap_for_process()
    warnings.filterwarnings("ignore", "suspicious MPI execution")  # mpi4py's; `check_launcher` says what to do
    from ..parallel import runtime

    is_root = runtime.announced_job()[1] == 0
    try:
        try:
            command = parse(sys.argv[1:])
        except (Answered, InputError):
            # Starting MPI keeps the other ranks from ending the job before rank 0 has spoken.
            with suppress(ImportError, RuntimeError):
                from mpi4py import MPI

                is_root &= MPI.COMM_WORLD.rank == 0
            raise
        runtime.start(command.petsc_arguments)
        runtime.check_launcher()
        from mpi4py import MPI

        is_root = MPI.COMM_WORLD.rank == 0
        return _run(command, MPI.COMM_WORLD, received)
    except Answered as answer:
        if is_root:
            _print(str(answer))
        return SUCCESS
    except IsiraError as error:
        if os.environ.get("ISIRA_TRACEBACK"):
            traceback.print_exception(error)
        if is_root:
            _say(f"isira_mpi: error: {error}")
        elif "mpi4py.MPI" not in sys.modules or sys.modules["mpi4py.MPI"].COMM_WORLD.size == 1:
            time.sleep(2)  # nothing else holds these processes back until rank 0 has spoken
        return BAD_INPUT if isinstance(error, InputError) else FAILURE


def _note_signal(received: list[int], number: int, _: object) -> None:
    received.append(number)
    if number == signal.SIGINT:
        signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C ends the process at once


def _run(command: Command, comm: Any, received: list[int]) -> int:
    from .. import pipeline
    from ..gallery import Generated

    if comm.rank == 0 and not command.quiet:
        logging.getLogger("isira_mpi").addHandler(_Progress())
        logging.getLogger("isira_mpi").setLevel(logging.INFO)

    def show(report: dict[str, Any]) -> None:
        if comm.rank == 0:
            _print(json.dumps(report) if command.json else render(report))
            for notice in report["notices"]:
                _say(f"isira_mpi: note: {notice}")

    source = command.graphs or Generated("network", EXAMPLE_VERTICES)
    report = pipeline.run(
        source, command.options, comm, signalled=lambda: bool(received), petsc_prefix="", before_writing=show
    ).report
    if not report["converged"]:
        return STOPPED_SHORT
    return DISAGREEMENT if report.get("comparison", {}).get("agree") is False else SUCCESS


def _print(text: str) -> None:
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode(sys.stdout.encoding, "backslashreplace") + b"\n")
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`. The files must still be written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _say(text: str) -> None:
    with suppress(BrokenPipeError):
        print(text, file=sys.stderr, flush=True)
