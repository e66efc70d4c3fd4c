"""SLEPc, eigs and ndeigs as methods, and the cross-check."""

import json

import numpy as np
import pytest
import scipy.sparse as sp
from support import (
    assert_eigenpairs,
    command,
    cube,
    dense_spectrum,
    edge_text,
    finish,
    path,
    path_spectrum,
    random_graph,
    report_of,
    solver,
)

from isira_mpi import eigenpairs, pipeline
from isira_mpi.baselines.krylov_schur import SlepcRun

collective = pytest.mark.collective
TANGLE = random_graph(np.random.default_rng(0), 300, 400, decades=1)
PIECES = sp.block_diag([TANGLE, path(30), sp.csr_matrix((2, 2))], format="csr")


@collective
@pytest.mark.parametrize("method", ["slepc", "eigs", "ndeigs"])
@pytest.mark.parametrize(
    ("matrix", "laplacian"),
    [(TANGLE, "combinatorial"), (PIECES, "normalized"), (cube(7), "random-walk"), (path(3), "combinatorial")],
    ids=["tangle", "pieces", "cube", "tiny"],
)
def test_baselines_are_right(method, matrix, laplacian):
    spectrum = eigenpairs(matrix, 8, laplacian, method=method)
    assert spectrum.report["method"] == method
    assert_eigenpairs(spectrum, matrix, dense_spectrum(matrix, laplacian)[:8], laplacian)


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ("-eps_ncv 37", "(ncv): 37"),
        ("-eps_type gd", "type: gd"),
        ("-eps_type lobpcg", "type: lobpcg"),
        ("-st_type shift", "type: shift"),
        ("-st_ksp_type minres", "type: minres"),
    ],
)
def test_slepc_options_pass_through(write, folder, options, shown):
    view = folder / "view.txt"
    graph = write(edge_text(TANGLE, weighted=True))
    report = report_of(graph, "-k", 3, "--method", "slepc", *options.split(), "-eps_view", f":{view}")
    assert shown in view.read_text()
    np.testing.assert_allclose(report["eigenvalues"], dense_spectrum(TANGLE)[:3], rtol=1e-6)


@collective
@pytest.mark.parametrize("matrix", [TANGLE, PIECES, path(2), path(900)], ids=["tangle", "pieces", "edge", "path"])
def test_the_cross_check_agrees(matrix):
    comparison = eigenpairs(matrix, 5, compare=True).report["comparison"]
    assert comparison["agree"] is True
    np.testing.assert_allclose(comparison["eigenvalues"], dense_spectrum(matrix)[:5], rtol=1e-6)
    assert max(space["angle"] for space in comparison["eigenspaces"]) < 1e-4


@collective
def test_the_cross_check_allows_for_a_cluster_that_k_cuts():
    comparison = eigenpairs(sp.kronsum(path(25), path(25)), 1, compare=True).report["comparison"]
    assert comparison["agree"] is True


@collective
def test_the_cross_check_catches_a_value_that_we_left_out(monkeypatch):
    def forgetful(*arguments, solve=pipeline.solve):
        solution = solve(*arguments)
        solution.pairs = solution.pairs.select(kept := np.array([0, 1, 3, 4]))
        solution.errors, solution.at_floor = solution.errors[kept], solution.at_floor[kept]
        return solution

    monkeypatch.setattr(pipeline, "solve", forgetful)
    comparison = eigenpairs(TANGLE, 5, compare=True).report["comparison"]
    assert (comparison["agree"], comparison["supports"]) == (False, "slepc")
    assert "eigenvalue 3 differs" in comparison["verdict"]
    assert "we missed an eigenvalue" in comparison["verdict"]


@collective
def test_the_cross_check_catches_a_value_that_slepc_left_out(monkeypatch):
    def forgetful(self, count, find=SlepcRun.find):
        return find(self, count + 1).select(slice(1, None))

    monkeypatch.setattr(SlepcRun, "find", forgetful)
    comparison = eigenpairs(TANGLE, 5, compare=True).report["comparison"]
    assert (comparison["agree"], comparison["supports"]) == (False, "isira")


def test_a_disagreement_has_status_4(write):
    program = """
import sys
from isira_mpi.cli.main import main
from isira_mpi.parallel import runtime
runtime.start()
from isira_mpi.solver import methods
dense_pairs = methods.dense_pairs
def forgetful(problem, wanted, accuracy):
    found = dense_pairs(problem, wanted + 1, accuracy)
    return type(found)(found.pairs.select(slice(1, None)), found.errors[1:])
methods.dense_pairs = forgetful
sys.exit(main())
"""
    done = finish(command("-c", program, write(edge_text(path(50))), "--compare", "--json", ranks=2))
    assert done.returncode == 4, done.stderr
    np.testing.assert_allclose(json.loads(done.stdout)["comparison"]["eigenvalues"], path_spectrum(50)[:10])


def test_the_table_shows_the_cross_check_or_that_it_ran_out_of_time(write):
    graph = write(edge_text(TANGLE))
    assert "the two solvers agree" in solver(graph, "--compare").stdout
    late = solver(graph, "--compare", "--compare-time-limit", 1e-6)
    assert late.returncode == 0
    assert "no verdict: the cross-check ran out of time" in late.stdout
