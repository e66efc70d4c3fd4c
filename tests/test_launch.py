"""The launchers."""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, command, edge_text, finish, network, path, path_spectrum, started, wait_until

import isira_mpi
from isira_mpi.errors import StackError
from isira_mpi.parallel import control_groups, settings
from isira_mpi.ranks import launcher

LAUNCH = ROOT / "launch"


def test_run_works_from_any_folder_with_more_ranks_than_cores(write, folder):
    write(edge_text(path(900)), "my graph.tsv")
    ranks = min(len(os.sched_getaffinity(0)) + 1, 9)
    done = finish([LAUNCH / "run", "my graph.tsv", "-n", str(ranks), "--json", "--quiet"], cwd=folder)
    report = json.loads(done.stdout)
    assert (done.returncode, done.stderr, report["ranks"]) == (0, "", ranks)
    np.testing.assert_allclose(report["eigenvalues"], path_spectrum(900)[:10], rtol=1e-6)


@pytest.mark.parametrize("words", [["-n", "two"], ["-n"], ["--hostfile", "absent"], ["absent.tsv"]], ids=str)
def test_run_refuses_bad_usage_in_one_line(words):
    done = finish([LAUNCH / "run", *words])
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words[0] in done.stderr


@pytest.mark.parametrize(("said", "shown"), [("isira_mpi: error: no such file", 1), ("Segmentation fault", 2)])
def test_mpis_parting_noise_is_shown_only_where_no_rank_gave_the_cause(said, shown):
    noise, lines = "[host:7] PMIX ERROR: PMIX_ERR_UNREACH in file ../server/pmix_server.c at line 3184", []
    with started(["sh", "-c", 'printf "%s\\n" "$@" >&2; exit 2', "-", noise, said]) as job:
        assert launcher.relay(job, lines.append) == 2
    assert lines == [said, noise][:shown]


def test_setup_leaves_a_foreign_folder_alone(write, folder):
    precious = write("data", "notes.txt")
    done = finish([LAUNCH / "setup"], env={"ISIRA_ENV": str(folder)})
    assert (done.returncode, precious.read_text()) == (1, "data")
    assert "ISIRA_ENV" in done.stderr


def test_the_command_joins_a_job_that_is_there(write):
    done = finish(["mpiexec", "-n", "2", "isira-mpi", write(edge_text(path(50))), "--json"])
    assert json.loads(done.stdout)["ranks"] == 2


@pytest.mark.parametrize("name", ["SIGILL", "SIGQUIT"])
def test_under_mpich_no_deadly_signal_passes_for_a_status_of_ours(name):
    """That launcher exits with the signal's number."""
    script = (
        "import signal; from isira_mpi.ranks.rank import run_as_rank; "
        f"run_as_rank(lambda _: signal.raise_signal(signal.{name}), None)"
    )
    done = finish(command("-c", script), env={"MPI_LOCALNRANKS": "1"})
    assert (done.returncode, "Illegal instruction" in done.stderr) == (-signal.SIGABRT, name == "SIGILL")


def test_a_long_result_under_pmix_waits_until_stderr_has_been_read(write):
    """Open MPI 5 would move an unfinished line of stdout to stderr, if a line came there in between."""
    words = command("-m", "isira_mpi", write(edge_text(path(120))), "-k", 150, "--json")
    with started(words, env={"PMIX_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1", "OMPI_COMM_WORLD_RANK": "0"}) as job:
        assert select.select([job.stdout, job.stderr], [], [], 60)[0] == [job.stderr]
        assert not select.select([job.stdout], [], [], 0.3)[0]
        out, err = job.communicate(timeout=60)
    assert (len(json.loads(out)["eigenvalues"]), "has only 119" in err) == (119, True)


def test_mpis_own_errors_are_shown():
    done = finish([LAUNCH / "run", "-n", "2"], env={"ISIRA_MPIEXEC_FLAGS": "-wdir /absent/folder -frobnicate"})
    assert done.returncode
    assert "frobnicate" in done.stderr + done.stdout  # Open MPI 5 uses the latter


def test_an_environment_of_an_earlier_release_is_brought_up_to_date_offline(folder):
    env, own = folder / "env", Path(sys.prefix)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "--system-site-packages", env], check=True)
    (next(env.glob("lib/*/site-packages")) / "stack.pth").write_text("\n".join(sys.path[1:]))
    shutil.copy(own / "constraints.txt", env)
    (env / "isira.sh").write_text("")
    done = finish([LAUNCH / "run", "-n", "1", "--json"], env={"ISIRA_ENV": str(env), "PIP_NO_INDEX": "1"})
    assert json.loads(done.stdout)["kernels"] == "numba"
    assert (env / "bin/isira-mpi").exists()


def test_the_slurm_script_requeues_its_own_task_when_warned_and_then_resumes(write, folder):
    """Stand-ins for srun and scontrol: one rank, and a record of the call."""
    write('#!/bin/bash\necho $1 >srun.log\nwhile [[ $1 == -* ]]; do shift; done\nexec "$@"\n', "bin/srun").chmod(0o755)
    write('#!/bin/bash\necho "$@" >>scontrol.log\n', "bin/scontrol").chmod(0o755)
    environment = {"PATH": f"{folder}/bin:{os.environ['PATH']}", "SLURM_JOB_ID": "7", "SLURM_SUBMIT_DIR": str(ROOT)}
    environment |= {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "3"}
    environment |= {"SLURM_STEP_ID": "4294967290", "SLURM_MPI_TYPE": "none"}  # as the shell of salloc leaves them
    script = [LAUNCH / "slurm.sbatch", write(edge_text(path(20_000))), "-o", "out.npz", "-k"]
    with started([*script, "2000"], env=environment, cwd=folder) as job:
        wait_until((folder / "checkpoint-7" / "checkpoint.json").exists)
        job.send_signal(signal.SIGUSR1)
        job.communicate(timeout=60)
    assert job.returncode == 3
    assert finish([*script, "30"], env=environment, cwd=folder).returncode == 0
    assert (folder / "srun.log").read_text() == "--mpi=pmix\n"
    assert (folder / "scontrol.log").read_text() == "requeue 7_3\n"
    result = isira_mpi.load(folder / "out.npz")
    assert result.report["resumed_pairs"] > 0
    np.testing.assert_allclose(result.eigenvalues, path_spectrum(20_000)[:30], rtol=1e-6)


@pytest.mark.parametrize(
    "words",
    [
        [LAUNCH / "run", "-n", "2"],
        command("-m", "isira_mpi"),
        command("-c", "import sys; del sys.path[0]; import isira_mpi; isira_mpi.eigenpairs(sys.argv[1], ranks=2)"),
    ],
    ids=["launch/run", "python -m", "ranks="],
)
def test_nothing_is_imported_from_the_current_folder(write, folder, words):
    for name in ("random", "json", "numpy", "mpi4py"):
        write("raise SystemExit('a module of the user was run')", f"{name}.py")
    done = finish([*words, write(edge_text(path(50)))], cwd=folder)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def environment_of_mpiexec(write, monkeypatch):
    """A stand-in for mpiexec, which starts nothing and reports what it was given."""
    write("#!/bin/sh\nenv >&2\n", "mpiexec").chmod(0o755)
    monkeypatch.setattr(launcher, "find_mpiexec", lambda: str(write("", "other").with_name("mpiexec")))
    for name in settings.ONE_HOST:
        monkeypatch.delenv(name, raising=False)

    def environment(variables, **arguments):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        return dict(
            line.partition("=")[::2] for line in launcher.start([], 2, **arguments).communicate()[1].split("\n")
        )

    return environment


def test_the_users_settings_for_open_mpi_survive_and_a_jobs_do_not(environment_of_mpiexec):
    users = {f"OMPI_MCA_orte_{name}": "1" for name in ("default_hostfile", "keep_fqdn_hostnames", "launch_agent")}
    given = environment_of_mpiexec(users | {"OMPI_MCA_orte_hnp_uri": "1"})
    assert users.items() <= given.items()
    assert given.keys().isdisjoint(["OMPI_MCA_orte_hnp_uri", *settings.ONE_HOST])


def test_ranks_that_start_from_a_slurm_shell_may_share_its_cores(environment_of_mpiexec):
    assert environment_of_mpiexec({"SLURM_JOB_ID": "7", "SLURM_STEP_ID": "0"})["SLURM_OVERLAP"] == "1"


@pytest.mark.parametrize(
    ("scope", "call", "is_allowed"),
    [("1", "1", True), ("2", "1", False), ("0", "-1", False), ("0", "os.kill(os.getpid(), 9)", False)],
)
def test_ranks_copy_twice_where_they_may_not_read_each_other(write, monkeypatch, scope, call, is_allowed):
    monkeypatch.setattr(settings, "PTRACE_SCOPE", write(f"{scope}\n"))
    probe = settings.READ_ONESELF.replace("ctypes.CDLL(None).process_vm_readv", f"(lambda *_: {call})")
    monkeypatch.setattr(settings, "READ_ONESELF", probe)
    assert settings.with_defaults({}, one_host=True).keys().isdisjoint(settings.TWO_COPIES) == is_allowed


def test_ranks_that_share_a_temporary_folder_stay_on_this_host(environment_of_mpiexec, folder):
    others = "SLURM_JOB_ID", "SLURM_NODELIST", "PBS_NODEFILE", "OMPI_MCA_orte_default_dash_host"
    hosts = dict.fromkeys([*others, *settings.HOSTFILE_VARIABLES], "1")
    given = environment_of_mpiexec(hosts, local_folder=str(folder))
    assert given.keys().isdisjoint(hosts)
    assert settings.ONE_HOST.items() <= given.items()
    for flags in ("--hostfile hosts", "--mca orte_default_hostfile hosts"):
        with pytest.raises(StackError, match="stays on this host"):
            environment_of_mpiexec({"ISIRA_MPIEXEC_FLAGS": flags}, local_folder=str(folder))


@pytest.mark.parametrize(
    ("membership", "files", "ranks"),
    [
        ("0::/pod/job", {"pod/cpu.max": "350000 100000", "pod/job/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("3:cpu,cpuacct:/job", {"cpu/job/cpu.cfs_quota_us": "200000", "cpu/job/cpu.cfs_period_us": "100000"}, 2),
        ("3:cpu,cpuacct:/job", {"cpu/job/cpu.cfs_quota_us": "-1", "cpu/job/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_the_default_ranks_heed_a_quota(write, folder, monkeypatch, membership, files, ranks):
    for name, text in files.items():
        write(text + "\n", name)
    monkeypatch.setattr(control_groups, "ROOT", folder)
    monkeypatch.setattr(control_groups, "MEMBERSHIP", write(membership + "\n", "membership"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert launcher.default_ranks([]) == ranks


def may_make_hosts():
    probe = ["unshare", "--net", "--mount", "--uts", "ip", "link", "add", "probe", "type", "bridge"]
    return shutil.which("ip") and shutil.which("unshare") and not subprocess.run(probe, capture_output=True).returncode


@pytest.mark.skipif(not may_make_hosts(), reason="network namespaces need root and iproute2")
def test_three_hosts_survive_the_loss_of_one(write):
    done = finish([LAUNCH / "three-hosts", write(edge_text(network(20_000)))], seconds=400)
    assert done.returncode == 0, done.stderr
    assert "the eigenvalues agree" in done.stdout
