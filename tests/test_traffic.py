"""What spares messages changes no result: partial sums, levels on fewer ranks, and the swept interpolation."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import network, path, problem_of, random_graph

from isira_mpi.graph import placement
from isira_mpi.graph import problem as problem_module
from isira_mpi.kernels.shapes import SINGLE, Scratch
from isira_mpi.parallel import route
from isira_mpi.parallel import rows as rows_module
from isira_mpi.parallel.layout import Ranges
from isira_mpi.parallel.rows import Rows
from isira_mpi.preconditioners import elimination, factors
from isira_mpi.preconditioners.multigrid import swept_interpolation

pytestmark = pytest.mark.collective


def shared_out(comm, matrix):
    layout, kernels = Ranges.even(comm, matrix.shape[0]), problem_of(comm, network(50)).kernels
    return layout, Rows.of(sp.csr_matrix(matrix)[layout.start : layout.stop], layout, kernels)


def with_hubs(size):
    """Every vertex is joined to three hubs, and the hubs lie on different ranks."""
    random = np.random.default_rng(0)
    hubs = random.choice(np.arange(0, size, size // 12), 3 * size)
    half = sp.csr_matrix((random.standard_normal(3 * size), (np.arange(size).repeat(3), hubs)), (size, size))
    return half + half.T + sp.random(size, size, 0.1 / size, random_state=1)


@pytest.mark.parametrize(("kind", "width"), [(np.float64, ()), (np.float64, (4,)), (np.float32, (16,))])
@pytest.mark.parametrize("streamed", [False, True])
def test_partial_sums_give_the_same_product_from_far_fewer_rows(comm, compiled, monkeypatch, kind, width, streamed):
    if streamed:
        monkeypatch.setattr(route, "MESSAGE_BYTES", 32 * int(np.prod(width)))
        monkeypatch.setattr(route, "STREAMED_BYTES", 64 * int(np.prod(width)))
    monkeypatch.setattr(rows_module, "COVERED_RANKS", 1)
    matrix, source = with_hubs(3000), np.random.default_rng(1).standard_normal((3000, *width)).astype(kind)
    layout, rows = shared_out(comm, matrix)
    own = source[layout.start : layout.stop].copy()
    rows.multiply(own, product := np.empty_like(own))
    expected = (matrix @ source.astype(float))[layout.start : layout.stop]
    np.testing.assert_allclose(product, expected, atol=2000 * np.finfo(kind).eps)
    assert (rows.cover is None) == (comm.size == 1)
    assert comm.count(rows.cover.offdiag.shape[1] if rows.cover else 0) <= 0.2 * comm.count(len(rows.halo.ghosts))


@pytest.mark.parametrize("wanted", [0, 1, 2, 5, 8, 9])
def test_ranges_merge_whole_and_only_if_that_halves_the_ranks(comm, wanted):
    class Sixteen:
        size, rank = 16, 3

    before = Ranges(Sixteen(), np.arange(17) ** 2)
    after = before.on_fewer(wanted)
    assert (after.bounds[0], after.total) == (0, 256)
    assert set(after.bounds) <= set(before.bounds)
    assert np.count_nonzero(np.diff(after.bounds) > 0) == (max(wanted, 1) if wanted <= 8 else 16)


def applied(comm, monkeypatch, **settings):
    monkeypatch.setattr(placement, "LONE_WORK", 0)
    monkeypatch.setattr(factors, "MAX_STAGES", 1)
    monkeypatch.setattr(factors, "COVERED_RANKS", settings.get("covered", 99))
    monkeypatch.setattr(elimination, "RANK_ENTRIES", settings.get("entries", 1))
    problem = problem_of(comm, network(settings["size"]))
    expected, solved = np.sin(problem.layout.mine()), np.empty(problem.layout.count)
    expected[problem.trimmed] = 0
    factors.elimination(problem, 0).apply_trimmed(problem.times(expected), solved)
    return solved


def test_a_stage_with_partial_sums_is_the_same_stage(comm, monkeypatch):
    plain, covered = (applied(comm, monkeypatch, size=9000, covered=ranks) for ranks in (99, 1))
    assert comm.norm(covered - plain) <= 1e-10 * comm.norm(plain)


def test_a_core_on_fewer_ranks_is_as_good(comm, monkeypatch):
    spread, moved = (applied(comm, monkeypatch, size=9000, entries=entries) for entries in (1, 10**9))
    assert comm.norm(moved - spread) <= 0.2 * comm.norm(spread)


def test_the_swept_interpolation_is_a_correction_and_a_sweep(comm):
    random, matrix = np.random.default_rng(2), with_hubs(600)
    groups, weights, coarse_values = random.integers(40, size=600), random.random(600), random.random(40)
    (layout, rows), coarse = shared_out(comm, matrix), Ranges.even(comm, 40)
    mine = slice(layout.start, layout.stop)
    swept = swept_interpolation(rows, 0.7, groups[mine], weights[mine], coarse)
    swept.multiply(coarse_values[coarse.start : coarse.stop].copy(), result := np.empty(layout.count))
    correction = weights * coarse_values[groups]
    np.testing.assert_allclose(result, (correction - 0.7 * (matrix @ correction))[mine], atol=1e-12)


@pytest.mark.parametrize(("kind", "width"), [(np.float64, ()), (np.float64, (16,)), (np.float32, (4,))])
def test_ghosts_that_are_streamed_arrive_whole(comm, monkeypatch, kind, width):
    monkeypatch.setattr(route, "MESSAGE_BYTES", 256)
    monkeypatch.setattr(route, "STREAMED_BYTES", 768)
    layout, rows = shared_out(comm, with_hubs(3000))
    source = np.random.default_rng(1).standard_normal((3000, *width)).astype(kind)
    rows.halo.fetch(source[layout.start : layout.stop].copy(), ghosts := np.zeros_like(source[rows.halo.ghosts]))
    np.testing.assert_array_equal(ghosts, source[rows.halo.ghosts])


def test_lent_scratch_outlasts_later_requests():
    scratch = Scratch()
    with scratch.lend(2, (5,), float) as (first, second):
        first[:], second[:] = 1, 2
        scratch((1000,), float)[:] = 3
        with scratch.lend(1, (1000,), float) as (third,):
            third[:] = 4
            scratch((10,), float)[:] = 5
            assert (set(first), set(second), set(third)) == ({1}, {2}, {4})
    assert np.shares_memory(scratch((10,), float), scratch((20,), float))


@pytest.mark.parametrize("columns", [slice(0, 1), slice(0, 16), slice(0, 23), slice(6, 37)], ids=str)
def test_a_narrow_copy_has_the_same_columns(comm, columns):
    problem = problem_of(comm, network(9000))
    values = np.random.default_rng(0).standard_normal((problem.layout.count, 40))
    with problem.blocks.narrow_copy(problem.blocks.of(values)[columns], SINGLE) as copy:
        np.testing.assert_array_equal(copy.as_array(), values[:, columns].astype(SINGLE))
        assert len(copy.whole_batch()) == problem.blocks.narrow_batch


def test_traffic_sets_the_speed_of_an_expander_on_many_ranks_and_not_of_a_path(comm, monkeypatch):
    tangle = random_graph(np.random.default_rng(0), 2000, 20_000)
    assert not problem_of(comm, tangle).is_bound_by_traffic
    monkeypatch.setattr(problem_module, "MANY_RANKS", 2)
    assert [problem_of(comm, each).is_bound_by_traffic for each in (tangle, path(2000))] == [comm.size > 1, False]


def test_few_ranks_share_a_graph_from_half_the_work(comm, monkeypatch):
    monkeypatch.setattr(placement, "LONE_WORK", 500_000)
    assert [problem_of(comm, path(size)).ranks_at_work for size in (9000, 10_000)] == [1, comm.size]
