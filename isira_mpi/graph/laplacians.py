"""The named Laplacians, each as a case of (L + diagonal) x = λ M x. No other part of the solve knows their names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import TINY, Array, row_lengths
from ..errors import InputError
from ..parallel.communicator import Communicator
from ..parallel.sorting import median
from .assembly import LEAST_DEGREE, MAX_WEIGHT, Graph, not_semidefinite
from .dominance import sums_of_rows
from .form import Form

MASS_RANGE = (
    1e100  # about the median, and likewise of a potential, for the squares of the matrix's entries to stay finite
)


def form_of(graph: Graph, laplacian: str, tau: float | None = None) -> Form:
    """Collective."""
    comm, uses_degrees = graph.comm, laplacian not in ("combinatorial", "given")
    if graph.has_negative and (uses_degrees or graph.potential is None) and not graph.operator_rounding:
        is_bad = (graph.degrees <= 0) & (row_lengths(graph.subgraph.rows) > 0)
        if comm.count((is_bad if graph.held is None else is_bad & ~graph.held).any()):
            raise not_semidefinite(graph)
    if not uses_degrees and graph.masses is not None:
        form = _with_masses(graph, graph.masses)
    else:
        degrees = graph.degrees if graph.loops is None else graph.degrees + graph.loops
        name = laplacian if uses_degrees else "combinatorial"
        form = named_form(comm, degrees, graph.typical_weight, name, tau, graph.lift)
    if graph.operator_rounding:
        assert graph.loops is not None
        form = replace(form, excess=graph.loops - sums_of_rows(graph.subgraph))
    return form if graph.potential is None else _with_potential(comm, form, graph.potential)


def _with_potential(comm: Communicator, form: Form, potential: Array) -> Form:
    if comm.count(np.abs(potential).max(initial=0) / MASS_RANGE > form.unit):
        raise InputError("the potential is over 1e100 times the typical weight over the typical mass; scale it down")
    return replace(form, excess=form.excess + form.masses * (potential / form.unit))


def named_form(
    comm: Communicator, degrees: Array, typical_weight: float, laplacian: str, tau: float | None, lift: int = 0
) -> Form:
    """From degrees in the unit of a `Graph`. Collective."""
    typical = 2.0**lift
    if laplacian == "combinatorial":
        if typical_weight < TINY:
            raise InputError("most weights are below 1e-308, where the eigenvalues would lose digits; scale them up")
        return Form(np.full(len(degrees), typical), unit=typical_weight, mass_root=typical**-0.5)
    shift = 0.0
    if laplacian == "regularized":
        shift = comm.sum(degrees.sum()) / comm.count(len(degrees)) if tau is None else tau / typical_weight * typical
        if tau is not None and not LEAST_DEGREE <= shift <= MAX_WEIGHT:
            raise InputError(f"--tau {tau:g} is too many powers of ten from the weights; choose one nearer to them")
    masses = np.where(degrees + shift > 0, degrees + shift, typical)
    if comm.count(masses.min(initial=1) < LEAST_DEGREE):
        raise InputError(
            f"the degrees span over 350 powers of ten, which is too many for --laplacian {laplacian}. "
            "Leave out the lightest edges"
        )
    if laplacian == "random-walk":
        return Form(masses, mass_root=typical_weight**0.5 / typical**0.5, has_plain_residuals=True)
    return Form(masses, shift, shift=shift)


def _with_masses(graph: Graph, masses: Array) -> Form:
    """In units of their median, which a vertex with no edge gets if it has none."""
    comm, given, lift = graph.comm, masses[masses > 0], 2.0**graph.lift
    typical = median(comm, given)
    if comm.count(((given / MASS_RANGE > typical) | (given < typical / MASS_RANGE)).any()):
        raise InputError("a mass differs from the median by more than a factor of 1e100, which is the limit")
    if abs(np.log10(graph.typical_weight) - np.log10(typical)) > 190:
        raise InputError("the weights and the masses differ by more than a factor of 1e190; scale one of them")
    ours = np.where(masses > 0, masses / typical, 1.0) * lift
    return Form(ours, unit=graph.typical_weight / typical, mass_root=typical**0.5 / lift**0.5)
