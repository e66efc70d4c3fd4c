"""`eigenpairs(ranks=N)`, from a plain Python and from a notebook."""

import logging
import os
import signal
import tempfile

import networkx as nx
import numpy as np
import pytest
from support import (
    assert_eigenpairs,
    command,
    descendants,
    edge_text,
    finish,
    is_running,
    path,
    path_spectrum,
    started,
    wait_until,
)

from isira_mpi import InputError, NotConverged, eigenpairs


@pytest.fixture
def leaves_nothing(folder, monkeypatch):
    (scratch := folder / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = descendants(os.getpid())
    yield
    assert (list(scratch.iterdir()), descendants(os.getpid())) == ([], before)


def test_a_matrix_and_a_file_come_back_whole_with_progress(write, caplog, leaves_nothing):
    for graph in (path(900), write(edge_text(path(900)))):
        with caplog.at_level(logging.INFO, "isira_mpi"):
            spectrum = eigenpairs(graph, 3, ranks=2)
        assert (spectrum.report["ranks"], len(spectrum.labels)) == (2, 900)
        assert_eigenpairs(spectrum, path(900), path_spectrum(900)[:3])
    assert "read 900 vertices" in caplog.text


def test_vertices_of_the_callers_own_class_come_back_as_they_are():
    class Town:
        pass

    towns = [Town() for _ in range(6)]
    spectrum = eigenpairs(nx.path_graph(towns), 2, ranks=2)
    assert spectrum.labels.tolist() == towns
    np.testing.assert_allclose(spectrum.eigenvalues, path_spectrum(6)[:2])


def test_errors_arrive_as_the_same_exceptions(leaves_nothing):
    with pytest.raises(InputError, match="negative"):
        eigenpairs(-path(9) + 2 * path(9).multiply(np.arange(9) > 4), ranks=2)
    with pytest.raises(NotConverged, match="rounding") as stop:
        eigenpairs(path(900), 3, tol=1e-30, ranks=2)
    assert stop.value.partial.eigenvectors.shape == (900, 3)


@pytest.mark.parametrize(
    ("victim", "number", "words"),
    [(0, signal.SIGINT, "KeyboardInterrupt"), (-1, signal.SIGKILL, "SolverError: a rank was killed")],
)
def test_an_interrupt_or_a_killed_rank_leaves_no_process_and_no_file(write, folder, victim, number, words):
    graph, state, scratch = write(edge_text(path(20_000))), folder / "state", folder / "scratch"
    scratch.mkdir()
    # Tests started in a shell's background inherit an ignored SIGINT.
    program = "import isira_mpi, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    program += f"isira_mpi.eigenpairs({str(graph)!r}, 2000, ranks=2, checkpoint={str(state)!r})"
    with started(command("-c", program), env={"TMPDIR": str(scratch)}) as job:
        wait_until((state / "checkpoint.json").exists)
        processes = [job.pid, *descendants(job.pid)]
        os.kill(processes[victim], number)
        _, err = job.communicate(timeout=30)
    assert words in err
    wait_until(lambda: not any(map(is_running, processes)), 5)
    assert list(scratch.iterdir()) == []


def test_a_notebook_solves_twice_in_a_row(folder):
    program = """
import nbclient, nbformat
solve = "s = isira_mpi.eigenpairs(scipy.sparse.eye(900, k=1), 2, ranks=2); print(s.report['ranks'], s.eigenvalues[0])"
cells = ["import isira_mpi, scipy.sparse", solve, solve]
notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
nbclient.NotebookClient(notebook, timeout=90, kernel_name="python3").execute()
print(*(output.text for cell in notebook.cells for output in cell.outputs if output.name == "stdout"))
"""
    done = finish(command("-c", program), cwd=folder)
    np.testing.assert_allclose(
        list(map(float, done.stdout.split())), [2, path_spectrum(900)[0]] * 2, 1e-6, err_msg=done.stderr
    )
