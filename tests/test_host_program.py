"""A call leaves the program that made it as it was: its environment, and its BLAS's threads."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
import scipy
import threadpoolctl
from support import ROOT, command, finish

from isira_mpi import blas
from isira_mpi.estimators import means
from isira_mpi.parallel import environment


@pytest.mark.parametrize("callers", [1, 3])
def test_later_children_get_the_environment_of_before(callers):
    program = f"""
import concurrent.futures, os, subprocess, threadpoolctl, isira_mpi
os.putenv("UNSEEN_BY_PYTHON", "1")
def seen():
    return {{*subprocess.check_output(["env", "-0"]).split(b"\\0"), *os.environ.items()}}
def solve(_):
    return isira_mpi.eigenpairs([(0, 1), (1, 2), (2, 3)], 1, inner="ksp").report["engine"]
before, _ = seen(), isira_mpi.eigenpairs
engines = set(concurrent.futures.ThreadPoolExecutor().map(solve, range({callers})))
print(engines, before ^ seen(), os.system("mpiexec -n 2 true") if {callers} == 1 else 0)
"""
    hidden = {"SLURM_JOB_NAME": "a", "PETSC_DIR": None, "SLEPC_DIR": None}
    done = finish(command("-c", program), env=hidden)
    assert done.stdout == "{'petsc'} set() 0\n", done.stderr


def test_what_the_program_sets_while_mpi_starts_stays(monkeypatch):
    monkeypatch.setenv("OLD", "1")
    with environment.kept():
        environment.tell_libraries({"OLD": None, "OF_MPI": "2"})
        monkeypatch.setenv("OF_THE_PROGRAM", "3")
    with os.popen("echo $OLD,$OF_MPI,$OF_THE_PROGRAM") as child:
        assert child.read() == "1,,3\n"


def test_an_environment_without_the_systems_packages_takes_no_petsc_from_there(folder):
    assert not finish(command("-m", "venv", "--without-pip", folder)).returncode
    for package in (np, scipy):
        home = os.path.dirname(package.__file__)
        (next(folder.glob("lib/*/site-packages")) / package.__name__).symlink_to(home)
    program = """
import sys, scipy.sparse, isira_mpi
report = isira_mpi.eigenpairs(scipy.sparse.diags([1.0, 1.0], [-1, 1], (9000, 9000)), 1).report
print(report["engine"], [text for text in report["notices"] if "PETSc" in text], "mpi4py" in sys.modules)
"""
    done = finish([folder / "bin/python", "-c", program], env={"PYTHONPATH": str(ROOT)})
    assert done.stdout == "builtin [] False\n", done.stderr


def sizes():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}


@pytest.fixture
def callers(monkeypatch):
    """For each of two threads: how it begins a call, ends it, and sees the pools. These start with two threads."""
    monkeypatch.setattr(blas, "chosen_by_user", bool)
    pools = threadpoolctl.ThreadpoolController()
    before = [(pool, pool.get_num_threads()) for pool in pools.lib_controllers]

    def caller(thread):
        call = ExitStack()
        thread.submit(blas._resize, [(pool, 2) for pool, _ in before]).result()
        begin = lambda: thread.submit(call.enter_context, blas.capped()).result()  # noqa: E731
        return begin, lambda: thread.submit(call.close).result(), lambda: thread.submit(sizes).result()

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        yield caller(one), caller(other)
    blas._resize(before)


def test_overlapping_calls_stay_capped_and_the_last_gives_the_threads_back(callers):
    (begin_one, end_one, seen_by_one), (begin_other, end_other, seen_by_other) = callers
    begin_one()
    begin_other()
    end_one()
    during = seen_by_other()
    end_other()
    assert (during, seen_by_one(), seen_by_other()) == ({1}, {2}, {2})


def test_scikit_learns_own_limit_in_k_means_does_not_outlast_another_call(callers, monkeypatch):
    (begin_other, end_other, _), _ = callers

    def k_means(points, count, **_):
        with threadpoolctl.threadpool_limits(1, "blas"):
            end_other()
        return None, [0] * len(points)

    monkeypatch.setattr(means, "k_means", k_means)
    before = threadpoolctl.threadpool_info()
    begin_other()
    means.cluster_means(np.eye(3), 2, 1, 0, False)
    assert threadpoolctl.threadpool_info() == before


def test_a_call_that_fails_gives_the_threads_back(callers):
    before = sizes()
    with pytest.raises(ZeroDivisionError), blas.capped(), blas.capped():
        raise ZeroDivisionError
    assert sizes() == before != {1}


def test_a_child_that_is_forked_during_another_threads_call_has_its_threads():
    program = """
import concurrent.futures, os, scipy.linalg, threadpoolctl
from isira_mpi import blas
blas.chosen_by_user = bool
sizes = lambda: [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
before, call = sizes(), blas.capped()
concurrent.futures.ThreadPoolExecutor().submit(call.__enter__).result()
if not os.fork():
    with blas.capped(): pass
    os._exit(sizes() != before)
print(os.wait()[1])
"""
    done = finish(command("-c", program), seconds=30)
    assert done.stdout == "0\n", done.stderr
