"""`isira-mpi`: starts its own ranks, or joins the job that it was started in."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from collections.abc import Sequence

from ..errors import InputError, IsiraError
from ..parallel.settings import announced_job, has_hostfile, is_first_rank
from ..progress import say
from ..ranks import launcher
from .arguments import Answered, parse
from .main import BAD_INPUT, FAILURE, STOPPED_SHORT, print_result
from .main import main as run_here


def main() -> int:
    try:
        ranks, hostfile, arguments = _take_own_options(sys.argv[1:])
        size = (announced_job() or (0, 0))[0]
        if size > 1 and (hostfile or ranks not in (None, size)):
            raise InputError(f"this is one of {size} ranks that are already running, so leave out -n and --hostfile")
        if size > 1 or (size and ranks in (None, 1) and not hostfile):
            return run_here(arguments)
        command = parse(arguments)  # bad usage and --help need no ranks
        if not (hostfile or has_hostfile()):
            most_threads = 1 if ranks else None
            ranks = ranks or (1 if command.options.run.threads else launcher.default_ranks(command.graphs))
            if ranks == 1:
                return run_here(arguments, most_threads)
        return _supervise(launcher.start(["-m", "isira_mpi", *arguments], ranks, hostfile))
    except Answered as answer:
        print_result(str(answer))
        return 0
    except IsiraError as error:
        if is_first_rank():
            say(f"isira_mpi: error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILURE


def _take_own_options(arguments: Sequence[str]) -> tuple[int | None, str | None, list[str]]:
    ranks, hostfile, rest, words = None, None, [], iter(arguments)
    for word in words:
        if word == "-n":
            if not (count := next(words, "")).isdecimal() or not int(count):
                raise InputError("-n needs a number of ranks, as in -n 4")
            ranks = int(count)
        elif word == "--hostfile":
            if not os.access(hostfile := next(words, ""), os.R_OK):
                raise InputError("--hostfile needs a readable file of hosts")
        else:
            rest.append(word)
    return ranks, hostfile, rest


def _supervise(job: subprocess.Popen[str]) -> int:
    """`mpiexec` passes SIGUSR1 on, and the ranks then keep their converged pairs. A second Ctrl-C ends them."""
    received: list[int] = []

    def pass_on(number: int, _: object) -> None:
        is_final = number in (signal.SIGHUP, signal.SIGQUIT) or (number == signal.SIGINT and number in received)
        received.append(number)
        job.send_signal(signal.SIGTERM if is_final else signal.SIGUSR1)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, pass_on)
    status = launcher.relay(job, say)
    if received and status % 128 == signal.SIGUSR1:
        return STOPPED_SHORT  # ranks that were still starting had no handler yet
    if not received and (cause := launcher.cause_of_death(status)):
        say(f"isira_mpi: error: {cause}")
    return status


if __name__ == "__main__":
    sys.exit(main())
