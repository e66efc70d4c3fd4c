"""Which processes under Slurm are tasks of a step. Variables, terminals and names are as Slurm 22.05 gives them."""

import os
import pty
import shlex
import subprocess
import sys

import pytest
from support import command, edge_text, finish, path

STEP = {"SLURM_JOB_ID": "7", "SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"}
INTERACTIVE = STEP | {"SLURM_PTY_PORT": "35139"}  # in the shell of `srun -n 2 --pty`, and in all that it starts
OF_THE_SHELL = {"PMI_SIZE": "1", "PMI_RANK": "0", "PMI_FD": "11", "PMIX_RANK": "0"}
HYDRA = {"PMI_SIZE": "3", "PMI_RANK": "0", "MPI_LOCALNRANKS": "3"}
QUESTION = "from isira_mpi.parallel import settings; print(settings.announced_job(), settings.has_launcher())"
ASK = shlex.join(command("-c", QUESTION))


@pytest.fixture
def task(write):
    """Runs a line of bash as the process that Slurm starts."""

    def task(line, variables, terminal=False, name="task"):
        (own, its), script = pty.openpty(), write(f"export SLURM_TASK_PID=$$\n{line}\nexit\n", name)
        try:
            return subprocess.run(
                ["setsid", "--wait", *["--ctty"] * terminal, "bash", script],
                stdin=its if terminal else subprocess.DEVNULL,
                env=os.environ | variables,
                capture_output=True,
                text=True,
                timeout=60,
            )
        finally:
            os.close(own)
            os.close(its)

    return task


@pytest.mark.parametrize(
    ("line", "variables", "terminal", "job"),
    [
        pytest.param(ASK, {}, True, None, id="typed in the shell"),
        pytest.param(ASK, OF_THE_SHELL, True, None, id="typed in a shell that has PMI"),
        pytest.param(f"setsid --wait {ASK} </dev/null", {}, True, None, id="a notebook's kernel from the shell"),
        pytest.param(f"exec {sys.executable} -i <<<'{QUESTION}'", {}, True, None, id="srun --pty python"),
        pytest.param(ASK, {"SLURM_STEP_ID": "4294967290"}, False, None, id="the shell of salloc"),
        pytest.param(f"exec {ASK}", {}, False, (2, 0), id="task 0 of a later step"),
        pytest.param(ASK, {}, False, (2, 0), id="task 0 under a wrapper"),
        pytest.param(ASK, {"SLURM_PROCID": "1"}, False, (2, 1), id="task 1"),
        pytest.param(ASK, OF_THE_SHELL, False, (2, 0), id="a task with the shell's PMI"),
        pytest.param(f"exec {ASK}", {}, True, (2, 0), id="srun --pty python program.py"),
        pytest.param(ASK, HYDRA, True, (3, 0), id="mpiexec in the shell"),
    ],
)
def test_who_is_a_task(task, line, variables, terminal, job):
    done = task(line, INTERACTIVE | variables, terminal)
    assert done.stdout == f"{job} {bool(job)}\n", done.stderr


@pytest.mark.parametrize("inherited", [STEP, INTERACTIVE | OF_THE_SHELL], ids=["from a task", "from a shell"])
def test_a_batch_script_is_no_task_of_the_step_that_submitted_it(task, inherited):
    assert task(ASK, inherited, name="job00008/slurm_script").stdout == "None False\n"


def test_nor_is_a_program_that_replaced_the_script(task):
    replaced = shlex.quote(f"export SLURM_TASK_PID=$BASHPID; exec {ASK}")
    daemon = f"exec -a 'slurmstepd: [8.batch]' bash -c '(eval \"$0\"); exit' {replaced}"
    assert task(daemon, INTERACTIVE).stdout == "None False\n"


def test_a_call_in_the_shell_starts_mpi_and_petsc_by_itself(task, write):
    line = shlex.join(command("-m", "isira_mpi", write(edge_text(path(50))), "--json"))
    done = task(line, INTERACTIVE | OF_THE_SHELL | {"SLURM_NODELIST": "a", "ISIRA_ENGINE": "petsc"}, terminal=True)
    assert done.returncode == 0, done.stderr
    assert '"engine": "petsc"' in done.stdout


def test_a_task_that_cannot_reach_the_others_does_not_solve_its_share():
    program = "import isira_mpi; print(isira_mpi.eigenpairs([(0, 1), (1, 2), (2, 3)], 1))"
    done = finish(command("-c", program), env=INTERACTIVE, start_new_session=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "each believes it is alone" in done.stderr
    assert "srun --mpi=pmix" in done.stderr
