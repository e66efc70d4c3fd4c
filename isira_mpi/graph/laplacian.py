"""The distributed Laplacian, in the solver's order, with its null space and trimmed vertices."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import EPSILON, Array, per_entry, slabs
from ..kernels.shapes import LANES, Scratch, Terms
from ..parallel.halo import localize
from ..parallel.petsc import Bridge, matrix_over
from ..parallel.rows import PLAIN_PRODUCT, Rows
from .assembly import Graph
from .components import Components
from .null_space import NullSpace, choose_trimmed
from .patch import Patch
from .placement import Placement

SINGLE_RANGE = 1e12  # of the degrees, for float32 to hold the weights, their inverses and the squares of both
SINGLE_ROUNDING = 2.0**-22  # bounds xᵀ(δL)x / xᵀDx when the entries are rounded to float32
FEEBLE_SHARE, SPARED_SHARE = 1e-6, 1e-11  # of the mean degree


class Laplacian:
    """The symmetric matrix that is solved: S·(D + τI − A)·S, where S is I or (D + τI)^-1/2, and τ is mostly 0.

    It takes the graph's edges over, so that there is one copy of them. All methods are collective.
    """

    def __init__(
        self, graph: Graph, components: Components, kind: str, tau: float | None = None, trim_vertex: int | None = None
    ) -> None:
        self.graph, self.kind, self.team, self.kernels = graph, kind, graph.team, graph.patch.kernels
        self.has_hubs = graph.patch.has_hubs()
        self.placement = placement = Placement(graph.patch)
        self.layout, self.degrees = placement.layout, placement.to_solver(graph.degrees)
        self.entries = 2 * graph.edge_count + self.layout.total
        self.mean_degree = self.team.sum(self.degrees.sum()) / self.layout.total
        self.tau = 0.0
        if kind == "regularized":
            self.tau = self.mean_degree if tau is None else tau / graph.typical_weight
        totals = self.degrees + self.tau
        self.unit = (
            graph.typical_weight if kind == "combinatorial" else 1.0
        )  # the user's eigenvalues are ours times this
        mass = np.ones(len(totals)) if kind == "combinatorial" else np.where(totals > 0, totals, 1.0)
        self.roots, self.diagonal = np.sqrt(mass), totals / mass
        self.norm_bound = 2 * self.team.max(float(self.diagonal.max(initial=0)))

        rows, halo = localize(self.layout, placement.take_rows(graph.patch), self.kernels)
        # PETSc's factorizations need every diagonal entry stored, an isolated vertex's too.
        near, far = self.kernels.split_rows(rows, placement.order, halo.extend(1 / self.roots), self.diagonal)
        del rows
        self.rows, self.matrix = Rows(near, far, halo), matrix_over(self.layout, near, far, halo.ghosts)
        self.products, self.scratch = 0, Scratch()

        self.components = Components(placement.to_solver(components.of_vertex), components.layout)
        self.null = NullSpace(self.components, None if self.tau else mass, self.kernels)
        self.rank = self.layout.total - self.null.dimension  # the number of positive eigenvalues
        self._trim_vertex = trim_vertex

    @cached_property
    def trimmed(self) -> Array:
        if not self.null.dimension:
            return np.empty(0, int)
        return choose_trimmed(self.components, self.placement.vertex_of_row, self.degrees, self._trim_vertex)

    @cached_property
    def fits_single(self) -> bool:
        """Whether float32 can hold the weights."""
        totals = self.degrees + self.tau
        return not self.team.count(((totals > 0) & (totals < SINGLE_RANGE**-1) | (totals > SINGLE_RANGE)).any())

    @cached_property
    def _bridge(self) -> Bridge:
        return Bridge(self.matrix, self.team)

    @property
    def rounding(self) -> float:
        return EPSILON * self.norm_bound

    def multiply(self, source: Array, target: Array, terms: Terms = PLAIN_PRODUCT, columns: int = LANES) -> Array:
        """For a vector, or a panel with this many `columns` in use. Returns this rank's part of the kernel's sums."""
        self.products += 1 if source.ndim == 1 else columns
        return self.rows.multiply(source, target, terms)

    def times(self, vector: Array) -> Array:
        """Through PETSc."""
        self.products += 1
        self._bridge(self.matrix.mult, vector, product := np.empty_like(vector))
        return product

    def rounding_levels(self, panel: Array) -> Array:
        """The residual norm that rounding alone gives each of these unit vectors."""
        if self.kind != "combinatorial":
            return np.full(LANES, 2 * EPSILON)
        return 2 * EPSILON * np.sqrt(self.team.sums(self.kernels.dots(panel, panel, self.diagonal)))

    def single_rounding(self, panel: Array) -> float:
        """How far float32 may move the Rayleigh quotients of these unit vectors."""
        return float(self.rounding_levels(panel).max()) / (2 * EPSILON) * SINGLE_ROUNDING

    @cached_property
    def feeble(self) -> Array:
        """The vertices whose entries of D^-1/2·x would be mostly rounding noise."""
        return self.roots**2 < FEEBLE_SHARE * (self.mean_degree if self.kind != "combinatorial" else 0)

    def random_walk_norms(self, residuals: Array, vectors: Array, *, spare_feeble: bool) -> Array:
        """‖D^-1/2·r‖ / ‖D^-1/2·x‖ for each lane. Sparing raises the degrees at which rounding would rule it."""
        floor = np.sqrt(SPARED_SHARE * self.mean_degree) if spare_feeble else 1e-140
        weights = 1 / np.maximum(self.roots, floor)
        squares, lengths = self.team.sums([self.kernels.dots(each, each, weights) for each in (residuals, vectors)])
        return np.sqrt(squares / np.where(lengths > 0, lengths, 1))

    def edges(self, *, trimmed: bool = False) -> Patch:
        """The graph again, in the solver's order, and without the trimmed vertices' edges if asked."""
        roots, rows = self.roots.copy(), self.rows
        if trimmed:
            roots[self.trimmed] = 0
        return Patch(self.kernels.edge_weights(rows.near, rows.far, rows.halo.extend(roots)), rows.halo)

    def energies(self, vectors: Array) -> Array:
        """XᵀLX for the given columns, as Σ w(xᵢ − xⱼ)(yᵢ − yⱼ): tiny values suffer no cancellation."""
        count, edges = vectors.shape[1], self.edges()
        own = vectors / self.roots[:, None]
        values = np.column_stack([edges.halo.extend(column) for column in own.T])
        rows, total = per_entry(edges.rows, np.arange(len(own), dtype=np.int32)), np.zeros((count, count))
        for slab in slabs(len(rows), 2**18 // count + 1):
            steps = (values[rows[slab]] - values[edges.rows.indices[slab]]) * np.sqrt(edges.rows.data[slab, None])
            total += steps.T @ steps / 2
        for slab in slabs(len(own) if self.tau else 0):
            total += self.tau * own[slab].T @ own[slab]
        return self.team.sums(total)
