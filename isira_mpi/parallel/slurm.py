"""Tells a task of a Slurm step from a program that only inherited the step's variables.

The shell of `srun --pty` passes them to what is typed in it, and to the batch scripts that it submits. It passes
SLURM_PTY_PORT on to the tasks of later steps as well. So the variables cannot decide, and we look at the process that
Slurm started, which SLURM_TASK_PID names anew for every task and batch script.
"""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

INTERACTIVE_STEP = "4294967290"  # the shell of salloc
# Slurm runs a copy of the script under this name, from a daemon with this title. Either may be hidden.
BATCH_COMMAND = re.compile(rb"/job\d+/slurm_script\0|^slurmstepd: \[\S+\.batch\b")


class _Process(NamedTuple):
    command: bytes = b""
    parent: str = "0"
    has_terminal: bool = False


def is_task() -> bool:
    """Whether the step's other tasks run this program too. In doubt they do, so that none solves its share alone."""
    if os.environ.get("SLURM_STEP_ID") == INTERACTIVE_STEP:
        return False
    if int(os.environ["SLURM_PROCID"]):
        return True
    pid = os.environ.get("SLURM_TASK_PID", "self")
    started = _process(pid)
    if BATCH_COMMAND.search(started.command) or BATCH_COMMAND.search(_process(started.parent).command):
        return False
    if pid == str(os.getpid()) and not hasattr(sys, "ps1"):
        return True  # srun ran this very program, and it is no prompt
    # Only task 0 of `srun --pty` has a terminal.
    return not ("SLURM_PTY_PORT" in os.environ and (started.has_terminal or os.isatty(0)))


def _process(pid: str) -> _Process:
    try:
        status = Path(f"/proc/{pid}/stat").read_bytes()
        _state, parent, _group, _session, terminal, *_ = status.rpartition(b")")[2].split()
        return _Process(Path(f"/proc/{pid}/cmdline").read_bytes(), parent.decode(), terminal != b"0")
    except OSError:
        return _Process()
