"""The named Laplacians, each as a case of (L + shift) x = λ M x. No other part of the solve knows their names."""

from __future__ import annotations

import numpy as np

from .assembly import Graph
from .problem import Form


def form_of(graph: Graph, laplacian: str, tau: float | None = None) -> Form:
    """Collective."""
    if laplacian == "combinatorial":
        return Form(np.ones(graph.layout.count), unit=graph.typical_weight, mass_unit=1.0)
    shift = 0.0
    if laplacian == "regularized":
        shift = graph.team.sum(graph.degrees.sum()) / graph.layout.total if tau is None else tau / graph.typical_weight
    masses = np.where(graph.degrees + shift > 0, graph.degrees + shift, 1.0)
    if laplacian == "random-walk":
        return Form(masses, mass_unit=graph.typical_weight, has_plain_residuals=True)
    return Form(masses, shift)
