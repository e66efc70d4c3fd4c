"""Which engine runs, what a small graph is spared, and what happens where MPI or PETSc is missing."""

import json

import numpy as np
import pytest
from support import ROOT, WORLD, assert_one_error, command, edge_text, finish, path, path_spectrum, report_of

from isira_mpi import InputError, StackError, eigenpairs

HIDING = """
import os, sys
class Hidden:
    def find_spec(self, name, *_):
        if name in {names!r} and {where}:
            raise {error}
sys.meta_path.insert(0, Hidden())
"""
ON_RANK_ONE = '"1" in (os.environ.get("OMPI_COMM_WORLD_RANK"), os.environ.get("PMI_RANK"))'


@pytest.fixture
def large(write):
    return write(edge_text(path(9000)))


@pytest.fixture
def site(write):
    """The environment in which Python first runs this code."""
    return lambda code: {"PYTHONPATH": f"{write(code, 'site/sitecustomize.py').parent}:{ROOT}"}


def assert_right(report, engine):
    assert report["engine"] == engine
    np.testing.assert_allclose(report["eigenvalues"], path_spectrum(9000)[:10], rtol=1e-6)


def test_a_small_graph_starts_and_loads_nothing(write):
    program = f"""
import sys, numpy, scipy.sparse, isira_mpi
from isira_mpi.cli import command
isira_mpi.eigenpairs(1 + numpy.add.outer(*[numpy.arange(450.0)] * 2), largest_component=True)
isira_mpi.eigenpairs(scipy.sparse.eye(2000, k=1))
sys.argv[1:] = [{str(write(edge_text(path(50))))!r}, "--json"]
command.main()
print([name for name in ("mpi4py", "petsc4py", "slepc4py", "numba", "llvmlite") if name in sys.modules])
"""
    done = finish(command("-c", program))
    report, loaded = map(json.loads, done.stdout.splitlines())
    assert (loaded, report["ranks"], report["engine"], done.stderr) == ([], 1, "builtin", "")


def test_petsc_is_the_engine_of_ranks_and_of_what_needs_it(large):
    assert_right(report_of(large), "builtin")
    assert_right(report_of(large, env={"ISIRA_ENGINE": "petsc"}), "petsc")
    assert_right(report_of(large, "--inner", "ksp"), "petsc")
    assert_right(report_of(large, ranks=2), "petsc")
    assert_right(report_of(large, ranks=2, env={"ISIRA_ENGINE": "builtin"}), "builtin")


def test_without_mpi_and_petsc_one_process_solves_and_says_nothing(large, site):
    env = site("import sys; sys.modules.update(mpi4py=None, petsc4py=None)")
    padded = large.with_name("padded.txt")
    padded.write_text(large.read_text() + "# enough to be worth ranks\n" * 4000)
    done = finish(["isira-mpi", padded, "--json", "--quiet"], env=env)
    assert (done.stderr, json.loads(done.stdout)["ranks"]) == ("", 1)
    assert_right(json.loads(done.stdout), "builtin")
    assert_one_error(finish(["isira-mpi", large, "-n", "2"], env=env), 2, "pip install mpi4py mpich")
    assert_one_error(finish(["isira-mpi", large, "-ksp_monitor"], env=env), 2, "-ksp_monitor needs PETSc", "launch/run")


@pytest.mark.parametrize(("ranks", "where"), [(2, "True"), (2, ON_RANK_ONE)], ids=["all", "one"])
def test_an_unfit_petsc_gives_the_builtin_engine_and_one_notice(large, site, ranks, where):
    env = site(HIDING.format(names=["petsc4py.lib"], where=where, error="ValueError('numpy.dtype size changed')"))
    report = report_of(large, ranks=ranks, env=env)
    assert_right(report, "builtin")
    assert ["built for NumPy 1" in notice for notice in report["notices"]] == [True]


@pytest.mark.collective
@pytest.mark.parametrize(
    ("name", "value"),
    [("inner", "ksp"), ("compare", True), ("method", "eigs"), ("preconditioner", "gamg"), ("sigma", 0), ("delta", 9)],
)
def test_what_needs_petsc_is_refused_before_the_graph_is_read(monkeypatch, name, value):
    if WORLD.rank == WORLD.size - 1:
        monkeypatch.setenv("ISIRA_ENGINE", "builtin")
    with pytest.raises(InputError, match=f"^{name}=.* needs PETSc") as refusal:
        eigenpairs("absent.tsv", **{name: value})
    assert isinstance(refusal.value, StackError)


def test_ranks_that_each_solve_their_own_graph_do_not_wait_for_each_other():
    program = f"""
import os, scipy.sparse, isira_mpi
path = scipy.sparse.eye(50 if {ON_RANK_ONE} else 12_000, k=1)
print(isira_mpi.eigenpairs(path, 1, ranks=1).eigenvalues[0], flush=True)
"""
    values = sorted(map(float, finish(command("-c", program, ranks=2), seconds=30).stdout.split()))
    np.testing.assert_allclose(values, [path_spectrum(size)[0] for size in (12_000, 50)], rtol=1e-6)


@pytest.mark.parametrize("offered", [{}, {"PMI_SIZE": "1", "PMI_RANK": "0"}], ids=["nothing", "PMI-2"])
def test_a_one_task_slurm_step_without_pmix_runs(large, offered):
    step = {"SLURM_JOB_ID": "7", "SLURM_JOBID": "7", "SLURM_STEP_ID": "0", "SLURM_STEPID": "0", "SLURM_NODELIST": "a"}
    step |= {"SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0"}
    assert_right(report_of(large, "--inner", "ksp", env=step | offered), "petsc")
