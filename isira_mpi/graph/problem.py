"""The problem (L + diag(excess)) x = λ M x, distributed and in the solver's order, with its null space."""

from __future__ import annotations

import numpy as np

from ..arrays import EPSILON, Array, per_entry, reduce_rows, row_lengths, slabs
from ..caching import cached_property
from ..kernels.shapes import RUN, SINGLE
from ..parallel.block import Block, Blocks, Precision, Product
from ..parallel.cores import ROW_WORK
from ..parallel.engine import Operator
from ..parallel.halo import localize
from ..parallel.route import STREAMED_BYTES
from ..parallel.rows import Rows
from .assembly import Graph
from .components import Components
from .form import Form
from .null_space import NullSpace, choose_trimmed
from .placement import MANY_RANKS, Placement
from .subgraph import Subgraph

SINGLE_RANGE = 1e12  # of the degrees and masses, for float32 to hold them, their inverses and the squares of both
OTHER_ROUNDINGS = 10  # beside a row's sum: in forming an entry, in joining the runs and the ghosts, and in adding σ
LOW_MASS_SHARE = 1e-6  # of the mean mass: dividing by the root then magnifies a residual of 1e-8 to 1e-5
SPARED_SHARE = 1e-11  # of the mean mass: dividing by the root then magnifies rounding to a tenth of 1e-8
SCRATCH_BATCHES = 5  # in float32: the deflated vectors, and four for CG
COSTLY_GHOSTS = 0.5  # for each row; a guess, with which 100 Gbit/s shared by 16 ranks take as long as the arithmetic
PLAIN_PRODUCT = Product()


class Problem:
    """Held as the symmetric matrix A = M^-1/2·(L + diag(excess))·M^-1/2, whose eigenvectors are M^1/2·x.

    `roots` are those of the user's masses. The `edges`, the `degrees` and the `excess` are those of S·A·S, for the
    diagonal S of `scales`, which differ from the roots where the form has switched signs or made the matrix dominant.
    It takes the graph's edges over, so that there is one copy of them. All methods are collective.
    """

    def __init__(self, graph: Graph, components: Components, form: Form, trim_vertex: int | None = None) -> None:
        self.graph, self.comm, self.kernels = graph, graph.comm, graph.subgraph.kernels
        self.form, self.unit = form, form.unit
        self.has_hubs = graph.subgraph.has_hubs()
        self.placement = placement = Placement(graph.subgraph)
        self.layout, self.degrees = placement.layout, placement.to_solver(graph.degrees)
        self.entries = 2 * graph.edge_count + self.layout.total
        masses = placement.to_solver(form.masses)
        self.mean_mass = self.comm.sum(masses.sum()) / self.layout.total
        scales, excess, self.boundary = map(self._per_row, (form.scales, form.excess, form.boundary))
        self.roots, self.excess = np.sqrt(masses), excess + self.boundary
        self.scales, masses = self.roots * scales, masses * scales**2
        self.has_signs = graph.is_signed or bool(self.comm.count(np.any(scales < 0)))
        self.diagonal = (self.degrees + self.excess) / masses
        # |x|ᵀ|A||x| ≤ 2·Σ sizeᵢ·xᵢ² for every x.
        own, magnitudes = graph.subgraph.rows, self.degrees
        if graph.has_negative and not graph.is_signed:
            magnitudes = placement.to_solver(reduce_rows(np.add, own, np.abs(own.data), 0))
        self.sizes = (magnitudes + np.abs(self.excess)) / masses
        is_definite = self.excess != 0
        if graph.is_signed:  # the balanced components have been switched
            is_definite |= placement.to_solver(reduce_rows(np.minimum, own, own.data, 0)) < 0
        self.norm_bound = 2 * self.comm.max(float(self.sizes.max(initial=0)))
        self.is_level = not self.comm.count(((self.sizes > 0) & (self.sizes < self.norm_bound / 4)).any())
        self._longest_row = 1 + self.comm.max(int(row_lengths(graph.subgraph.rows).max(initial=0)))
        # No eigenvalue lies below this. With a shift, L is tested before the solve.
        self.least_value = -self.comm.max(-float((excess / masses).min(initial=np.inf)))
        if graph.may_be_indefinite and not graph.is_signed and not self.needs_test_without_shift:
            is_gershgorin = form.zero_share and not graph.has_negative
            self.least_value = self.least_value if is_gershgorin else -self.norm_bound

        rows, halo = localize(self.layout, placement.take_rows(graph.subgraph), self.kernels)
        # PETSc's factorizations need every diagonal entry stored, an isolated vertex's too.
        diag, offdiag = self.kernels.split_rows(rows, placement.order, halo.extend(1 / self.scales), self.diagonal)
        del rows
        self.rows = Rows(diag, offdiag, halo)
        self._is_covered = self.rows.cover is not None  # some terms of a row's sum are then sums themselves
        self._operator = Operator(self.layout, self.rows)
        self.matrix = self._operator.matrix  # under PETSc
        self.products, self.blocks = 0, Blocks(self.comm, self.kernels, self.layout.count)

        self.components = Components(placement.to_solver(components.of_vertex), components.layout)
        self.null = NullSpace(self.components, self.scales, ~self.components.any(is_definite), self.kernels)
        self.rank = self.layout.total - self.null.dimension  # the eigenvalues outside the known null space
        self._trim_vertex = trim_vertex

    def _per_row(self, values: Array | float) -> Array:
        if np.ndim(values):
            return self.placement.to_solver(np.asarray(values))
        return np.broadcast_to(float(values), self.layout.count)

    @property
    def needs_test_without_shift(self) -> bool:
        """Whether the shift would hide that negative weights make L indefinite."""
        return self.graph.may_be_indefinite and self.form.shift > 0 and not self.form.zero_share

    @cached_property
    def trimmed(self) -> Array:
        if not self.null.dimension:
            return np.empty(0, int)
        return self.anchors[self.null.is_singular[self.anchors]]

    @cached_property
    def anchors(self) -> Array:
        """One vertex of each component."""
        return choose_trimmed(self.components, self.placement.vertex_of_row, self.degrees, self._trim_vertex)

    @cached_property
    def fits_single(self) -> bool:
        """Whether float32 can hold the weights."""
        scales = np.concatenate([self.sizes, self.scales**2, self.sizes * self.scales**2])
        return not self.comm.count(((scales > 0) & (scales < SINGLE_RANGE**-1) | (scales > SINGLE_RANGE)).any())

    @property
    def suits_aggregates(self) -> bool:
        """Whether the ordering's aggregates, which know nothing of weights, signs or hubs, can be a multigrid level."""
        is_plain = self.fits_single and not self.has_hubs and not self.graph.is_signed
        return self.placement.aggregates is not None and is_plain

    def partition(self) -> dict[str, float]:
        """The rows that a product fetches from other ranks, and the largest rank's work over the mean."""
        work = self.rows.diag.nnz + self.rows.offdiag.nnz + (ROW_WORK - 1) * self.layout.count
        imbalance = self.comm.max(work) * self.comm.size / self.comm.sum(work)
        return {"ghost_rows": self.comm.count(len(self.rows.halo.ghosts)), "imbalance": imbalance}

    @cached_property
    def is_bound_by_traffic(self) -> bool:
        """Whether the ranks are likely to span hosts, and a product then waits for the network."""
        ghosts = self.comm.count(len(self.rows.halo.ghosts))
        return self.comm.processes >= MANY_RANKS and ghosts > COSTLY_GHOSTS * self.layout.total

    @property
    def ranks_at_work(self) -> int:
        return int(np.count_nonzero(np.diff(self.layout.bounds)))

    @property
    def rounding(self) -> float:
        return EPSILON * self.norm_bound

    def reserve_scratch(self) -> None:
        """For a usual solve. Not collective."""
        rows = SCRATCH_BATCHES * self.layout.count + 2 * len(self.rows.halo.ghosts)
        self.comm.scratch.reserve(rows * self.blocks.batch * SINGLE.itemsize + STREAMED_BYTES)

    def multiply(self, source: Block, target: Block, terms: Product = PLAIN_PRODUCT) -> Array:
        """Returns this rank's part of the sums, as `Block.assign_product` does."""
        self.products += len(source)
        return target.assign_product(self.rows, source, terms)

    def project(self, left: Block, right: Block) -> Array:
        """leftᵀ·A·right"""
        parts = [np.empty((len(left), 0))]
        for batch in right.stretches():
            with self.blocks.spare(right[batch]) as (product,):
                self.multiply(right[batch], product)
                parts.append(left.gram(product))
        return np.hstack(parts)

    def times(self, vector: Array, product: Array | None = None) -> Array:
        """Through the engine's own product."""
        self.products += 1
        self._operator(vector, product := np.empty_like(vector) if product is None else product)
        return product

    def noise(self, vectors: Block) -> Array:
        """The residual norm that rounding alone gives each of these unit vectors."""
        return np.full(len(vectors), self.rounding) if self.is_level else 2 * EPSILON * vectors.norms(self.sizes)

    def sizes_under(self, vectors: Block) -> Array:
        """Σ sizeᵢ·xᵢ² for each of these unit vectors: rounding moves its Rayleigh quotient in proportion."""
        return np.full(len(vectors), self.norm_bound / 2) if self.is_level else vectors.norms(np.sqrt(self.sizes)) ** 2

    def heaviest_vertex(self) -> object:
        """The label of a vertex whose row has the largest size."""
        numbers = self.placement.vertex_of_row[2 * self.sizes == self.norm_bound]
        return self.graph.vertices.label_of(min(self.comm.allgather(int(numbers.min(initial=self.layout.total)))))

    def allowance_share(self, precision: Precision) -> float:
        """γ, such that a product's rounding moves xᵀAx by at most γ·|x|ᵀ|A||x|. Not collective."""
        additions = min(self._longest_row, RUN if self._is_covered else RUN // 2)
        return (additions + OTHER_ROUNDINGS) * float(np.finfo(precision).eps) / 2

    def allowances(self, precision: Precision) -> Array:
        """A diagonal whose quadratic form covers that rounding, for every x. Not collective.

        The second term covers the rounding of the vectors that are deflated.
        """
        of_basis = float(np.finfo(precision).eps) ** 2 * self.norm_bound
        return (2 * self.allowance_share(precision) * self.sizes + of_basis).astype(precision)

    @cached_property
    def has_low_mass(self) -> Array:
        """The vertices at which dividing an eigenvector by the root of the mass would give mostly noise."""
        return self.roots**2 < LOW_MASS_SHARE * self.mean_mass

    def plain_norms(self, residuals: Block, vectors: Block, *, spare_low_masses: bool) -> Array:
        """‖M^-1/2·r‖ / ‖M^-1/2·x‖ for each column. Sparing raises the masses at which rounding would rule it."""
        weights = 1 / np.maximum(self.roots, np.sqrt(SPARED_SHARE * self.mean_mass) if spare_low_masses else 1e-140)
        lengths = vectors.norms(weights)
        return residuals.norms(weights) / np.where(lengths > 0, lengths, 1)

    def edges(self, *, trimmed: bool = False, signed: bool = True) -> Subgraph:
        """The graph again, in the solver's order: if asked, without the trimmed vertices' or the negative edges."""
        roots, rows = self.scales.copy(), self.rows
        if trimmed:
            roots[self.trimmed] = 0
        return Subgraph(
            self.kernels.edge_weights(rows.diag, rows.offdiag, rows.halo.extend(roots), signed=signed), rows.halo
        )

    def energies(self, vectors: Array) -> Array:
        """XᵀAX for the given columns, as a sum over the edges and the excess, in which tiny values do not cancel.

        It is the first of the two matrices less the second, which holds what negative terms take away.
        """
        count, edges = vectors.shape[1], self.edges()
        own = vectors / self.scales[:, None]
        values = np.vstack([own, np.column_stack([edges.halo.extend(column)[len(own) :] for column in own.T])])
        rows, totals = per_entry(edges.rows, np.arange(len(own), dtype=np.int32)), np.zeros((2, count, count))
        for slab in slabs(len(rows), 2**16 // count + 1):
            # Each edge once; but one to a ghost counts on both ranks, by half.
            once = slab.start + np.flatnonzero(rows[slab] < edges.rows.indices[slab])
            others = edges.rows.indices.take(once)
            weights = edges.rows.data.take(once) * np.where(others < len(own), 1.0, 0.5)
            steps = values.take(others, axis=0)
            if self.graph.is_signed:
                steps[weights < 0] *= -1
                weights = np.abs(weights)
            steps -= values.take(rows.take(once), axis=0)
            steps *= np.sqrt(np.abs(weights[:, None]))
            parts = (steps[weights > 0], steps[weights < 0]) if (weights < 0).any() else (steps,)
            for total, part in zip(totals, parts, strict=False):
                total += part.T @ part
        for total, places in zip(totals, map(np.flatnonzero, (self.excess > 0, self.excess < 0)), strict=True):
            for slab in slabs(len(places), 2**16 // count + 1):
                part = own[places[slab]] * np.sqrt(np.abs(self.excess[places[slab], None]))
                total += part.T @ part
        return self.comm.sums(totals)
