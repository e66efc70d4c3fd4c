"""Every way of failing ends all ranks, with one message and the right status."""

import json
import os
import re
import signal
import sys
import threading
from contextlib import nullcontext
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from petsc4py import PETSc
from support import (
    ROOT,
    WORLD,
    assert_one_error,
    command,
    descendants,
    edge_text,
    finish,
    is_running,
    network,
    path,
    path_spectrum,
    report_of,
    solver,
    started,
    wait_until,
)

import isira_mpi
from isira_mpi import InputError, NotConverged, SolverError, StackError, blas, eigenpairs
from isira_mpi.kernels import library
from isira_mpi.kernels.plain import Plain
from isira_mpi.kernels.shapes import GAVE_UP
from isira_mpi.parallel import memory, runtime, settings
from isira_mpi.parallel.communicator import Communicator
from isira_mpi.preconditioners.choice import Choice
from isira_mpi.solver import strategy
from isira_mpi.solver.space import SearchSpace

collective = pytest.mark.collective
IS_OPEN_MPI = "Open MPI" in sys.modules["mpi4py.MPI"].get_vendor()[0]
MAIN = "import sys\nfrom isira_mpi.cli.main import main\nfrom isira_mpi.parallel import runtime\nruntime.start()\n"


@pytest.fixture
def slow_job(write, folder):
    """Arguments for a run that takes far longer than its first pairs, and a wait for those."""
    manifest = folder / "state" / "checkpoint.json"
    words = [write(edge_text(path(20_000))), "-k", 2000, "--json", "-o", folder / "out.npz"]
    return [*words, "--checkpoint", manifest.parent], lambda: wait_until(manifest.exists)


def test_a_bad_line_in_the_last_ranks_part(write):
    graph = write(edge_text(path(3000), weighted=True) + "5\t9\t-1\n")
    assert_one_error(solver(graph, ranks=3), 2, str(graph), "line 3000", "--unweighted")


@pytest.mark.parametrize("words", [["-k", 0], ["--laplacian", "signless"], ["--frobnicate"], ["absent.tsv"]], ids=str)
def test_bad_usage(words):
    assert_one_error(solver(*words, ranks=2), 2, str(words[0]))


@pytest.mark.parametrize("place", ["SearchSpace.expand", "TrimmedSystem.multiply"], ids=["ours", "inside PETSc"])
def test_one_rank_runs_out_of_memory(write, folder, place):
    program = f"""{MAIN}
from mpi4py import MPI
from isira_mpi.solver.space import SearchSpace
from isira_mpi.solver.trimmed import TrimmedSystem
def fail(*_): raise MemoryError("no room")
if MPI.COMM_WORLD.rank == 1: {place} = fail
sys.exit(main())
"""
    done = finish(
        command("-c", program, write(edge_text(path(900))), "-o", folder / "out.npz", "--block-size", 1, ranks=3),
        seconds=60,
    )
    assert_one_error(done, 1, "rank 1", "no room")
    assert not (folder / "out.npz").exists()


@collective
def test_every_rank_gets_the_same_exception(monkeypatch):
    def fail(*_):
        raise MemoryError("no room")

    last = WORLD.size - 1
    with pytest.raises(InputError, match=f"edge 0 of rank {last}'s"):
        eigenpairs([(WORLD.rank, 9, -1.0 if WORLD.rank == last else 1.0)])
    if WORLD.rank == last:
        monkeypatch.setattr(SearchSpace, "expand", fail)
    with pytest.raises(SolverError, match=f"rank {last} ran out of memory .no room"):
        eigenpairs(path(900), preconditioner="elimination")


@pytest.mark.parametrize("module", ["mpi4py", "scipy"])
def test_a_failed_import_on_one_rank_ends_the_job_with_its_cause(write, module):
    hook = f"""
import os, sys
class Broken:
    def find_spec(self, name, *_):
        if name == {module!r} and "1" in (os.environ.get("OMPI_COMM_WORLD_RANK"), os.environ.get("PMI_RANK")):
            raise ImportError("a damaged library")
sys.meta_path.insert(0, Broken())
"""
    site = write(hook, "site/sitecustomize.py").parent
    done = finish([ROOT / "launch/run", "-n", "2", write("1 2\n")], env={"PYTHONPATH": str(site)}, seconds=40)
    assert done.returncode not in (0, 2, 3, 4)
    assert done.stderr.count("a damaged library") == 1, done.stderr


@pytest.mark.parametrize("capped", ["1", "comm.rank"], ids=["all ranks", "one rank"])
@pytest.mark.parametrize(
    ("spare", "when"), [(160, "pipeline.run"), (12, "pipeline.solve")], ids=["foreseen", "unforeseen"]
)
def test_too_small_an_address_space_gives_one_message_and_spares_the_checkpoint(write, folder, capped, spare, when):
    graph, state = write(edge_text(path(150_000))), folder / "state"
    isira_mpi.eigenpairs(graph, 1, checkpoint=state)
    before = {each.name: each.read_bytes() for each in state.iterdir()}
    program = f"""{MAIN}
import re, resource
from mpi4py.MPI import COMM_WORLD as comm
from isira_mpi import pipeline
def capped(*arguments, step={when}, **options):
    size = 1024 * int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1])
    if {capped}: resource.setrlimit(resource.RLIMIT_AS, (size + {spare} * 10**6,) * 2)
    return step(*arguments, **options)
{when} = capped
sys.exit(main())
"""
    assert_one_error(
        finish(command("-c", program, graph, "-k", 40, "--checkpoint", state, ranks=2), seconds=60), 1, "memory"
    )
    assert {each.name: each.read_bytes() for each in state.iterdir()} == before


@collective
def test_a_run_that_cannot_fit_says_what_it_needs(monkeypatch):
    monkeypatch.setattr(memory, "_left_on_host", lambda: (memory.LIBRARY_BYTES + 10**6) * WORLD.size)
    with pytest.raises(SolverError, match=r"50,000 vertices.*needs about \d+ MB more on each rank"):
        eigenpairs(path(50_000))


@pytest.mark.parametrize(("free", "fits"), [(1.9e9, False), (6.5e9, False), (8e9, True)])
def test_the_check_knows_what_a_large_run_takes(comm, monkeypatch, free, fits):
    monkeypatch.setattr(memory, "_left_on_host", lambda: free)
    with nullcontext() if fits else pytest.raises(SolverError, match="not enough memory"):
        memory.require_room(comm, 5_000_000, 100_000_000, 10, 16, 0)


@collective
def test_memory_that_the_preconditioner_took_is_missed_before_the_search(monkeypatch):
    def greedy(*arguments, **options):
        choice = Choice(*arguments, **options)
        monkeypatch.setattr(memory, "_left_on_host", lambda: 10**8)
        return choice

    monkeypatch.setattr(strategy, "Choice", greedy)
    with pytest.raises(SolverError, match="the search for 60 pairs with jacobi needs about"):
        eigenpairs(path(100_000), 60, preconditioner="jacobi")


@collective
@pytest.mark.parametrize("fault", [np.nan, 0.3, -30], ids=["not finite", "wrong", "very wrong"])
@pytest.mark.parametrize("lasting", [False, True], ids=["once", "always"])
def test_wrong_sums_are_repaired_or_end_the_run(monkeypatch, fault, lasting):
    calls = []

    def gram(self, left, right, right_sums=Plain.gram):
        calls.append(None)
        is_wrong = WORLD.rank == 0 and (len(calls) == 4 or (lasting and len(calls) > 4))
        return right_sums(self, left, right) + fault if is_wrong else right_sums(self, left, right)

    monkeypatch.setattr(Plain, "gram", gram)
    if lasting:
        with pytest.raises(SolverError, match="again after 2 repairs"):
            eigenpairs(path(900), 3)
    else:
        leapt = eigenpairs(path(900), 3)
        np.testing.assert_allclose(leapt.eigenvalues, path_spectrum(900)[:3], rtol=1e-6)
        calls.clear()
        spectrum = eigenpairs(path(900), 3, block_size=16)
        np.testing.assert_allclose(spectrum.eigenvalues, path_spectrum(900)[:3], rtol=1e-6)
        assert "rebuilt its basis" in spectrum.report["notices"][0]


@collective
def test_an_unreachable_tolerance_says_what_was_reached():
    with pytest.raises(NotConverged, match=r"rounding forbids.*Reached: residuals up to") as stop:
        eigenpairs(path(900), 3, tol=1e-30)
    np.testing.assert_allclose(stop.value.partial.eigenvalues, path_spectrum(900)[:3], rtol=1e-9)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        (["--max-iterations", 12], "iteration limit"),
        (["--time-limit", 4], "time limit"),
        (["-k", 3, "--tol", 1e-30], "rounding"),
    ],
)
def test_a_limit_keeps_the_converged_pairs(write, folder, limit, reason):
    graph, output = write(edge_text(path(20_000))), folder / "out.npz"
    report = report_of(graph, "-k", 2000, "-o", output, *limit, ranks=2, status=3)
    assert (report["converged"], report["stop_reason"]) == (False, reason)
    assert_partial_result(output, report)


def assert_partial_result(output, report):
    stored = isira_mpi.load(output)
    assert not stored.converged
    assert stored.eigenvalues.tolist() == report["eigenvalues"] != []
    np.testing.assert_allclose(stored.eigenvalues, path_spectrum(20_000)[: len(stored.eigenvalues)], rtol=1e-6)


def is_long_call():
    return threading.current_thread() is not threading.main_thread()


def cube_with_a_long_factor():
    return sp.kronsum(sp.kronsum(path(30), path(30)), path(30))


@pytest.mark.parametrize("loop", ["minimum_degree", "factorize"])
def test_a_request_to_stop_reaches_the_long_loops_of_the_set_up(monkeypatch, loop):
    call, results = library.Library.__call__, []

    def interrupted(self, name, *arguments):
        if name == loop and not results and is_long_call():
            os.kill(os.getpid(), signal.SIGINT)
            wait_until(lambda: arguments[-1][0], 5)
            results.append(call(self, name, *arguments))
            return results[0]
        return call(self, name, *arguments)

    monkeypatch.setattr(library.Library, "__call__", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as stop:
        eigenpairs(cube_with_a_long_factor(), preconditioner="cholesky")
    signal.signal(signal.SIGINT, handler)
    assert (results, stop.value.partial.report["stop_reason"]) == ([GAVE_UP], "signal")


@pytest.mark.collective
def test_a_signal_to_a_waiting_rank_reaches_the_one_at_work():
    polls, heard = count(), []
    with Communicator(WORLD, signalled=lambda: WORLD.rank == WORLD.size - 1 and next(polls) >= 3) as comm:
        if comm.rank == 0:
            heard = [comm.wants_to_stop() for _ in range(6)]
        assert comm.sums([comm.rank, len(heard)]).tolist() == [sum(range(comm.size)), 6]
        assert comm.stop_reason == "signal"
    assert comm.rank or heard == [False] * 3 + [True] * 3


@pytest.mark.collective
@pytest.mark.parametrize("others_fail", [False, True])
def test_a_handler_that_raises_during_a_reduction_leaves_the_ranks_in_step(monkeypatch, others_fail):
    def interrupt(_):
        monkeypatch.undo()
        for rank in range(1, WORLD.size):
            WORLD.send(None, rank)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Communicator(WORLD) as comm:
        if comm.rank == 0:
            monkeypatch.setattr("time.sleep", interrupt)
            comm.wants_to_stop()
            interrupt(0)  # a lone rank has nothing to wait for
        WORLD.recv(source=0)
        if others_fail:
            raise KeyboardInterrupt
        comm.sync()
    assert WORLD.allreduce(1) == WORLD.size


@pytest.mark.collective
@pytest.mark.parametrize(
    ("collective", "expected"),
    [
        (lambda comm: comm.on_root(lambda: 7), 7),
        (lambda comm: comm.allgather(comm.rank), list(range(WORLD.size))),
        (lambda comm: comm.sums(np.ones(100)).tolist(), [WORLD.size] * 100),
    ],
)
def test_a_collective_of_two_rounds_is_finished_before_such_an_error_spreads(monkeypatch, collective, expected):
    def interrupt(_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    if WORLD.size == 1:
        pytest.skip("a lone rank has nothing to wait for")
    results = []
    with pytest.raises(KeyboardInterrupt), Communicator(WORLD) as comm:
        if comm.rank == 1:
            monkeypatch.setattr("isira_mpi.parallel.communicator.wait_for", interrupt)
        results.append(collective(comm))
    assert results == [expected]


def test_a_time_limit_reaches_them_too(monkeypatch):
    call, results = library.Library.__call__, []

    def late(self, name, *arguments):
        if name == "factorize" and not results and is_long_call():
            monkeypatch.setattr(Communicator, "elapsed", lambda _: 2000.0)
            wait_until(lambda: arguments[-1][0], 5)
            results.append(call(self, name, *arguments))
            return results[0]
        return call(self, name, *arguments)

    monkeypatch.setattr(library.Library, "__call__", late)
    with pytest.raises(isira_mpi.NotConverged, match="reached time_limit"):
        eigenpairs(cube_with_a_long_factor(), preconditioner="cholesky", time_limit=1000)
    assert results == [GAVE_UP]


def test_a_time_limit_before_the_solve_leaves_an_earlier_result_alone(write):
    earlier = write("earlier", "out.npz")
    report = report_of(write(edge_text(path(900))), "--time-limit", 1e-9, "-o", earlier, status=3)
    assert (report["eigenvalues"], earlier.read_text()) == ([], "earlier")
    assert report["seconds"]["total"] >= report["seconds"]["read"] > 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
@pytest.mark.parametrize(
    "launcher", [command("-m", "isira_mpi"), [ROOT / "launch/run", "-n", 2]], ids=["python", "run"]
)
def test_a_signal_keeps_the_converged_pairs(slow_job, folder, launcher, number):
    words, wait_for_a_pair = slow_job
    with started([*map(str, launcher + words)], start_new_session=True) as job:
        wait_for_a_pair()
        os.killpg(job.pid, number)  # as a terminal does
        out, err = job.communicate(timeout=60)
    assert job.returncode == 3, err
    assert "a signal stopped the run" in err
    assert_partial_result(folder / "out.npz", json.loads(out))


@pytest.mark.parametrize(
    "launcher", [command("-m", "isira_mpi", ranks=3), [ROOT / "launch/run", "-n", 3]], ids=["mpiexec", "run"]
)
def test_a_killed_rank_ends_the_job_and_leaves_no_result(slow_job, folder, launcher):
    words, wait_for_a_pair = slow_job
    with started([*map(str, launcher + words)]) as job:
        wait_for_a_pair()
        processes = descendants(job.pid)
        os.kill(processes[-1], signal.SIGKILL)
        _, err = job.communicate(timeout=30)
    # MPICH's own launcher kills the other ranks before they can speak.
    if IS_OPEN_MPI or "mpiexec" not in launcher:
        assert err.count("was killed") == 1, err
        assert "memory" in err
    assert job.returncode not in (0, 2, 3, 4)
    wait_until(lambda: not any(map(is_running, processes)), 10)
    assert sorted(each.name for each in folder.iterdir()) == ["graph.txt", "state"]


@pytest.mark.parametrize(
    ("option", "name"),
    [("-o", "absent/out.npz"), ("-o", "out.xls"), ("-o", "graph.tsv"), ("--plot", "absent/plot.png")],
)
def test_a_bad_destination_is_refused_before_the_graph_is_read(write, folder, option, name):
    graph = write("unreadable", "graph.tsv")
    assert_one_error(solver(graph, option, folder / name, ranks=2), 2, f"cannot write {folder / name}")
    assert graph.read_text() == "unreadable"


def test_a_launcher_from_another_mpi():
    # Such a launcher announces the job in variables that this MPI does not read.
    size, rank = settings.LAUNCHER_VARIABLES[1 if IS_OPEN_MPI else 0]
    assert_one_error(solver(env={size: "4", rank: "0"}), 1, "4 processes", "another MPI", "mpiexec")


@pytest.mark.parametrize(
    ("scalars", "version", "packages", "size", "advice"),
    [
        (np.complex128, (3, 20, 0), [], 2, "complex128 scalars.*PETSC_DIR"),
        (np.float64, (3, 17, 5), [], 2, "older than 3.18"),
        (np.float64, (3, 20, 0), ["mpiuni"], 2, "without MPI.*Rebuild"),
        (np.float64, (3, 20, 0), [], 1, "without MPI.*Rebuild"),
    ],
)
def test_an_unfit_petsc(scalars, version, packages, size, advice):
    system = SimpleNamespace(getVersion=lambda: version, hasExternalPackage=packages.__contains__)
    petsc = SimpleNamespace(ScalarType=scalars, Sys=system, COMM_WORLD=SimpleNamespace(getSize=lambda: size))
    with pytest.raises(StackError, match=advice):
        runtime.check_petsc(petsc, 2)


@collective
def test_a_graph_beyond_the_index_width(monkeypatch):
    monkeypatch.setattr(PETSc, "IntType", np.int8)
    with pytest.raises(StackError, match=r"200 vertices are beyond.*--with-64-bit-indices"):
        eigenpairs(path(200))


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="BLAS starts one thread on one core")
@pytest.mark.parametrize("chosen", [None, "2"])
@pytest.mark.parametrize("call", ["main()", "isira_mpi.eigenpairs(sys.argv[1])"])
def test_blas_threads_are_capped_unless_the_user_chose(write, chosen, call):
    program = f"""
import logging, sys, threadpoolctl, isira_mpi
from isira_mpi.cli.main import main
log = logging.getLogger("isira_mpi")
log.setLevel(logging.INFO)
log.addFilter(lambda _: print("threads", max(p["num_threads"] for p in threadpoolctl.threadpool_info())))
{call}
"""
    environment = dict.fromkeys(blas.VARIABLES) | {"OMP_NUM_THREADS": chosen}
    done = finish(command("-c", program, write(edge_text(path(9000)))), env=environment)
    assert set(re.findall(r"threads (\d+)", done.stdout)) == {chosen or "1"}, done.stderr


def test_a_closed_pipe_prints_no_banner_and_the_result_is_written(write, folder):
    with started(command("-m", "isira_mpi", write(edge_text(path(50))), "-o", folder / "out.npz")) as job:
        job.stdout.close()
        assert (job.stderr.read(), job.wait(60)) == ("", 0)
    assert isira_mpi.load(folder / "out.npz").converged


def test_repeated_calls_leak_no_petsc_object_or_communicator(write):
    program = """
import gc, sys, petsc4py
petsc4py.init(["", "-malloc_debug", "-malloc_dump"])
from mpi4py import MPI
import isira_mpi
gc.disable()
def free_handles():
    copies = [MPI.COMM_WORLD.Dup() for _ in range(400)]
    handles = sorted(copy.py2f() for copy in copies)
    for copy in copies: copy.Free()
    return handles
def calls():
    for options in ({"compare": True}, {"preconditioner": "gamg"}, {"method": "eigs"}, {"max_iterations": 1}):
        try: isira_mpi.eigenpairs(sys.argv[1], 2, **options)
        except isira_mpi.NotConverged: pass
calls()
before = free_handles()
calls()
alive = [each for each in gc.get_objects() if isinstance(each, petsc4py.PETSc.Object) and each.handle]
sys.stdout.write(f"leaked {alive} {free_handles() != before}\\n")
"""
    done = finish(command("-c", program, write(edge_text(network(5000)) + "a\tb\nc\td\n"), ranks=2))
    # -malloc_dump lists at exit what PETSc has not freed.
    assert (done.stdout, done.stderr) == ("leaked [] False\n" * 2, "")
