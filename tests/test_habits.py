"""What a Python caller expects: warnings, messages in Python's spelling, interrupts, signs, frames."""

import signal
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from support import command, edge_text, path, path_spectrum, random_graph, started, wait_until

from isira_mpi import InputError, IsiraWarning, eigenpairs, load, pipeline
from isira_mpi.spelling import for_python

collective = pytest.mark.collective


@collective
def test_every_notice_is_a_warning_at_the_callers_line():
    with pytest.warns(IsiraWarning) as warned:
        report = eigenpairs(sp.block_diag([path(3), path(2)]), 9, clusters=2).report
    assert [str(each.message) for each in warned] == report["notices"]
    assert "add largest_component=True" in report["notices"][-1]
    assert {each.filename for each in warned} == {__file__}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        eigenpairs(path(30))


@pytest.mark.parametrize(
    ("written", "spelled"),
    [
        ("use --negative keep or drop, or --unweighted", 'use negative="keep" or "drop", or unweighted=True'),
        ("--header or --no-header", "header=True or header=False"),
        ("a smaller -k, or --tol 1e-6.", "a smaller k=, or tol=1e-6."),
        ("--format and --columns 1,2,3", 'format= and columns="1,2,3"'),
        ("--clusters 12 is more", "clusters=12 is more"),
        ("(--max-iterations)", "(max_iterations=)"),
        ("--comments '%' or --laplacian random-walk", "comments='%' or laplacian=\"random-walk\""),
        ("no vertex '--tol' in /a/--tol or --tol.csv", None),
        (
            "no vertex labelled 'x --tol y'; the graph's -k isn't 3",
            "no vertex labelled 'x --tol y'; the graph's k= isn't 3",
        ),
        ("venv --system-site-packages, n - k", None),
    ],
)
def test_options_are_spelled_as_in_python(written, spelled):
    assert for_python(written) == (spelled or written)


def test_a_path_that_holds_a_flag_stays_as_it_is():
    with pytest.raises(InputError, match=r"^my graph -k 3\.tsv"):
        eigenpairs("my graph -k 3.tsv")


@collective
@pytest.mark.parametrize("name", ["out.npz", "out.csv"])
def test_an_object_without_edges_replaces_an_earlier_result(write, name):
    with pytest.warns(IsiraWarning, match="has only 0|mass= had no effect") as warned:
        eigenpairs(sp.csr_matrix((4, 4)), mass=np.ones(4), output=(output := write("earlier", name)))
    assert (len(warned), load(output).eigenvectors.shape) == (2, (4, 0))


@collective
@pytest.mark.parametrize("laplacian", ["combinatorial", "regularized"])
@pytest.mark.parametrize("graph", [sp.csr_matrix((4, 4)), sp.identity(4), nx.empty_graph(4)], ids=type)
def test_an_object_without_edges_has_no_positive_values(graph, laplacian):
    whole = eigenpairs(graph, laplacian=laplacian).gather()
    assert (whole.converged, whole.eigenvectors.shape, whole.labels.tolist()) == (True, (4, 0), [0, 1, 2, 3])
    assert whole.report["zero_eigenvalues"] == 4


@collective
@pytest.mark.parametrize("size", [30, 600])
@pytest.mark.parametrize("is_symmetric", [False, True])
def test_signs_do_not_depend_on_the_order_of_the_input(size, is_symmetric):
    rng = np.random.default_rng(size)
    matrix, order = path(size) if is_symmetric else random_graph(rng, size, size), rng.permutation(size)
    edges = [(f"v{u}", f"v{v}") for u, v in zip(*sp.triu(matrix).nonzero(), strict=True)]
    first, second = (eigenpairs(nx.Graph(each), 6).gather() for each in (edges, edges[::-1]))
    assert first.labels.tolist() != second.labels.tolist()
    np.testing.assert_allclose(*(each.eigenvectors[np.argsort(each.labels)] for each in (first, second)), atol=1e-4)
    if not is_symmetric:  # then even the labels do not matter
        plain, shuffled = (eigenpairs(each, 6).gather().eigenvectors for each in (matrix, matrix[order][:, order]))
        np.testing.assert_allclose(plain[order], shuffled, atol=1e-4)


@collective
@pytest.mark.parametrize("separator", [",", "\t"])
def test_pandas_reads_the_table_that_to_frame_gives(folder, separator):
    graph = nx.relabel_nodes(nx.barbell_graph(4, 2), lambda node: f'town, "{node}" #')
    bare, whole = (folder / (name + {",": ".csv", "\t": ".tsv"}[separator]) for name in ("bare", "whole"))
    frame = eigenpairs(graph, 2, clusters=2, output=bare).gather().to_frame()
    eigenpairs(graph, 2, clusters=2, output=whole, preamble=True)
    assert list(frame) == ["label", "cluster", "v1", "v2"]
    for read in (
        pd.read_csv(bare, sep=separator),
        pd.read_csv(whole, sep=separator, skiprows=1),
        load(bare).to_frame(),
        load(whole).to_frame(),
    ):
        pd.testing.assert_frame_equal(read, frame, check_dtype=False)


@pytest.mark.parametrize("ranks", [None, 2])
def test_an_interrupt_keeps_the_converged_pairs(write, folder, ranks):
    graph, state = write(edge_text(path(20_000))), folder / "state"
    program = f"""
import isira_mpi, signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
try:
    isira_mpi.eigenpairs({str(graph)!r}, 2000, ranks={ranks}, checkpoint={str(state)!r})
except KeyboardInterrupt as stop:
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert stop.partial.eigenvectors.shape[0] == 20_000 and not stop.partial.converged
    print(*stop.partial.eigenvalues)
"""
    with started(command("-c", program)) as job:
        wait_until((state / "checkpoint.json").exists)
        job.send_signal(signal.SIGINT)
        out, err = job.communicate(timeout=60)
    assert out.split(), err
    np.testing.assert_allclose(list(map(float, out.split())), path_spectrum(20_000)[: len(out.split())], rtol=1e-6)


def tiny_case(rng):
    size = int(rng.integers(2, 40))
    ends = rng.integers(size, size=(2, int(rng.integers(1, 3 * size))))
    weights = 10 ** (rng.choice([0, 2, 14]) * rng.random(ends.shape[1])) * rng.choice([1, 1e-9])
    weights *= rng.random(len(weights)) > rng.choice([0, 0, 0, 0.1])
    matrix = sp.csr_matrix((weights, tuple(ends)), (size, size)) + sp.csr_matrix(([1.0], ([0], [1])), (size, size))
    graphs = [
        matrix,
        matrix + matrix.T,
        sp.triu(matrix),
        (*ends, weights),
        nx.Graph(matrix),
        nx.MultiGraph(ends.T.tolist()),
    ]
    laplacian = str(rng.choice(["combinatorial", "normalized", "random-walk", "regularized"]))
    return graphs[rng.integers(len(graphs))], int(rng.integers(1, 12)), laplacian


def test_a_tiny_graph_gets_the_report_that_the_distributed_stages_give(monkeypatch):
    shortcut, taken = pipeline.solve_if_plain, []

    def outcome(case, way):
        monkeypatch.setattr(pipeline, "solve_if_plain", way)
        return eigenpairs(*case)

    for seed in range(300):
        case = tiny_case(np.random.default_rng(seed))
        try:
            short = outcome(case, lambda *arguments: taken.append(shortcut(*arguments)) or taken[-1])
        except InputError:
            continue
        if taken[-1] is None:
            continue
        long = outcome(case, lambda *_: None)
        assert short.report.keys() == long.report.keys()
        for key in short.report.keys() - {"seconds", "peak_memory_mb", "iterations", "residuals", "relative_errors"}:
            is_number = key in ("eigenvalues", "typical_weight", "tau")
            assert short.report[key] == (pytest.approx(long.report[key], 1e-9, 0) if is_number else long.report[key])
        assert short.labels.tolist() == long.labels.tolist()
        apart = np.diff(long.eigenvalues, prepend=0, append=long.eigenvalues[-1]) > 1e-3 * long.eigenvalues[-1]
        simple, scale = apart[:-1] & apart[1:], np.abs(long.eigenvectors).max()
        np.testing.assert_allclose(short.eigenvectors[:, simple], long.eigenvectors[:, simple], atol=1e-6 * scale)
    assert 60 < sum(each is not None for each in taken) < len(taken) - 30
