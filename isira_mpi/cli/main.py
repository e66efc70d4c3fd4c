"""Runs a command on this rank, and turns its outcome into output and an exit status."""

from __future__ import annotations

import json
import logging
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from ..errors import InputError
from ..parallel import runtime, settings
from ..parallel.cores import usable_threads
from ..parallel.watch import Watch
from ..progress import Progress, say, wait_until_heard
from ..ranks.launcher import SUPERVISED
from ..ranks.rank import keep_from_statuses, run_as_rank
from .arguments import Answered, Command, parse
from .table import render

SUCCESS, FAILURE, BAD_INPUT, STOPPED_SHORT, DISAGREEMENT = 0, 1, 2, 3, 4
# Open MPI 5.0 forwards output in pieces, and a line on stderr between two takes the unfinished line of stdout along.
FORWARDED_BYTES = 4000
EXAMPLE_VERTICES = 50_000


def main(arguments: Sequence[str] | None = None, most_threads: int | None = None) -> int:
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, partial(_note_signal, received))
    try:
        command = parse(sys.argv[1:] if arguments is None else arguments)
    except (Answered, InputError) as outcome:
        # Starting MPI keeps the other ranks from ending the job before rank 0 has spoken.
        with suppress(Exception):
            runtime.world()
        if settings.is_first_rank():
            print_result(str(outcome)) if isinstance(outcome, Answered) else say(f"isira_mpi: error: {outcome}")
        return SUCCESS if isinstance(outcome, Answered) else BAD_INPUT
    # The threads are counted before a rank sets OMP_NUM_THREADS for its BLAS.
    last_words: list[str] = []
    status = run_as_rank(partial(_run, command, received, most_threads or usable_threads(), last_words), _refuse)
    for text in last_words:
        wait_until_heard()
        print_result(text)
    return status


def _note_signal(received: list[int], number: int, _: object) -> None:
    received.append(number)
    if number == signal.SIGINT:
        signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C ends the process at once
        keep_from_statuses(number)


def _refuse(error: Exception, speak: bool) -> int:
    if speak:
        say(f"isira_mpi: error: {error}")
    return BAD_INPUT if isinstance(error, InputError) else FAILURE


def _run(command: Command, received: list[int], most_threads: int, last_words: list[str], comm: Any) -> int:
    """A result that would be forwarded in pieces goes to `last_words`, so that no line on stderr can follow it."""
    from .. import pipeline
    from ..gallery import Generated
    from ..ranks.threads import run_alone

    def show(report: dict[str, Any]) -> None:
        if comm.rank == 0:
            text = json.dumps(report) if command.json else render(report)
            comes_last = len(text) > FORWARDED_BYTES and "PMIX_RANK" in os.environ
            last_words.append(text) if comes_last else print_result(text)
            for notice in report["notices"]:
                say(f"isira_mpi: note: {notice}")

    with ExitStack() as stack:
        log = logging.getLogger("isira_mpi")
        if comm.rank == 0 and not command.quiet:
            log.addHandler(stack.enter_context(Progress()))
            log.setLevel(logging.INFO)
        watch = None if comm.size == 1 or SUPERVISED in os.environ else stack.enter_context(Watch(comm))
        run = partial(run_alone, most_threads=most_threads) if comm.size == 1 else partial(pipeline.run, raw=comm)
        report = run(
            command.graphs or Generated("network", EXAMPLE_VERTICES),
            command.options,
            signalled=lambda: bool(received),
            before_abort=watch.excuse if watch else bool,
            petsc_prefix="",
            petsc_arguments=command.petsc_arguments,
            before_writing=show,
        ).report
    if not report["converged"]:
        return STOPPED_SHORT
    return DISAGREEMENT if report.get("comparison", {}).get("agree") is False else SUCCESS


def print_result(text: str) -> None:
    content = text.encode(sys.stdout.encoding, "backslashreplace") + b"\n"
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`. The files must still be written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
