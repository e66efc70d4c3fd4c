"""An elimination in stages, each of which ends with one exchange, and its application to a panel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Csr, csr_from_entries, csr_over, index_type, places_of, starts_of
from ..caching import cached_property
from ..graph.subgraph import Subgraph, collect_rows
from ..kernels.plain import Plain
from ..kernels.shapes import SINGLE, Links, Scratch, Steps, Terms
from ..parallel.halo import Halo
from ..parallel.layout import Ranges
from ..parallel.route import Route, exchange
from ..parallel.rows import Rows
from .grounded import Grounded
from .rounds import NO_LINKS, Eliminated

RANK_ENTRIES = 15_000  # a product with fewer takes under 50 µs, which is less than its dozen messages do


class Level:
    """Solves in place: fill the rows that `room` gives, and call `solve`. All methods are collective."""

    is_definite = True

    def __init__(self, count: int, ghosts: int = 0) -> None:
        self.count, self._size, self._scratch = count, count + ghosts, Scratch()

    def room(self, like: Array) -> Array:
        self.work = self._scratch((self._size, *like.shape[1:]), like.dtype)
        return self.work[: self.count]

    def solve(self) -> None:
        raise NotImplementedError


class _Triangular(Level):
    def __init__(self, count: int, halo: Halo, steps: Steps) -> None:
        super().__init__(count, len(halo.ghosts))
        self.halo, self.kernels, self._steps = halo, halo.kernels, steps
        self.is_definite = bool(((steps.inverse_pivots > 0) & np.isfinite(steps.inverse_pivots)).all())

    @cached_property
    def _single_steps(self) -> Steps:
        return self._steps.in_single()

    @property
    def steps(self) -> Steps:
        return self._single_steps if self.work.dtype == SINGLE else self._steps


class Stage(_Triangular):
    """Forward over the vertices that it eliminated, then the `next` level on the others, and back."""

    def __init__(self, count: int, halo: Halo, steps: Steps, survivors: Array) -> None:
        super().__init__(count, halo, steps)
        self._survivors = survivors
        self.next: Level | None = None

    def solve(self) -> None:
        own, ghosts = self.work[: self.count], self.work[self.count :]
        ghosts[:] = 0
        self.kernels.forward(self.steps, self.work)
        self._pass_on(own, ghosts)
        if self.next:
            self.kernels.take_rows(own, self._survivors, rest := self.next.room(own))
            self.next.solve()
            self.kernels.put_rows(rest, self._survivors, own)
        self._take_back(own, ghosts)
        self.kernels.back(self.steps, self.work)

    def _pass_on(self, own: Array, ghosts: Array) -> None:
        self.halo.add_to_owners(ghosts, own)

    def _take_back(self, own: Array, ghosts: Array) -> None:
        self.halo.fetch(own, ghosts)


class CoveredStage(Stage):
    """Its shares for other ranks are two matrices, whose products send fewer rows than there are ghosts."""

    def __init__(self, count: int, halo: Halo, steps: Steps, survivors: Array) -> None:
        layout, is_far = halo.layout, steps.neighbours >= count
        assert isinstance(layout, Ranges)
        of_entry = np.repeat(np.arange(len(steps.vertices)), np.diff(steps.starts))[is_far]
        removed, shares = steps.vertices[of_entry], steps.shares[is_far]
        others = halo.ghosts[steps.neighbours[is_far] - count]
        # By then the forward pass has divided the removed vertices' rows by their pivots.
        onward = collect_rows(layout, [others, layout.mine()[removed], shares / steps.inverse_pivots[of_entry]])
        backward = csr_from_entries(removed, others, shares, (count, layout.total))
        self._onward, self._backward = (Rows.of(each, layout, halo.kernels).multiplier for each in (onward, backward))
        starts = starts_of(~is_far)[steps.starts].astype(np.int32)
        near = Steps(steps.vertices, starts, steps.neighbours[~is_far], steps.shares[~is_far], steps.inverse_pivots)
        super().__init__(count, Halo.of(layout, halo.ghosts[:0].copy(), halo.kernels), near, survivors)

    def _pass_on(self, own: Array, ghosts: Array) -> None:
        self._onward.multiply(own, own, Terms(carry=1.0))

    def _take_back(self, own: Array, ghosts: Array) -> None:
        self._backward.multiply(own, own, Terms(carry=1.0))


class Moved(Level):
    """A level whose rows lie on fewer ranks than those that lead to it."""

    def __init__(self, layout: Ranges, level: Level, its_layout: Ranges) -> None:
        super().__init__(layout.count)
        self._level, self._route = level, Route(layout.comm, its_layout.owner(layout.mine()))

    def solve(self) -> None:
        comm, sent, received = self._route.comm, self._route.sent, self._route.received
        exchange(comm, self.work, sent, rows := self._level.room(self.work), received, may_have_failed=False)
        self._level.solve()
        exchange(comm, rows, received, self.work, sent, may_have_failed=False)


class OnDoubleCover(Level):
    """Solves a signed system for b by solving its double cover for (b, −b)."""

    def __init__(self, cover: Level, kernels: Plain) -> None:
        super().__init__(cover.count // 2)
        self._cover, self._kernels = cover, kernels

    def room(self, like: Array) -> Array:
        self.work = self._cover.room(like)
        return self.work[: self.count]

    def solve(self) -> None:
        first, second = self.work[: self.count], self.work[self.count :]
        self._kernels.blend(first, second, -1.0)
        self._cover.solve()
        self._kernels.blend(second, first, -0.5, 0.5)


class Gathered(_Triangular):
    """An exact factor on rank 0, whose ghosts are all other ranks' rows."""

    def solve(self) -> None:
        own, ghosts = self.work[: self.count], self.work[self.count :]
        self.halo.fetch(own, ghosts)
        if self.halo.comm.rank:
            own[:] = 0
        else:
            self.kernels.forward(self.steps, self.work)
            self.kernels.back(self.steps, self.work)
        self.halo.add_to_owners(ghosts, own)


@dataclass
class Remainder:
    """What a stage leaves, in the numbers of a new layout: this rank's old rows, and the links that it made."""

    layout: Ranges
    rows: Csr
    links: Links
    excess: Array

    def distributed(self, kernels: Plain) -> Grounded:
        """On as many ranks as it keeps busy. Collective."""
        firsts, seconds, weights = self.links.firsts, self.links.seconds, np.tile(self.links.weights, 2)
        new = collect_rows(self.layout, [np.append(firsts, seconds), np.append(seconds, firsts), weights])
        self.rows.sort_indices()  # or SciPy's sum would take memory for every column of the graph
        rows, excess = self.rows + new, self.excess
        layout = self.layout.on_fewer(self.layout.comm.count(rows.nnz) // RANK_ENTRIES)
        if layout is not self.layout:
            route = Route(layout.comm, layout.owner(self.layout.mine()))
            rows, excess = route.send_rows(rows), route.send(excess)
        return Grounded(layout, Subgraph.of(layout, rows, kernels), excess)


def end_stage(
    subgraph: Subgraph, done: Eliminated, excess: Array, halo: Halo, kind: type[Stage] = Stage
) -> tuple[Stage, Remainder]:
    """`excess` covers the subgraph's ghosts too, and `halo` is that of the steps. The links are used up. Collective."""
    comm, count, kernels, size = subgraph.comm, subgraph.layout.count, subgraph.kernels, subgraph.rows.shape[1]
    subgraph.halo.add_to_owners(excess[count:], excess[:count])
    stays = np.ones(count, bool)
    stays[done.steps.vertices] = False
    survivors = places_of(stays)
    layout = Ranges.of_counts(comm, len(survivors))
    numbers = np.full(count, -1, index_type(layout.total))
    numbers[survivors] = layout.mine()
    numbers = subgraph.halo.extend(numbers)

    old = kernels.merge_rows(subgraph.rows, survivors, numbers < 0, np.full(size, -1, np.int32), NO_LINKS)
    rows = csr_over(old.indptr.astype(numbers.dtype), numbers.take(old.indices), old.data, layout.total)
    firsts, seconds = (_renumbered(ends, numbers, kernels) for ends in (done.links.firsts, done.links.seconds))
    links = Links(firsts, seconds, done.links.weights)
    stage = kind(count, halo, done.steps, survivors)
    return stage, Remainder(layout, rows, links, excess[survivors])


def _renumbered(vertices: Array, numbers: Array, kernels: Plain) -> Array:
    """In place where it can be, since fresh pages cost more than the pass."""
    if not vertices.dtype == numbers.dtype == np.int32:
        return numbers.take(vertices)
    kernels.renumber(vertices, numbers, vertices)
    return vertices


def ghosts_in_use(subgraph: Subgraph, steps: Steps) -> Halo:
    """Only these need travel. The steps are renumbered to suit."""
    count, used = subgraph.layout.count, np.zeros(subgraph.rows.shape[1], bool)
    used[steps.neighbours] = used[:count] = True
    subgraph.kernels.renumber(steps.neighbours, np.cumsum(used, dtype=np.int32) - 1, steps.neighbours)
    return Halo.of(subgraph.layout, subgraph.halo.ghosts[used[count:]], subgraph.kernels)
