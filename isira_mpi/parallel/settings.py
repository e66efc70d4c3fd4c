"""What launchers tell a process through its environment, and what we tell MPI through it.

`python -m isira_mpi.parallel.settings [one-host]` prints the settings for a shell.
"""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from . import slurm

# The size of the job and this process's rank, as Open MPI and MPICH announce them, and as Slurm does.
LAUNCHER_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK")
STEP_VARIABLES = "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"
# Only an mpiexec sets these. PMI's variables may also be left from a Slurm step.
MPIEXEC_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "HYDI_CONTROL_FD")
# What a launcher sets for the ranks of one job. Other settings of Open MPI's are the user's.
JOB_VARIABLE = re.compile(
    r"PMI_|PMIX_(?!MCA)|OMPI_(COMM|UNIVERSE|NUM|APP|FIRST|MCA_(ess|pmix|initial))"
    r"|OMPI_MCA_orte_(ess_|peer_|(hnp_uri|local_daemon_uri|app_num|num_nodes|num_restarts|node_rank|launch"
    r"|precondition_transports|top_session_dir|jobfam_session_dir|bound_at_launch|externally_bound)$)"
)
# What gives mpiexec its hosts: a hostfile, as Kubernetes operators set it, or a scheduler's allocation.
HOSTFILE_VARIABLES = ("OMPI_MCA_orte_default_hostfile", "PRTE_MCA_prte_default_hostfile", "HYDRA_HOST_FILE")
OTHER_HOST_VARIABLE = re.compile(r"SLURM_|PBS_|LSB_|PE_HOSTFILE$|\w+_MCA_\w+_(default_dash_host|rankfile)$")
HOST_FLAG = re.compile(
    r"--?(H|f|rf|hosts?|(default-)?hostfile|machinefile|rankfile)(=.*)?|\w+_(default_(hostfile|dash_host)|rankfile)"
)
# Open MPI 4 reads OMPI_MCA_*, and the launcher of Open MPI 5 reads PRTE_MCA_*.
ANYWHERE = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
ONE_HOST = {
    # Shared memory and loopback only, which also starts faster.
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "127.0.0.0/8",
    # Pinned ranks of two jobs would share the same cores.
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}
# Messages then pass through a shared buffer, which costs a network's solve about a tenth more time.
TWO_COPIES = {"OMPI_MCA_btl_vader_single_copy_mechanism": "none", "OMPI_MCA_smsc": "^cma"}
PTRACE_SCOPE = Path("/proc/sys/kernel/yama/ptrace_scope")
READ_ONESELF = """
import ctypes, os, sys
byte, one = ctypes.c_char(), ctypes.c_ulong(1)
span = (ctypes.c_size_t * 2)(ctypes.addressof(byte), 1)
sys.exit(ctypes.CDLL(None).process_vm_readv(os.getpid(), span, one, span, one, ctypes.c_ulong(0)) != 1)
"""


def announced_job() -> tuple[int, int] | None:
    """The (size, rank) of the job that this process belongs to, if any."""
    if _is_in_slurms_step():
        return _announced(STEP_VARIABLES) if slurm.is_task() else None
    return next(filter(None, map(_announced, LAUNCHER_VARIABLES)), None)


def has_launcher() -> bool:
    """Whether MPI must contact what started this process. A Slurm step of one task needs nothing of Slurm."""
    if _is_in_slurms_step():
        return (announced_job() or (1, 0))[0] > 1
    return any(re.match(r"OMPI_COMM|PMI(?!X_MCA)|PALS_|ALPS_", name) for name in os.environ)


def _is_in_slurms_step() -> bool:
    """An mpiexec inside the step has the last word."""
    return bool(_announced(STEP_VARIABLES)) and not any(name in os.environ for name in MPIEXEC_VARIABLES)


def _announced(names: tuple[str, str]) -> tuple[int, int] | None:
    size, rank = (os.environ.get(name, "") for name in names)
    return (int(size), int(rank)) if size.isdecimal() and rank.isdecimal() else None


def launcher_advice(size: int) -> str:
    """For processes that a launcher started, and that MPI does not join."""
    if _is_in_slurms_step():
        return "Give srun --mpi=pmix for Open MPI or --mpi=pmi2 for MPICH, or start one task"
    return f"Use that MPI's mpiexec, or isira-mpi -n {size}"


def has_hostfile() -> bool:
    return any(os.environ.get(name) for name in HOSTFILE_VARIABLES)


def has_allocation() -> bool:
    return any(name in os.environ for name in ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "PE_HOSTFILE"))


def names_hosts(variable: str) -> bool:
    return variable in HOSTFILE_VARIABLES or bool(OTHER_HOST_VARIABLE.match(variable))


def is_first_rank() -> bool:
    return (announced_job() or (1, 0))[1] == 0


def ranks_may_read_each_other() -> bool:
    """Some containers forbid the system call, and some kill whoever makes it, so a child process tries it."""
    with suppress(OSError):
        if PTRACE_SCOPE.read_text().strip() not in ("0", "1"):
            return False
    return subprocess.run([sys.executable, "-I", "-S", "-c", READ_ONESELF], capture_output=True).returncode == 0


def with_defaults(environment: Mapping[str, str], *, one_host: bool) -> dict[str, str]:
    """The user's own settings win."""
    copies_twice = one_host and not TWO_COPIES.keys() <= environment.keys() and not ranks_may_read_each_other()
    return {**ANYWHERE, **(ONE_HOST if one_host else {}), **(TWO_COPIES if copies_twice else {}), **environment}


if __name__ == "__main__":
    for name, value in with_defaults({}, one_host=sys.argv[1:] == ["one-host"]).items():
        print(f"export {name}=${{{name}:-{shlex.quote(value)}}}")
