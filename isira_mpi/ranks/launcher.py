"""Starts ranks with the `mpiexec` that belongs to mpi4py's library, and explains how they ended."""

from __future__ import annotations

import ctypes
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..errors import StackError, Unavailable, killed_message
from ..parallel import settings, stack
from ..parallel.cores import usable_cores

PACKAGE_HOME = str(Path(__file__).parents[2])
MOST_DEFAULT_RANKS = 8
LONE_BYTES = 100_000  # even packed, such a file holds a graph that is solved before ranks could start
SUPERVISED = "ISIRA_SUPERVISED"  # tells the ranks that someone will report their death
# What ranks on other hosts need of this environment.
PASSED_ON = re.compile(
    r"PYTHON(PATH|NOUSERSITE|SAFEPATH)$|(PETSC|SLEPC)_(DIR|ARCH|OPTIONS)$|ISIRA_(CACHE|ENGINE|TRACEBACK|SUPERVISED)$"
)
# Banners that only repeat an exit status, after a rank has said why. All others are MPI's own errors, and are shown.
NEEDLESS_BANNER = re.compile(
    r"Primary job\s+terminated normally|one or more processes exited with non-zero status|MPI_ABORT was invoked"
    r"|has exited due to process rank.*calling \"abort\"",
    re.DOTALL,
)
# What Open MPI may say on a busy host, as it ends the ranks that outlive the first to exit.
PARTING_NOISE = re.compile(
    r"PMIX ERROR: PMIX_ERR_UNREACH .*pmix_server\.c|ORTE_ERROR_LOG.*show_help\.c|^\[warn\] Epoll .* failed"
)
PR_SET_PDEATHSIG = 1
PROBE = """
import sys
sys.path[:] = filter(None, sys.path)
import json
from isira_mpi.parallel import stack
try:
    stack.find()
    import mpi4py
    mpi4py.rc.initialize = mpi4py.rc.finalize = False
    from mpi4py import MPI
except Exception as error:
    sys.exit(str(stack.explain(error, "MPI")))
print(json.dumps([MPI.get_vendor()[0], stack.loaded_mpi_libraries()[:1]]))
"""


def default_ranks(paths: Sequence[str]) -> int:
    with suppress(OSError):
        if paths and all(map(os.path.isfile, paths)) and sum(map(os.path.getsize, paths)) <= LONE_BYTES:
            return 1
    return min(usable_cores(), MOST_DEFAULT_RANKS) if has_mpi() else 1


def has_mpi() -> bool:
    """Whether ranks can be started."""
    stack.find()
    with suppress(StackError):
        return not stack.is_absent("mpi4py") and bool(find_mpiexec())
    return False


def _environment() -> dict[str, str]:
    """Without what ties a process to a job that is already running, and with this package on the path."""
    environment = {name: value for name, value in os.environ.items() if not settings.JOB_VARIABLE.match(name)}
    if not PACKAGE_HOME.endswith("-packages") or PACKAGE_HOME not in sys.path:
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, (PACKAGE_HOME, environment.get("PYTHONPATH"))))
    return environment | {"PYTHONSAFEPATH": "1"}


@cache
def find_mpiexec() -> str:
    """Another MPI's would start processes that each believe they are alone."""
    if chosen := os.environ.get("ISIRA_MPIEXEC"):
        return chosen
    probe = subprocess.run(
        [sys.executable, "-c", PROBE], env=_environment(), capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    if probe.returncode:
        raise Unavailable(probe.stderr.strip().rpartition("\n")[2])
    vendor, libraries = json.loads(probe.stdout.splitlines()[-1])
    is_open_mpi = "Open MPI" in vendor
    folders = [str(parent / "bin") for library in libraries for parent in Path(library).resolve().parents[1:4]]
    for folder in (*folders, str(Path(sys.prefix, "bin")), None):
        for name in ("mpiexec.openmpi" if is_open_mpi else "mpiexec.mpich", "mpiexec", "mpirun"):
            if found := shutil.which(name, path=folder):
                version = subprocess.run(
                    [found, "--version"], capture_output=True, text=True, stdin=subprocess.DEVNULL
                ).stdout
                if bool(re.search("Open ?MPI|OpenRTE|PRRTE", version)) == is_open_mpi:
                    return found
    package = "openmpi-bin" if is_open_mpi else "mpich"
    raise StackError(
        f"mpi4py uses {vendor}, whose mpiexec was not found. "
        f"Install it (on Debian: sudo apt install {package}), or set ISIRA_MPIEXEC"
    )


def start(
    words: Sequence[str], ranks: int | None, hostfile: str | None = None, local_folder: str | None = None
) -> subprocess.Popen[str]:
    """Python with these arguments, on each rank. Its stderr is a pipe, for `relay`.

    Ranks that need a `local_folder` stay on this host, and MPI's own temporary files go there too.
    The job has a session of its own, since on a terminal's Ctrl-C `mpiexec` would kill the ranks within a second.
    """
    environment = _environment() | {SUPERVISED: "1"}
    if local_folder:
        environment = {name: value for name, value in environment.items() if not settings.names_hosts(name)}
        environment["TMPDIR"] = local_folder
    one_host = bool(local_folder) or not (hostfile or settings.has_hostfile() or settings.has_allocation())
    environment = settings.with_defaults(environment, one_host=one_host)
    if "SLURM_STEP_ID" in environment:
        # mpiexec may call srun, which would wait for ever for the cores that our own step holds.
        environment.setdefault("SLURM_OVERLAP", "1")
    flags = shlex.split(os.environ.get("ISIRA_MPIEXEC_FLAGS", ""))
    if local_folder and (flag := next(filter(settings.HOST_FLAG.fullmatch, flags), None)):
        raise StackError(
            f"ISIRA_MPIEXEC_FLAGS has {flag}, but ranks= stays on this host. Leave it out, or use the isira-mpi command"
        )
    flags += [*(["-hostfile", hostfile] if hostfile else []), *(["-n", str(ranks)] if ranks else [])]
    passed = (
        []
        if one_host
        else ["env", *(f"{name}={value}" for name, value in environment.items() if PASSED_ON.match(name))]
    )
    prctl = getattr(ctypes.CDLL(None), "prctl", None)
    try:
        return subprocess.Popen(
            [find_mpiexec(), *flags, *passed, sys.executable, *words],
            env=environment,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            errors="backslashreplace",
            start_new_session=True,
            preexec_fn=prctl and (lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM))),  # the job ends with us
        )
    except OSError as error:
        raise StackError(
            f"cannot run {find_mpiexec()}: {error.strerror}. Set ISIRA_MPIEXEC to your MPI's mpiexec"
        ) from None


def relay(job: subprocess.Popen[str], show: Callable[[str], None]) -> int:
    """Pass the job's stderr on until it ends. Returns its status, as a shell would give it."""
    assert job.stderr is not None
    with job.stderr:
        for line in _without_parting_noise(_without_needless_banners(job.stderr)):
            show(line.rstrip("\n"))
    return job.wait() if job.wait() >= 0 else 128 - job.wait()


def _without_needless_banners(lines: Iterable[str]) -> Iterator[str]:
    banner: list[str] = []
    for line in filter(None, (line.lstrip("\0") for line in lines)):  # Open MPI 5 ends a banner with a zero byte
        is_rule = line.startswith("-" * 40)
        if line.startswith(("isira_mpi", "[ ")) or not (banner or is_rule):
            yield line
            continue
        banner.append(line)
        if is_rule and len(banner) > 1:
            yield from () if NEEDLESS_BANNER.search("".join(banner)) else banner
            banner = []
    yield from banner


def _without_parting_noise(lines: Iterable[str]) -> Iterator[str]:
    """It is shown after all, at the end, unless a rank has said what went wrong."""
    noise, is_explained = [], False
    for line in lines:
        is_explained |= line.startswith("isira_mpi: error")
        if not line.startswith("isira_mpi") and PARTING_NOISE.search(line):
            noise.append(line)
        else:
            yield line
    yield from () if is_explained else noise


def cause_of_death(status: int) -> str | None:
    """For a status that no rank chose. MPICH gives a signal's bare number, and Open MPI adds 128."""
    if status in (signal.SIGKILL, 128 + signal.SIGKILL):
        return killed_message("a rank")
    with suppress(ValueError):
        if status > 4:
            return f"a rank died of {signal.Signals(status % 128).name}. MPI's own message, if any, is above"
    return None if status <= 4 else f"the job ended with status {status}. MPI's own message, if any, is above"


def stop(job: subprocess.Popen[str]) -> None:
    """End the job and wait for it. `mpiexec` takes its ranks with it, unless it has to be killed."""
    job.terminate()
    try:
        job.wait(10)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        job.kill()
        job.wait()
