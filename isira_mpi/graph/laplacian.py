"""The distributed Laplacian, in the solver's order, with its null space and trimmed vertices."""

from __future__ import annotations

import numpy as np

from ..arrays import EPSILON, Array, csr_from_rows, per_entry, row_lengths
from ..parallel.petsc import Bridge, distributed_matrix, symmetric_matrix
from ..parallel.route import Lookup
from .assembly import Graph
from .components import Components
from .placement import Placement


def choose_trimmed(graph: Graph, components: Components, chosen: int | None) -> Array:
    """Mark one vertex in each component: `chosen`, or else the first of the largest degree. Collective."""
    numbers = graph.layout.mine().astype(float)
    degrees = graph.degrees if chosen is None else np.where(numbers == chosen, np.inf, graph.degrees)
    top = degrees == components.at_vertices(components.maxima(degrees))
    return -numbers == components.at_vertices(components.maxima(np.where(top, -numbers, -np.inf)))


class NullSpace:
    """One unit vector for each component: the largest component's is dense, and the rest form a sparse matrix."""

    def __init__(self, components: Components, mass: Array, placement: Placement) -> None:
        self.dimension = components.count
        entries = placement.to_solver(np.sqrt(mass / components.at_vertices(components.totals(mass))))
        of_row = placement.to_solver(components.of_vertex)
        minor = of_row != components.largest()[0]
        self.main = np.where(minor, 0.0, entries)
        self.entries, self.component_of_row = entries, of_row
        self._team = placement.layout.team
        if self.dimension > 1:
            rows = csr_from_rows(minor, of_row[minor], entries[minor], self.dimension)
            self._minor = distributed_matrix(placement.layout, rows, components.layout)
            self._coefficients, self._vector = (self._team.own(vector) for vector in self._minor.createVecs())

    def add_minor(self, factor: float, source: Array, target: Array) -> None:
        """target += factor·Q·Qᵀ·source, for the null vectors Q other than `main`. Collective."""
        if self.dimension > 1 and factor:
            self._vector.placeArray(source)
            self._minor.multTranspose(self._vector, self._coefficients)
            self._vector.resetArray()
            self._coefficients.scale(factor)
            self._vector.placeArray(target)
            self._minor.multAdd(self._coefficients, self._vector, self._vector)
            self._vector.resetArray()

    def remove_from(self, vector: Array) -> None:
        """Collective."""
        vector -= self._team.dot(self.main, vector) * self.main
        self.add_minor(-1.0, vector, vector)


class Laplacian:
    """The symmetric matrix that is solved: L/s, or D^-1/2·L·D^-1/2 for both normalized kinds. Collective."""

    def __init__(self, graph: Graph, components: Components, kind: str, trimmed: Array, placement: Placement) -> None:
        self.graph, self.kind, self.placement = graph, kind, placement
        self.team, self.layout = graph.team, placement.layout
        self.trimmed = np.flatnonzero(placement.to_solver(trimmed))
        self.products = 0

        adjacency, degrees = graph.adjacency, graph.degrees
        mass = np.ones(len(degrees))
        self.unit = graph.typical_weight  # the user's eigenvalues are ours times this
        self.root_degrees: Array | None = None
        if kind != "combinatorial":
            mass, self.unit = np.where(degrees > 0, degrees, 1.0), 1.0
            roots = np.sqrt(mass)
            scaled = adjacency.data / per_entry(adjacency, roots) / graph.at_neighbours()(roots)
            adjacency = csr_from_rows(row_lengths(adjacency), adjacency.indices, scaled, graph.layout.total)
            self.root_degrees = placement.to_solver(roots)
        self.diagonal = placement.to_solver(degrees / mass)
        off_diagonal = placement.move_matrix(adjacency)
        off_diagonal.data *= -1
        self.matrix = symmetric_matrix(self.layout, off_diagonal, self.diagonal)
        self.bridge = Bridge(self.matrix, self.team)
        self.null = NullSpace(components, mass, placement)
        self.rank = self.layout.total - components.count  # the number of positive eigenvalues
        self.norm_bound = 2 * self.team.max(float(self.diagonal.max(initial=0)))

    def multiply(self, source: Array, target: Array) -> None:
        self.products += 1
        self.bridge(self.matrix.mult, source, target)

    def times(self, vector: Array) -> Array:
        product = np.empty_like(vector)
        self.multiply(vector, product)
        return product

    def rounding_level(self, vector: Array) -> float:
        """The residual norm that rounding alone gives this unit vector."""
        return 2 * EPSILON * self.team.norm(self.diagonal * vector)

    def residual_norms(self, residual: Array, vector: Array) -> tuple[float, float]:
        """‖residual‖ for this matrix, and the norm for the kind asked for, whose eigenvector may be scaled."""
        if self.kind != "random-walk" or self.root_degrees is None:
            norm = self.team.norm(residual)
            return norm, norm
        parts = residual, residual / self.root_degrees, vector / self.root_degrees
        plain, scaled, length = np.sqrt(self.team.sums([part @ part for part in parts]))
        return float(plain), float(scaled / length)

    def energies(self, vectors: Array) -> Array:
        """XᵀLX for the given rows, as Σ w(xᵢ − xⱼ)(yᵢ − yⱼ): tiny values suffer no cancellation."""
        unscaled = vectors if self.root_degrees is None else vectors / self.root_degrees
        values = self.placement.to_graph(np.ascontiguousarray(unscaled.T))
        adjacency, total = self.graph.adjacency, np.zeros((len(vectors), len(vectors)))
        rows = per_entry(adjacency, np.arange(len(values), dtype=adjacency.indices.dtype))
        slab = 2**22 // len(vectors)
        for start in range(0, self.team.max(adjacency.nnz), slab):
            part = slice(start, start + slab)
            steps = values[rows[part]] - Lookup(self.graph.layout, adjacency.indices[part])(values)
            total += steps.T @ (steps * adjacency.data[part, None])
        return self.team.sums(total) / 2
