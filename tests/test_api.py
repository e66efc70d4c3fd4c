"""The inputs of `eigenpairs`, and what importing and calling it leaves alone."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from petsc4py import PETSc
from support import WORLD, assert_eigenpairs, command, dense_spectrum, finish, path, path_spectrum, random_graph

import isira_mpi
from isira_mpi import InputError, eigenpairs

collective = pytest.mark.collective
MATRIX = random_graph(np.random.default_rng(0), 30, 40, decades=1).ceil()
EXPECTED = dense_spectrum(MATRIX)[:4]
EDGES = sp.triu(MATRIX).tocoo()
SHARE = tuple(column[WORLD.rank :: WORLD.size] for column in (EDGES.row, EDGES.col, EDGES.data))


def with_wide_indices(matrix):
    matrix = matrix.copy()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


INPUTS = {
    **{form: MATRIX.asformat(form) for form in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")},
    **{dtype: MATRIX.astype(dtype) for dtype in ("float32", "uint8", "int64", "longdouble")},
    "sparse array": sp.csr_array(MATRIX),
    "wide indices": with_wide_indices(MATRIX),
    "one triangle": EDGES,
    "with a diagonal": MATRIX + 3 * sp.identity(30),
    "a Laplacian": sp.csgraph.laplacian(MATRIX),
    "on rank 0 alone": MATRIX if WORLD.rank == 0 else None,
    "networkx": nx.Graph(MATRIX),
    "directed networkx": nx.DiGraph(MATRIX),
    "columns": SHARE,
    "rows": list(zip(*SHARE, strict=True)),
    "dense": MATRIX.toarray(),
    "array": np.column_stack(SHARE),
}


@collective
@pytest.mark.parametrize("name", INPUTS)
def test_every_kind_of_input(name):
    spectrum = eigenpairs(INPUTS[name], 4)
    assert sum(WORLD.allgather(len(spectrum.labels))) == 30
    assert_eigenpairs(spectrum, MATRIX, EXPECTED)


@collective
def test_the_input_is_left_as_it_was():
    matrix, share = MATRIX.tocoo(copy=True), tuple(column.copy() for column in SHARE)
    eigenpairs(matrix, 1), eigenpairs(share, 1)
    assert (matrix != MATRIX).nnz == 0
    np.testing.assert_array_equal(share, SHARE)


@collective
def test_a_petsc_matrix_keeps_its_rows():
    rows = MATRIX[: 30 if WORLD.rank == WORLD.size - 1 else 0]
    sizes = (rows.shape[0], 30), (rows.shape[0], 30)
    matrix = PETSc.Mat().createAIJ(sizes, csr=(rows.indptr, rows.indices, rows.data))
    spectrum = eigenpairs(matrix, 4)
    assert spectrum.labels.tolist() == list(range(*matrix.getOwnershipRange()))
    assert_eigenpairs(spectrum, MATRIX, EXPECTED)
    matrix.destroy()


@collective
def test_networkx_nodes_come_back_as_they_are():
    whole = eigenpairs(nx.grid_2d_graph(5, 1), 2).gather()
    assert whole.labels.tolist() == [(row, 0) for row in range(5)]
    np.testing.assert_allclose(whole.eigenvalues, path_spectrum(5)[:2])


@collective
def test_sub_communicators_solve_different_graphs_at_once():
    half, size = WORLD.Split(WORLD.rank % 2), 600 + WORLD.rank % 2
    spectrum = eigenpairs(path(size), 3, comm=half)
    assert spectrum.report["ranks"] == half.size
    assert_eigenpairs(spectrum, path(size), path_spectrum(size)[:3])
    half.Free()


@collective
@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        (-MATRIX, {}, "negative"),
        (MATRIX * np.nan, {}, "not a finite number"),
        (MATRIX * 1j, {}, "complex"),
        (MATRIX.toarray()[:, :25], {}, "neither a square matrix"),
        (MATRIX, {"columns": "1,2"}, "columns cannot apply"),
        (nx.Graph(MATRIX), {"delimiter": ","}, "delimiter cannot apply"),
        (MATRIX, {"ranks": 0}, "at least 1"),
        (MATRIX, {"tau": 1.0}, "regularized"),
        (MATRIX, {"start": 3}, "must be a result"),
        ([], {}, "no edges"),
        ([(0.5, 1)], {}, "would be fractions"),
        ({1: 2}, {}, "none of the shapes"),
        (3.5, {}, "a float is not a graph"),
        (MATRIX, {"k": 2.5}, "k= must be a whole number"),
        (MATRIX, {"tolerance": 1}, "unknown option 'tolerance'"),
        (MATRIX, {"comm": "world"}, "communicator"),
        (MATRIX, {"trim_vertex": 99}, "no vertex labelled 99"),
    ],
)
def test_bad_input_is_named(graph, options, cause):
    with pytest.raises(InputError, match=cause):
        eigenpairs(graph, **options)


def test_the_host_program_keeps_its_arguments_and_signals():
    program = """
import re, isira_mpi
def caught(): return int(re.search("SigCgt:(.*)", open("/proc/self/status").read())[1], 16) % 2**31
before = caught()
assert isira_mpi.eigenpairs
assert caught() == before
from mpi4py import MPI
before = caught()
print(*isira_mpi.eigenpairs([(1, 2)], 1).eigenvalues.round(9), caught() == before)
"""
    done = finish(command("-c", program, "-help", "-log_view"))
    assert (done.stdout, done.stderr) == ("2.0 True\n", "")


def test_the_public_names():
    errors = {"IsiraError", "InputError", "NotConverged", "SolverError", "StackError"}
    assert {name for name in isira_mpi.__all__ if getattr(isira_mpi, name)} == errors | {
        "eigenpairs",
        "eigsh",
        "IsiraWarning",
        "load",
        "Spectrum",
    }
    assert {"SpectralClustering", "SpectralEmbedding"} <= set(dir(isira_mpi))
