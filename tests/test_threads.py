"""A call outside mpiexec, on threads. The tests with the fixture `engine` compare it with LAPACK."""

import json
import logging
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import joblib
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from support import (
    adjacency,
    assert_eigenpairs,
    assert_one_error,
    command,
    dense_spectrum,
    edge_text,
    finish,
    network,
    path,
    path_spectrum,
    report_of,
    solver,
)

from isira_mpi import InputError, NotConverged, SolverError, SpectralEmbedding, eigenpairs
from isira_mpi.graph.problem import Problem
from isira_mpi.parallel import cores, thread_communicator, threaded
from isira_mpi.parallel.memory import LIBRARY_BYTES


@pytest.fixture(autouse=True)
def leaves_no_thread():
    yield
    assert threaded.NAME not in [thread.name for thread in threading.enumerate()]


@pytest.fixture
def four_cores(monkeypatch):
    """And threads gain on a small graph."""
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(4))
    monkeypatch.setattr(cores.control_groups, "cores", lambda: np.inf)
    monkeypatch.setattr(cores, "THREAD_WORK", 4000)


def threads_of(size=3000, **options):
    return eigenpairs(path(size), 1, **options).report["threads"]


@pytest.mark.parametrize("threads", [2, 3, 5])
def test_the_result_is_whole_and_the_same_each_time(threads):
    matrix = network(20_000)
    before = matrix.copy()
    first, second = (eigenpairs(matrix, 4, threads=threads) for _ in range(2))
    assert (first.report["threads"], first.report["ranks"], first.report["engine"]) == (threads, 1, "builtin")
    assert first.report["partition"]["ghost_rows"] > 0
    assert first.labels.tolist() == list(range(20_000))
    assert_eigenpairs(first, matrix, eigenpairs(matrix, 4, threads=1).eigenvalues)
    np.testing.assert_array_equal(first.eigenvectors, second.eigenvectors)
    for name in ("indptr", "indices", "data"):
        np.testing.assert_array_equal(getattr(matrix, name), getattr(before, name))


def test_the_default_follows_the_graph_and_what_the_process_may_use(four_cores, monkeypatch):
    assert [threads_of(size) for size in (600, 1500, 3000)] == [1, 3, 4]
    assert threads_of(ranks=1) == 1
    monkeypatch.setattr(cores.control_groups, "cores", lambda: 3.5)
    assert threads_of() == 3
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert (threads_of(), threads_of(threads=4)) == (2, 4)


def test_joblibs_workers_do_not_each_take_all_cores(four_cores):
    assert joblib.Parallel(2, prefer="threads")(joblib.delayed(threads_of)() for _ in range(2)) == [1, 1]
    assert joblib.Parallel(1)([joblib.delayed(threads_of)()]) == [4]


@pytest.mark.parametrize(("jobs", "threads"), [(None, 4), (1, 1), (3, 3), (-1, 4), (-3, 2)])
def test_an_estimators_jobs_are_threads(four_cores, jobs, threads):
    assert SpectralEmbedding(affinity="precomputed", n_jobs=jobs).fit(path(3000)).report_["threads"] == threads


def test_an_estimators_threads_give_way_to_petsc(four_cores, monkeypatch):
    monkeypatch.setenv("ISIRA_ENGINE", "petsc")
    report = SpectralEmbedding(affinity="precomputed", n_jobs=2).fit(path(3000)).report_
    assert (report["engine"], report["threads"]) == ("petsc", 1)


def test_threads_share_their_reserve_of_memory(four_cores, monkeypatch):
    monkeypatch.setattr(cores.control_groups, "bytes_left", lambda: 2 * LIBRARY_BYTES)
    assert threads_of() == 4


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("kind", [bool, np.uint8, float])
def test_a_matrixs_repeated_entries_add_up_as_in_scipy(kind, threads):
    sources = np.sort(np.append(np.arange(599), np.arange(0, 599, 2)))
    matrix = sp.coo_matrix((np.ones(len(sources), kind), (sources, sources + 1)), shape=(600, 600))
    summed = matrix.tocsr().astype(float)
    assert_eigenpairs(eigenpairs(matrix, 2, threads=threads), summed + summed.T, dense_spectrum(summed)[:2])


def test_repeats_of_both_signs_add_up_beside_a_diagonal_of_nan():
    matrix = sp.coo_matrix(([np.nan, 3, -2, 1], ([0, 0, 0, 1], [0, 1, 1, 2])), shape=(3, 3))
    assert eigenpairs(matrix, 2).eigenvalues == pytest.approx([1, 3])


def test_a_board_is_not_written_while_a_slow_thread_reads_the_last(monkeypatch):
    monkeypatch.setattr(thread_communicator, "SPACIOUS_BYTES", 0)

    def work(raw):
        seen = []
        with thread_communicator.ThreadCommunicator(raw) as comm:
            for turn, height in enumerate([1000, 400, 400, 1000, 700, 100, 1000, 3000, 3000]):
                board = comm.board((2, height), np.dtype(float))
                board[comm.rank] = turn
                comm.sync()
                time.sleep(0.005 * comm.rank)
                seen.append((board == turn).all())
        return all(seen)

    assert threaded.run(2, work) == [True, True]


def test_vertices_of_the_callers_own_class_come_back_as_they_are():
    towns = [type("Town", (), {})() for _ in range(6)]
    assert eigenpairs(nx.path_graph(towns), 2, threads=2).labels.tolist() == towns


def test_progress_is_told_once(caplog):
    with caplog.at_level(logging.INFO, "isira_mpi"):
        eigenpairs(path(900), 2, threads=3)
    assert caplog.text.count("read 900 vertices") == 1


def test_neither_mpi_nor_petsc_is_loaded():
    program = """
import json, sys, scipy.sparse, isira_mpi
report = isira_mpi.eigenpairs(scipy.sparse.eye(400_000, k=1), 1).report
print(json.dumps([report["kernels"], [name for name in ("mpi4py", "petsc4py", "numba") if name in sys.modules]]))
"""
    assert json.loads(finish(command("-c", program)).stdout) == ["numba", []]


def test_the_command(write):
    graph = write(edge_text(path(9000)))
    report = json.loads(finish(["isira-mpi", graph, "--threads", "3", "--json"]).stdout)
    assert (report["ranks"], report["threads"], len(report["peak_memory_mb"])) == (1, 3, 1)
    np.testing.assert_allclose(report["eigenvalues"], path_spectrum(9000)[:10], rtol=1e-6)
    assert report_of(graph, ranks=2)["threads"] == 1
    assert_one_error(solver(graph, "--threads", 2, ranks=2), 2, "--threads")
    assert_one_error(solver(graph, "--threads", 2, "--inner", "ksp"), 2, "--inner ksp needs PETSc", "--threads")


def test_an_error_in_the_last_threads_part_is_the_calls(write):
    with pytest.raises(InputError, match="line 9000"):
        eigenpairs(write(edge_text(path(9000), weighted=True) + "1\t2\tnan\n"), threads=3)


@pytest.mark.parametrize("rank", [0, 2])
@pytest.mark.parametrize(("error", "words"), [(MemoryError, "ran out of memory"), (KeyError, "failed with KeyError")])
def test_a_thread_that_fails_ends_the_others(monkeypatch, rank, error, words):
    def multiply(problem, *arguments, usual=Problem.multiply):
        if problem.comm.rank == rank and problem.products > 20:
            raise error
        return usual(problem, *arguments)

    monkeypatch.setattr(Problem, "multiply", multiply)
    with pytest.raises(SolverError, match=f"thread {rank} {words}"):
        eigenpairs(network(20_000), threads=3)


def test_a_time_limit():
    with pytest.raises(NotConverged, match="time_limit") as stop:
        eigenpairs(path(20_000), 2000, threads=2, time_limit=0.5)
    assert stop.value.partial.report["seconds"]["total"] < 30


def test_ctrl_c_keeps_the_converged_pairs(caplog, request):
    def press_once(record):
        if record.getMessage().startswith("4 of"):
            log.removeFilter(press_once)
            signal.raise_signal(signal.SIGINT)

    # Tests started in a shell's background inherit an ignored SIGINT.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    (log := logging.getLogger("isira_mpi")).addFilter(press_once)
    with caplog.at_level(logging.INFO, "isira_mpi"), pytest.raises(KeyboardInterrupt) as stop:
        eigenpairs(path(20_000), 100, threads=2, block_size=1)
    values = stop.value.partial.eigenvalues
    assert (4 <= len(values) < 100, len(stop.value.partial.eigenvectors)) == (True, 20_000)
    np.testing.assert_allclose(values, path_spectrum(20_000)[: len(values)], rtol=1e-6)


def test_calls_may_overlap():
    sizes = 15_000, 16_000, 17_000
    with ThreadPoolExecutor(3) as pool:
        spectra = pool.map(lambda size: eigenpairs(path(size), 2, threads=2), sizes)
    for size, spectrum in zip(sizes, spectra, strict=True):
        assert_eigenpairs(spectrum, path(size), path_spectrum(size)[:2])


def test_a_child_that_is_forked_after_a_call_solves():
    program = """
import multiprocessing, scipy.sparse, isira_mpi
def lowest(size):
    return isira_mpi.eigenpairs(scipy.sparse.eye(size, k=1), 1, threads=2).eigenvalues[0]
first = lowest(15_000)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(first, *pool.map(lowest, [16_000]))
"""
    values = list(map(float, finish(command("-c", program)).stdout.split()))
    np.testing.assert_allclose(values, [path_spectrum(size)[0] for size in (15_000, 16_000)], rtol=1e-6)


@pytest.mark.parametrize("size", [16_000, 60_000])
def test_a_very_sparse_web_of_hubs_gets_its_factor_on_any_threads(size):
    rng, later = np.random.default_rng(0), np.arange(1, size)
    hubs = (np.minimum(later, 300) * rng.random(size - 1)).astype(int)
    matrix = adjacency(np.append(later, later[::2]), np.append(hubs, (hubs[::2] + 1) % 300), size=size).sign()
    for threads in (1, 2):
        assert eigenpairs(matrix, 10, "normalized", threads=threads).report["preconditioner"] == "cholesky"
