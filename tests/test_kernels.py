"""Each compiled kernel against its NumPy twin, the twins against dense algebra, and how the machine code is kept."""

import copy
import json
import os

import numpy as np
import pytest
import scipy.sparse as sp
from support import command, dense_spectrum, edge_text, finish, path, path_spectrum, random_graph

from isira_mpi import eigenpairs
from isira_mpi.graph import ordering, placement
from isira_mpi.kernels import library
from isira_mpi.kernels.compiled import Compiled
from isira_mpi.kernels.loops import declare
from isira_mpi.kernels.loops.sparse import STRETCH
from isira_mpi.kernels.plain import Plain
from isira_mpi.kernels.plain_elimination import LAST_PRIORITY
from isira_mpi.kernels.shapes import Fill, Links, Steps, Terms
from isira_mpi.parallel.alone import Alone
from isira_mpi.parallel.communicator import Communicator
from isira_mpi.parallel.layout import Ranges
from isira_mpi.preconditioners.elimination import Remainder
from isira_mpi.preconditioners.exact import gather_and_factorize
from isira_mpi.preconditioners.rounds import NO_LINKS

SHAPES = {f"{kind.__name__} x {width}": (kind, (width,)) for kind in (np.float32, np.float64) for width in (4, 16)}
SHAPES["vector"] = np.float64, ()
every_size = pytest.mark.parametrize("size", [0, 1, 37, 301])
every_shape = pytest.mark.parametrize(("dtype", "lanes"), SHAPES.values(), ids=SHAPES)
every_precision = pytest.mark.parametrize("dtype", [np.float32, np.float64])
RNG = np.random.default_rng(0)


def plain_form(value):
    if sp.issparse(value):
        return [value.toarray()]
    if isinstance(value, Links):
        return [sp.coo_matrix((value.weights, (value.firsts, value.seconds)), shape=(400, 400)).toarray()]
    if isinstance(value, Steps):
        shares = sp.csr_matrix((value.shares, value.neighbours, value.starts), shape=(len(value.vertices), 400))
        return [value.vertices, shares.toarray(), value.inverse_pivots]
    if isinstance(value, tuple | list):
        return [part for each in value for part in plain_form(each)]
    return [value] if isinstance(value, np.ndarray | np.floating) else []


def assert_twins_agree(name, *arguments, tolerance=1e-12, **options):
    """On what they return, and on what they leave in their arguments."""
    outcomes = []
    for kernels in (Plain(), Compiled(library.load())):
        own = copy.deepcopy(arguments)
        outcomes.append(plain_form([getattr(kernels, name)(*own, **options), own]))
    tolerance = 1e-4 if any(part.dtype == np.float32 for part in outcomes[0]) else tolerance
    for expected, found in zip(*outcomes, strict=True):
        np.testing.assert_allclose(
            found, expected, rtol=tolerance, atol=tolerance * np.abs(expected * 1.0).max(initial=0)
        )


def noise(*shape, dtype=np.float64):
    return RNG.standard_normal(shape).astype(dtype)


def sparse(rows, columns, density=0.1):
    return sp.csr_matrix(RNG.random((rows, columns)) * (RNG.random((rows, columns)) < density))


@pytest.mark.parametrize("kernels", [Plain, lambda: Compiled(library.load())], ids=["twin", "compiled"])
def test_ghosts_are_read_only_after_the_wait(kernels):
    size = 3 * STRETCH + 5
    diag = sp.diags([noise(size), noise(size - 1)], [0, 1], format="csr")
    offdiag = sp.vstack(
        [sp.csr_matrix((STRETCH + 200, 9)), sparse(100, 9), sp.csr_matrix((2 * STRETCH - 295, 9))], "csr"
    )
    source, arriving, ghosts, target = noise(size), noise(9), np.full(9, np.nan), np.full(size, np.nan)
    early = []

    def wait():
        ghosts[:] = arriving
        early.append(np.isfinite(target).sum())

    kernels().product(diag, offdiag, source, ghosts, target, Terms(), wait)
    np.testing.assert_allclose(target, diag @ source + offdiag @ arriving, atol=1e-12)
    assert kernels is Plain or early == [size - STRETCH]


@every_size
@every_shape
@pytest.mark.parametrize("density", [0.05, 0.6])
def test_products(size, dtype, lanes, density):
    diag, offdiag = sparse(size, size, density).astype(dtype), sparse(size, 9).astype(dtype)
    source, ghosts, target, addend = (noise(rows, *lanes, dtype=dtype) for rows in (size, 9, size, size))
    lowered = Terms(noise(*lanes), 0.5, lowering=noise(size, dtype=dtype))
    for terms in (Terms(), lowered, Terms(-2.0, noise(*lanes), 3.0, addend, noise(*lanes))):
        assert_twins_agree("product", diag, offdiag, source, ghosts, target, terms)


@every_size
@every_shape
def test_passes_over_rows(size, dtype, lanes):
    source, target, weights = (
        noise(size, *lanes, dtype=dtype),
        noise(size, *lanes, dtype=dtype),
        noise(size, dtype=dtype),
    )
    order, groups = (
        RNG.permutation(size).astype(np.int32),
        np.sort(RNG.integers(3, size=size, dtype=np.int32)) % max(size, 1),
    )
    assert_twins_agree("take_rows", source, order, target)
    assert_twins_agree("put_rows", source, order, target)
    assert_twins_agree("put_rows", source, groups, target, adding=True)
    assert_twins_agree("scale_rows", source, weights, target)
    assert_twins_agree("group_sums", groups, weights, source, 3)
    assert_twins_agree("add_by_group", groups, weights, noise(3, *lanes, dtype=dtype), target)
    assert_twins_agree("blend", source, target, noise(*lanes), 0.5)
    assert_twins_agree("blend", source, np.full_like(target, np.nan))
    assert_twins_agree("dots", source, target)
    assert_twins_agree("dots", source, target, weights)
    if lanes:
        assert_twins_agree(
            "blend", source, target.astype(np.float32 if dtype == np.float64 else np.float64), noise(*lanes)
        )


@every_size
@every_precision
@pytest.mark.parametrize("width", [4, 16])
def test_dense_passes(size, dtype, width):
    left, right = noise(3, size, width, dtype=dtype), noise(2, size, width, dtype=dtype)
    null = noise(size, dtype=dtype)
    assert_twins_agree("gram", left, right)
    assert_twins_agree("combine", left, noise(3 * width, 2 * width), right)
    assert_twins_agree("combine", left, noise(3 * width, 2 * width), right, adding=True)
    assert_twins_agree("combine", left, noise(3 * width, 3 * width), left)
    assert_twins_agree("deflation_sums", left, null, *right)
    for carry in (None, noise(width)):
        assert_twins_agree("add_deflated", left, null, noise(3 * width + 1, width), *right, noise(width), carry)
    np.testing.assert_allclose(Plain().gram(left, right), np.hstack(list(left)).T @ np.hstack(list(right)), atol=1e-3)


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="only x86 has levels")
@every_precision
def test_dense_passes_on_each_level_that_this_processor_runs(monkeypatch, dtype):
    library.load()
    levels = list(library.X86_LEVELS)
    for level in levels[levels.index(library.own_processor().name) :]:
        monkeypatch.setattr(library, "own_processor", lambda level=level: library.Processor(level))
        test_dense_passes(301, dtype, 16)


def test_factorizing_a_remainder_leaves_its_excess_as_it_was():
    with Communicator(Alone()) as comm:
        rest = Remainder(Ranges.of_counts(comm, 40), path(40), NO_LINKS, np.ones(40))
        assert gather_and_factorize(rest, Fill(1e6, 1e9, 1e6), Compiled(library.load()))
    assert (rest.excess == 1).all()


@pytest.mark.parametrize("count", [0, 50])
def test_an_edges_hash_cancels_that_of_its_reverse(count):
    sources, weights = np.arange(50, dtype=np.uint64), RNG.random(count).view(np.uint64)
    targets, both = 99 - sources, (Plain(), Compiled(library.load()))
    (forward,) = {kernels.directed_hash(sources, targets, weights) for kernels in both}
    assert {kernels.directed_hash(targets, sources, weights) for kernels in both} == {-forward} != {0}
    assert (both[1].directed_hash(sources, targets, weights[::-1].copy()) == forward) == (not count)


@every_size
@pytest.mark.parametrize("density", [0.005, 0.5])
def test_passes_over_edges(size, density):
    rows, order = sparse(size, size + 9, density), RNG.permutation(size).astype(np.int32)
    rows[order, np.arange(size)] = 0
    rows.eliminate_zeros()
    scales, labels = RNG.random(size + 9) * (RNG.random(size + 9) < 0.9), RNG.integers(5, size=size + 9, dtype=np.int32)
    shuffled = rows[:, ::-1][:, ::-1]
    assert_twins_agree("split_rows", shuffled, order, scales, noise(size))
    diag, offdiag = Compiled(library.load()).split_rows(shuffled, order, scales, noise(size))
    assert diag.has_sorted_indices and offdiag.has_sorted_indices
    assert_twins_agree("edge_weights", diag, offdiag, scales)
    assert_twins_agree("edge_weights", diag, offdiag, scales * np.sign(noise(size + 9)), signed=True)
    assert_twins_agree("pieces", rows)
    assert_twins_agree("other_labels", rows, order, labels)
    assert_twins_agree("count_other_labels", rows, labels)
    assert_twins_agree("majority", rows, labels, 5)
    goals, priorities = RNG.integers(5, size=size + 9, dtype=np.int32), noise(size + 9)
    for weights in (rows.data, np.empty(0)):
        assert_twins_agree("best_moves", rows, weights, order, labels, 5)
        assert_twins_agree("gains_in_turn", rows, weights, order, labels, goals, priorities)
    assert_twins_agree("renumber", rows.indices, labels, np.zeros_like(rows.indices))


@pytest.mark.parametrize("exact_degree", [3, 30])
def test_a_round_of_elimination(exact_degree):
    graph, vertices = random_graph(RNG, 300, 700, decades=2), np.arange(300, dtype=np.int32)
    priorities = np.where(RNG.random(300) < 0.8, RNG.permutation(300), LAST_PRIORITY).astype(np.int32)
    assert_twins_agree("independent_set", graph, vertices, priorities)
    chosen = Plain().independent_set(graph, vertices, priorities)
    assert chosen.sum() > 50 and not graph[chosen][:, chosen].nnz
    star = graph, vertices[chosen], vertices[chosen], RNG.random(chosen.sum()), RNG.random(300), exact_degree
    assert_twins_agree("remove_stars", *star)
    kept = vertices[~chosen][::2].copy()
    row_of = np.full(300, -1, np.int32)
    row_of[kept] = np.arange(len(kept))
    assert_twins_agree("merge_rows", graph, kept, chosen, row_of, Plain().remove_stars(*star)[1])


def test_sampled_cliques_average_to_the_exact_one():
    count, weights = 4000, np.array([0.5, 1, 1, 2, 7])
    stars, rows = sp.csr_matrix(np.tile(weights, (count, 1))), np.arange(count)
    _, links = Plain().remove_stars(stars, rows, 5 + rows, (rows + 0.5) / count, np.zeros(5 + count), 3)
    np.testing.assert_allclose(
        plain_form(links)[0][:5, :5] / count, np.triu(np.outer(weights, weights), 1) / weights.sum(), atol=2e-3
    )


@every_shape
@pytest.mark.parametrize("count", [120, 200])
def test_the_exact_factor_and_its_solves(dtype, lanes, count):
    graph, excess = random_graph(RNG, 200, 300, decades=2), RNG.random(200)
    order = RNG.permutation(200).astype(np.int32)[:count]
    assert_twins_agree("factorize", graph, order, excess, 10**6, tolerance=1e-10)
    for kernels in (Plain(), Compiled(library.load())):
        assert (kernels.factorize(graph, order, excess.copy(), 20) is None) == (count < 200)
    steps, _ = Plain().factorize(graph, order, excess.copy(), 10**6)
    steps, side = steps.in_single() if dtype == np.float32 else steps, noise(200, *lanes, dtype=dtype)
    assert_twins_agree("forward", steps, side)
    assert_twins_agree("back", steps, side)
    if count == 200:
        Plain().forward(steps, solved := side.copy())
        Plain().back(steps, solved)
        np.testing.assert_allclose(
            solved, np.linalg.solve(np.diag(graph.sum(axis=1).A1 + excess) - graph.toarray(), side), atol=1e-4
        )


@pytest.mark.parametrize("count", [150, 200])
@pytest.mark.parametrize(("dtype", "lanes"), [(np.float32, (16,)), (np.float64, (4,)), (np.float64, ())])
def test_nested_steps_are_solved_like_any_others(dtype, lanes, count):
    graph = sp.kron(random_graph(np.random.default_rng(3), 40, 30) + sp.identity(40), np.ones((5, 5)), format="lil")
    graph.setdiag(0)
    graph, order = sp.csr_matrix(graph.toarray()), np.arange(count, dtype=np.int32)
    steps, _ = Compiled(library.load()).factorize(graph, order, 1 + RNG.random(200), 10**6)
    assert count / 2 < steps.nested.sum() < count - 5
    rows = np.split(steps.neighbours, steps.starts[1:-1])
    for step in np.flatnonzero(steps.nested):
        assert list(rows[step]) == [steps.vertices[step + 1], *rows[step + 1]]
    steps, side = steps.in_single() if dtype == np.float32 else steps, noise(200, *lanes, dtype=dtype)
    assert_twins_agree("forward", steps, side)
    assert_twins_agree("back", steps, side)


@pytest.mark.parametrize("standing", [0, 40])
@pytest.mark.parametrize("shape", ["mesh", "tangle", "cliques"])
def test_the_order_has_the_fill_that_it_counts_and_little_more_than_its_twins(shape, standing):
    graph = {
        "mesh": sp.kronsum(path(30), path(40)),
        "tangle": random_graph(np.random.default_rng(1), 1200, 900),
        "cliques": sp.kron(random_graph(np.random.default_rng(2), 300, 100) + sp.identity(300), np.ones((4, 4))),
    }[shape].tolil()
    graph.setdiag(0)
    graph, compiled, free = graph.tocsr(), Compiled(library.load()), np.arange(1200) >= standing
    graph.eliminate_zeros()
    (order, counted), (other, _) = (
        each.small_fill_order(graph, free, 1200, Fill(1e7, 1e12, 1e7)) for each in (compiled, Plain())
    )
    assert sorted(order) == sorted(other) == list(range(standing, 1200))
    ours, theirs = (len(compiled.factorize(graph, each, np.ones(1200), 1e7)[0].shares) for each in (order, other))
    assert ours <= counted.entries <= 1.02 * ours
    assert ours <= 1.2 * theirs
    for budget in (
        Fill(ours / 2, 1e12, 1e7),
        Fill(1e7, counted.multiplications / 2, 1e7),
        Fill(1e7, 1e12, 100),
        Fill(1e7, 1e12, 1e7, counted.scanned / 2),
    ):
        assert compiled.small_fill_order(graph, free, 1200, budget) is None
    assert 0 < len(compiled.small_fill_order(graph, free, 7, Fill(1e7, 1e12, 1e7))[0]) < len(order)


PROGRAM = """
import json, sys, warnings
warnings.simplefilter("ignore")
{prelude}
import isira_mpi
report = isira_mpi.eigenpairs(sys.argv[1], 2).report
print(json.dumps([report, [name for name in ("numba", "llvmlite") if sys.modules.get(name)]]))
"""


def solved_by(prelude, graph, **settings):
    done = finish(command("-c", PROGRAM.format(prelude=prelude), graph), **settings)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def test_a_small_graph_loads_no_compiler_and_a_large_one_only_machine_code(write):
    library.load()
    assert solved_by("", write(edge_text(path(2000))))[1] == []
    report, modules = solved_by("", write(edge_text(path(9000))))
    assert (report["kernels"], modules) == ("numba", ["llvmlite"])


def test_without_numba_the_twins_run_and_a_notice_says_so(write):
    report, _ = solved_by("sys.modules['numba'] = None", write(edge_text(path(9000))))
    assert (report["kernels"], "pip install" in report["notices"][0]) == ("numpy", True)
    np.testing.assert_allclose(report["eigenvalues"], path_spectrum(9000)[:2], rtol=1e-6)


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="only x86 has levels")
def test_the_code_for_the_oldest_processor_is_there_and_right(write):
    library.load()
    prelude = "from isira_mpi.kernels import library\nlibrary.X86_LEVELS = {'x86-64': ()}"
    report, modules = solved_by(prelude, write(edge_text(path(9000))))
    assert (report["kernels"], modules) == ("numba", ["llvmlite"])
    np.testing.assert_allclose(report["eigenvalues"], path_spectrum(9000)[:2], rtol=1e-6)


@pytest.mark.parametrize("kernels", [Plain, lambda: Compiled(library.load())], ids=["twin", "compiled"])
@pytest.mark.parametrize("share", [0.9, 1.1])
def test_the_pivots_show_whether_a_lowered_matrix_is_definite(kernels, share):
    excess = np.append(1.0, np.zeros(39))
    lowest = np.linalg.eigvalsh(sp.csgraph.laplacian(path(40)).toarray() + np.diag(excess))[0]
    steps, _ = kernels().factorize(path(40), np.arange(40, dtype=np.int32), excess - share * lowest, 1e9)
    assert (steps.inverse_pivots > 0).all() == (share < 1)


def test_the_private_names_of_numba_that_we_use_are_there():
    """If this fails, Numba has moved one, and kernels/compiler.py or library.py must follow."""
    import numba
    from numba.core import cgutils, errors, registry

    assert issubclass(errors.NumbaError, Exception)
    assert cgutils.intp_t.width == 64
    assert numba.__version__.encode() in library._numba_version()
    for name in ("make_array", "populate_array", "make_tuple", "get_abi_sizeof", "get_data_type"):
        assert hasattr(registry.cpu_target.target_context, name), name
    compiled = numba.cfunc("int64(int64)", **declare.OPTIONS)(lambda number: number + 1)
    assert compiled.native_name in compiled.inspect_llvm()


def test_a_checked_loop_notices_an_index_that_is_out_of_range(checked_indices):
    kernels, places = Compiled(library.load()), np.array([0, 3], np.int32)
    with pytest.raises(IndexError):
        kernels.renumber(places, np.arange(3, dtype=np.int32), places.copy())
    with pytest.raises(IndexError):
        kernels.take_rows(np.ones((3, 16), np.float32), places, np.empty((2, 16), np.float32))


@pytest.mark.parametrize(
    "options", [{"preconditioner": "elimination"}, {"preconditioner": "cholesky", "block_size": 8}]
)
def test_a_solve_keeps_its_indices_in_range(checked_indices, compiled, monkeypatch, options):
    monkeypatch.setattr(placement, "LONE_WORK", 0)
    monkeypatch.setattr(ordering, "SMALL_VERTICES", 100)
    graph = random_graph(np.random.default_rng(0), 300, 1500)
    np.testing.assert_allclose(eigenpairs(graph, 5, **options).eigenvalues, dense_spectrum(graph)[:5], rtol=1e-6)
