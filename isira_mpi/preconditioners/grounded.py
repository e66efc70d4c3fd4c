"""The trimmed Laplacian as a graph: the edges to a trimmed vertex become a diagonal excess."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import EPSILON, Array, Csr, csr_over, reduce_rows, row_sums, sum_by, unique_inverse
from ..graph.balance import double_cover
from ..graph.problem import Problem
from ..graph.subgraph import Subgraph, collect_rows
from ..parallel.layout import Ranges
from ..parallel.route import deliver
from ..parallel.rows import Rows

# Every vertex has this share of its degree and mass as an excess. Below it the rounded Laplacian holds no information,
# and the inverse would only magnify noise.
PIVOT_FLOOR = 16 * EPSILON
COARSEST_ROWS = 200  # of a multigrid; a guess, whose dense inverse costs as much as a level of 40,000 nonzeros
DIRECT_LIMIT = 600  # rows of a last level that is still inverted; a guess, which takes 3 MB
LEFT_OF_SHIFT = 1e-7  # keeps that matrix definite; a tenth of the accuracy that is promised


def base_sigma(problem: Problem) -> float:
    """The preconditioners invert A less this, which sets the lowest values of a shifted problem further apart."""
    return (1 - LEFT_OF_SHIFT) * max(problem.least_value, 0)


def own_excess(problem: Problem, floor: float = PIVOT_FLOOR, *, exact: bool = False) -> Array:
    """Unless `exact`, without its negative entries, which only makes the matrix more definite."""
    masses = problem.scales**2
    excess = problem.excess - base_sigma(problem) * masses
    return floor * (problem.sizes + min(problem.norm_bound, 1)) * masses + (excess if exact else np.maximum(excess, 0))


@dataclass
class Grounded:
    """The definite matrix diag(excess) + the graph's D − W. All methods are collective."""

    layout: Ranges
    subgraph: Subgraph
    excess: Array

    @classmethod
    def of(cls, problem: Problem, *, exact: bool = False, floor: float = PIVOT_FLOOR) -> Grounded:
        """Unless `exact`, all its weights are positive.

        A signed graph then gives its double cover. Any other loses its negative edges, which makes it more definite.
        """
        scales, trimmed, is_signed = problem.scales, problem.trimmed, problem.graph.is_signed
        marks, products = np.zeros((2, problem.layout.count))
        marks[trimmed] = scales[trimmed]
        problem.multiply(problem.blocks.over(marks), problem.blocks.over(products))
        grounding = -scales * products
        excess = own_excess(problem, floor, exact=exact) + (grounding if exact else np.maximum(grounding, 0))
        excess[trimmed] = 1
        edges = problem.edges(trimmed=True, signed=exact or is_signed)
        if is_signed and exact:  # here a negative weight lowers the degree
            excess -= 2 * reduce_rows(np.add, edges.rows, np.minimum(edges.rows.data, 0), 0)
        elif is_signed:
            # An unbalanced component's cover is singular. Grounding one copy of one vertex leaves (x, −x) its solution.
            excess, anchors = np.tile(excess, 2), np.setdiff1d(problem.anchors, trimmed)
            excess[anchors] += problem.degrees[anchors]
            return cls(*double_cover(edges), excess)
        return cls(problem.layout, edges, excess)

    def excess_with_ghosts(self) -> Array:
        """A copy, with zeros for what an elimination will pass to the ghosts. Not collective."""
        return np.append(self.excess, np.zeros(len(self.subgraph.halo.ghosts)))

    def entries(self) -> int:
        return self.layout.comm.count(self.subgraph.rows.nnz) + self.layout.total

    def diagonal(self) -> Array:
        return row_sums(self.subgraph.rows) + self.excess

    def contracted(self, groups: Array, layout: Ranges) -> Grounded:
        """With the vertices of each group merged into one, which never adds an entry."""
        edges, count, (met, places) = self.subgraph.rows, len(groups), unique_inverse(self.subgraph.halo.extend(groups))
        members = Csr((np.ones(count), places[:count], np.arange(count + 1)), shape=(count, len(met)))
        self.subgraph.kernels.renumber(edges.indices, places.astype(np.int32), columns := np.empty_like(edges.indices))
        summed = (members.T.tocsr() @ csr_over(edges.indptr, columns, edges.data, len(met))).tocoo()
        between = summed.row != summed.col
        rows = collect_rows(layout, [met[summed.row[between]], met[summed.col[between]], summed.data[between]])
        arrived, shares = deliver(layout, met, sum_by(places[:count], self.excess, len(met)))
        excess = sum_by(arrived, shares, layout.count)
        return Grounded(layout, Subgraph.of(layout, rows, self.subgraph.kernels), excess)

    def split(self, scales: Array | None = None) -> Rows:
        """S·(this matrix)·S, for the diagonal S of `scales`, if any."""
        scales = np.ones(self.layout.count) if scales is None else scales
        subgraph, order = self.subgraph, np.arange(self.layout.count, dtype=np.int32)
        return Rows(
            *subgraph.kernels.split_rows(
                subgraph.rows, order, subgraph.halo.extend(scales), self.diagonal() * scales**2
            ),
            subgraph.halo,
        )
