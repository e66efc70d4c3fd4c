"""Scales a matrix whose diagonal falls short of its rows, so that it becomes a Laplacian plus a nonnegative excess.

Let C be the matrix with −|a| for each entry off the diagonal. If C is semidefinite, some positive g has Cg ≥ 0, and
diag(g)·A·diag(g) is diagonally dominant. For a normalized Laplacian, g is the root of the degrees. Inverse iteration
looks for g in all components at once. Any g leaves the eigenvalues as they are, so a rough one only costs the
preconditioners speed, and leaves a null vector for the solver to find. All functions are collective.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import EPSILON, TINY, Array, Csr, csr_over, per_entry, reduce_rows, row_lengths, slabs
from ..errors import InputError
from ..kernels.shapes import Terms
from .assembly import Graph, not_semidefinite
from .components import Components
from .form import Form
from .subgraph import Subgraph

ZERO_ROUNDINGS = 4  # of a matrix's own type, in each entry: one to store it, and a few to compute it
ITERATION_ROUNDINGS = 64  # of float64, which the iteration leaves in a row
ROUND_STEPS, MOST_ROUND_STEPS = 100, 3200  # a guess at what costs a tenth of a solve; and six doublings of it
CHECK_PERIOD = 4  # steps; a check costs about a quarter of one
LEAST_GAIN = 10  # of a round, for another to follow; at that pace a null vector takes 1,500 steps
FEW_COMPONENTS = 8  # so many null vectors fit into the solver's first batch
LEAST_SCALE = 1e-60  # beside a component's largest, for the squares to leave room for the masses
SMALL_ENTRY, SWEEPS = 1e-3, 8  # guesses: entries that CG leaves inaccurate, and the longest chain of them


def sums_of_rows(subgraph: Subgraph, scales: Array | None = None, *, magnitudes: bool = False) -> Array:
    """W·scales or |W|·scales, in extended precision, since the diagonal is about to cancel most of it."""
    rows, sums = subgraph.rows, np.empty(subgraph.layout.count, np.longdouble)
    extended = None if scales is None else subgraph.halo.extend(scales)
    for slab in slabs(len(sums), 1 << 14):
        part = rows[slab]
        terms = (np.abs(part.data) if magnitudes else part.data).astype(np.longdouble)
        sums[slab] = reduce_rows(np.add, part, terms if extended is None else terms * extended[part.indices], 0)
    return sums


def made_dominant(graph: Graph, components: Components, form: Form) -> tuple[Graph, Form]:
    """As far as that is possible. The balanced components must have been switched, and the weights change in place."""
    comm, subgraph, rounding = graph.comm, graph.subgraph, graph.operator_rounding or EPSILON
    magnitudes = sums_of_rows(subgraph, magnitudes=True)
    diagonal = (magnitudes if graph.is_signed else sums_of_rows(subgraph)) + form.excess + form.boundary
    if comm.count(((diagonal < 0) | (diagonal == 0) & (magnitudes > 0)).any()):
        raise not_semidefinite(graph)
    search = _Search(subgraph, components, diagonal.astype(float), rounding)
    scales = search.scales()

    # With negative weights the matrix is a Laplacian plus an excess in two ways. The one with less excess is taken.
    excess: Array = diagonal * scales - sums_of_rows(subgraph, scales, magnitudes=True)
    if (is_signed := graph.has_negative) and search.found_indefinite:
        plain: Array = diagonal * scales - sums_of_rows(subgraph, scales)
        of_plain, of_signed = comm.sums([np.abs(each * scales).sum() for each in (plain, excess)])
        if of_plain < of_signed:
            excess, is_signed = plain, False
    excess, diagonal = (excess * scales).astype(float), (diagonal * scales**2).astype(float)
    is_singular, is_doubtful = search.judge_excess(excess, diagonal)
    if rounding > EPSILON and graph.potential is not None and comm.count(graph.potential[is_singular].any()):
        raise InputError(
            "the potential is lost in the rounding of the matrix's entries. Give the matrix with all the digits of "
            "float64, or give the graph's weights"
        )
    dropped = comm.max(float((np.abs(excess) / np.maximum(diagonal, TINY)).max(initial=0, where=is_singular)))
    excess[is_singular] = 0
    subgraph.rows.data *= per_entry(subgraph.rows, scales) * subgraph.at_neighbours(scales)

    zero_share = ZERO_ROUNDINGS * rounding
    may_be_indefinite = comm.count((is_doubtful & ~is_singular).any()) or (graph.has_negative and not is_signed)
    graph = replace(graph, is_signed=is_signed, may_be_indefinite=bool(may_be_indefinite))
    # A matrix of a coarser type stands for the nearby one. In float64 the bounds cover what was dropped.
    doubt = dropped if rounding == EPSILON else 0.0
    return graph, replace(
        form, excess=excess, boundary=0.0, scales=form.scales * scales, zero_share=zero_share, doubt=doubt
    )


class _Search:
    """It works on B = I − R·|W|·R, where R scales C to a unit diagonal, and so on y = R⁻¹g.

    A number for each component is held at each of its vertices.
    """

    def __init__(self, subgraph: Subgraph, components: Components, diagonal: Array, rounding: float) -> None:
        self._subgraph, self._components, self._comm = subgraph, components, subgraph.comm
        self._roots = np.sqrt(np.where(diagonal > 0, diagonal, 1))
        rows = subgraph.rows
        entries = np.abs(rows.data) / per_entry(rows, self._roots) / subgraph.at_neighbours(self._roots)
        self._neighbours = csr_over(rows.indptr, rows.indices, entries, rows.shape[1])
        self._nothing = Csr((rows.shape[0], 0))
        self._zero = ZERO_ROUNDINGS * rounding
        self._slack = 2 * self._zero + ITERATION_ROUNDINGS * EPSILON  # of one row
        self.found_indefinite, self._is_open = False, np.zeros(len(diagonal), bool)

    def judge_excess(self, excess: Array, diagonal: Array) -> tuple[Array, Array]:
        """Where a component's excess is mere rounding, and where it does not show the component to be definite.

        Each row is judged, and more closely their sum.
        """
        total, limit = self._total(excess), self._zero * self._total(diagonal)
        is_even = self._total(np.abs(excess) > self._slack * diagonal) == 0
        is_singular = is_even & (np.abs(total) <= limit) & ~self._is_open
        return is_singular, (total <= limit) | (excess < -self._slack * diagonal)

    def scales(self) -> Array:
        plain = self._scaled(self._roots)
        is_open, shortfall = self._judge(plain, self._slack)
        if not self._comm.count(is_open.any()):
            return np.ones(len(plain))
        # The first guess is right for the normalized Laplacian of a graph with no weights.
        trial = self._scaled(self._roots * np.sqrt(np.maximum(row_lengths(self._neighbours), 1)))
        best, is_indefinite, steps = plain, np.zeros(len(plain), bool), 0
        while True:
            # A guess may be exact for the matrix that was rounded. What is iterated must be so for the rounded one.
            still_open, left = self._judge(trial, ITERATION_ROUNDINGS * EPSILON if steps else self._slack)
            is_better = is_open & ((left < shortfall) | ~still_open) & self._is_usable(trial)
            has_gained = is_better & (LEAST_GAIN * left < shortfall) | (steps == 0)
            best, shortfall = np.where(is_better, trial, best), np.where(is_better, left, shortfall)
            is_open &= (still_open | ~is_better) & ~is_indefinite
            if not self._comm.count((is_open & has_gained).any()):
                is_crowded = self._comm.sum((is_open / self._total(np.ones(len(best)))).sum()) > FEW_COMPONENTS
                if not is_crowded or steps >= MOST_ROUND_STEPS:
                    break
                steps *= 2
            steps = steps or ROUND_STEPS
            trial, has_failed = self._round(best, is_open, steps)
            is_indefinite |= has_failed
        self.found_indefinite, self._is_open = bool(self._comm.count(is_indefinite.any())), is_open
        return np.where(is_indefinite | (self._total(best != plain) == 0), 1.0, self._scaled(best / self._roots))

    def _round(self, y: Array, is_open: Array, steps: int) -> tuple[Array, Array]:
        """The next vector, and the components in which B proved indefinite.

        CG solves (B + σ)x = y, with a σ of rounding's size. Once y is nearly a null vector it solves for y's error.
        """
        image = self._times(y)
        quotient = self._total(y * image) / self._total(y * y)
        is_null, sigma = np.abs(quotient) <= self._zero, self._zero + 16 * EPSILON
        residual = np.where(is_null, quotient * y - image, y)
        goal = np.where(is_null, ITERATION_ROUNDINGS / 8 * EPSILON, 0.5) * y
        x, has_failed = self._conjugate_gradients(residual, sigma, goal, is_open, steps)
        x += is_null * y
        x = self._scaled(np.abs(np.where(is_open & ~has_failed, x, y)))
        # CG is accurate beside the largest entry. The small ones follow from their neighbours.
        for _ in range(SWEEPS if self._comm.count((x < SMALL_ENTRY).any()) else 0):
            x = np.where(x < SMALL_ENTRY, self._pull(x), x)
        return x, has_failed

    def _conjugate_gradients(
        self, residual: Array, sigma: float, goal: Array, is_open: Array, steps: int
    ) -> tuple[Array, Array]:
        """Each component has its own step lengths, and stops when each of its rows has reached the goal."""
        kernels, places = self._subgraph.kernels, self._components.places
        x, direction, squares = np.zeros(len(residual)), residual.copy(), self._dots(residual, residual)
        running = (self._dots(is_open * 1.0, is_open * 1.0) > 0) & (squares > 0)
        has_failed = np.zeros(len(running), bool)
        for step in range(steps):
            image = (1 + sigma) * direction - self._pull(direction)
            curvatures = self._dots(direction, image)
            has_failed |= running & (curvatures <= 0)
            running &= curvatures > 0
            lengths = running * squares / np.where(running, curvatures, 1)
            kernels.add_by_group(places, direction, lengths, x)
            kernels.add_by_group(places, image, -lengths, residual)
            earlier, squares = squares, self._dots(residual, residual)
            running &= squares > TINY
            if step % CHECK_PERIOD == 0:
                is_off = (np.abs(residual) > goal) * 1.0
                running &= self._dots(is_off, is_off) > 0
                if not self._comm.count(running.any()):
                    break
            older, direction = direction, residual.copy()
            kernels.add_by_group(places, older, running * squares / np.where(running, earlier, 1), direction)
        return x, has_failed.take(places)

    def _judge(self, y: Array, null_slack: float) -> tuple[Array, Array]:
        """Whether a component needs more work, and how far it is from dominance or from being a null vector."""
        image, squares = self._times(y), self._total(y * y)
        quotient = self._total(y * image) / squares
        is_null = quotient <= self._zero
        faults = np.where(is_null, np.abs(image - quotient * y), np.maximum(-image, 0))
        is_off = (faults > np.where(is_null, null_slack, self._slack) * y) | (quotient < -self._zero)
        return self._total(is_off) > 0, np.sqrt(self._total(faults**2) / squares)

    def _is_usable(self, y: Array) -> Array:
        """Scales that overstate no row's size, and whose squares are numbers."""
        return self._total((self._pull(y) > 2 * y) | (self._scaled(y / self._roots) < LEAST_SCALE)) == 0

    def _pull(self, y: Array) -> Array:
        """Through the kernel, whose rounding does not grow with a row's length."""
        pulled, extended = np.empty(len(y)), self._subgraph.halo.extend(y)
        self._subgraph.kernels.product(self._neighbours, self._nothing, extended, y[:0], pulled, Terms())
        return pulled

    def _times(self, y: Array) -> Array:
        return y - self._pull(y)

    def _scaled(self, y: Array) -> Array:
        """So that each component's largest entry is 1."""
        return y / self._components.at_vertices(self._components.maxima(y))

    def _total(self, values: Array) -> Array:
        return self._dots(np.ones(len(values)), values * 1.0).take(self._components.places)

    def _dots(self, left: Array, right: Array) -> Array:
        """One for each component that this rank has met."""
        components = self._components
        partial = self._subgraph.kernels.group_sums(components.places, left, right, len(components.met))
        return components.summed_over_ranks(partial)
