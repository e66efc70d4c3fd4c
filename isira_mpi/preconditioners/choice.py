"""Builds the Laplacian together with its preconditioner, since the preconditioner decides the order of the rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from petsc4py import PETSc

from ..arrays import Array, keep_entries, per_entry
from ..graph.assembly import Graph
from ..graph.components import Components
from ..graph.laplacian import Laplacian
from ..graph.placement import plain_placement
from ..options import Options
from ..parallel.layout import Ranges
from ..parallel.petsc import Action, symmetric_matrix
from .direct import cholesky_solver
from .elimination import PIVOT_FLOOR, EliminationFactor
from .gamg import expander_cycle, mesh_cycle, network_cycle
from .ordering import elimination_placement, stages_of_vertices
from .rounds import EXACT_DEGREE, SMALL_CORE, Eliminator
from .survey import survey_core


@dataclass
class Preconditioner:
    """M̂⁻¹ for the trimmed Laplacian. Vectors keep their full length, with zeros at the trimmed rows."""

    name: str
    description: str
    laplacian: Laplacian
    combinatorial_inverse: Action
    applications: int = 0

    def apply(self, source: Array, target: Array) -> None:
        """Collective. The trimmed entries of `source` are ignored."""
        self.applications += 1
        roots = self.laplacian.root_degrees
        if roots is None:
            self.combinatorial_inverse(source, target)
        else:
            self.combinatorial_inverse(source * roots, target)
            target *= roots
        target[self.laplacian.trimmed] = 0


def prepare(graph: Graph, components: Components, trimmed: Array, options: Options) -> Preconditioner:
    """Collective."""
    name = options.preconditioner
    if name in ("gamg", "jacobi"):
        laplacian = Laplacian(graph, components, options.laplacian, trimmed, plain_placement(graph))
        build = _whole_gamg if name == "gamg" else _jacobi
        return Preconditioner(name, name, laplacian, build(laplacian, trimmed))

    entries = 2 * graph.edge_count + graph.layout.total
    eliminator = Eliminator(graph, trimmed, options.seed)
    name, turns = _eliminate(graph, eliminator, name, entries)
    stages = stages_of_vertices(eliminator, trimmed)
    placement = elimination_placement(graph, eliminator, stages, turns)
    core_solver = cholesky_solver if name == "cholesky" else partial(_approximate_core, entries)
    factor = EliminationFactor(graph, eliminator, stages, placement, core_solver)
    method = "factorized" if name == "cholesky" or factor.core_size <= SMALL_CORE else "GAMG"
    description = f"{name} ({len(eliminator.rounds)} rounds, then a core of size {factor.core_size:,}: {method})"
    del eliminator
    return Preconditioner(
        name, description, Laplacian(graph, components, options.laplacian, trimmed, placement), factor
    )


def _eliminate(graph: Graph, eliminator: Eliminator, name: str, entries: int) -> tuple[str, Array | None]:
    """Run the rounds. Return the preconditioner's name, and an order of the vertices that keeps neighbours close."""
    survey = None
    if name != "elimination":
        eliminator.run(exact=True, least_share=0.08)
        survey = survey_core(eliminator, entries)
    if name == "auto":
        name = "cholesky" if survey and survey.is_thin else "elimination"
    if name == "cholesky":
        # Rounds are shared among the ranks, and the core's factor mostly is not.
        eliminator.run(exact=True, least_share=0.15, exact_limit=EXACT_DEGREE)
    else:
        eliminator.run(exact=False, least_share=0.01)
        survey = None if graph.has_hubs else survey_core(eliminator, entries, strong_only=True)
    if survey:
        return name, survey.turns
    # A network's core stays dealt out, so that every rank has its share of the hubs.
    return name, None if graph.has_hubs else graph.layout.mine()


def _approximate_core(graph_entries: int, layout: Ranges, matrix: PETSc.Mat) -> Action:
    if layout.total <= SMALL_CORE:
        return cholesky_solver(layout, matrix)
    # Smooth for as long as the core costs about one product with the whole Laplacian.
    sweeps = round(0.6 * graph_entries / matrix.getInfo()["nz_used"])
    return network_cycle(layout, matrix, min(3, sweeps)) if sweeps > 1 else expander_cycle(layout, matrix)


def _whole_gamg(laplacian: Laplacian, trimmed: Array) -> Action:
    """GAMG on L̂, whose trimmed rows stay in the matrix, cut off from the rest."""
    graph, placement = laplacian.graph, laplacian.placement
    touches_trimmed = per_entry(graph.adjacency, trimmed) | graph.at_neighbours()(trimmed)
    off_diagonal = -placement.move_matrix(keep_entries(graph.adjacency, ~touches_trimmed))
    diagonal = placement.to_solver(np.where(trimmed, 1.0, graph.degrees * (1 + PIVOT_FLOOR)))
    matrix = symmetric_matrix(laplacian.layout, off_diagonal, diagonal)
    cycle = network_cycle(laplacian.layout, matrix, 2) if graph.has_hubs else mesh_cycle(laplacian.layout, matrix)

    def apply(source: Array, target: Array) -> None:
        source = source.copy()
        source[laplacian.trimmed] = 0
        cycle(source, target)

    return apply


def _jacobi(laplacian: Laplacian, trimmed: Array) -> Action:
    inverse = 1 / laplacian.placement.to_solver(np.where(trimmed, 1.0, laplacian.graph.degrees))

    def apply(source: Array, target: Array) -> None:
        np.multiply(source, inverse, out=target)

    return apply
