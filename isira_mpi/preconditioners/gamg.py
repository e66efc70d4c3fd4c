"""One V-cycle of PETSc's algebraic multigrid, guarded against fill.

From PETSc 3.19 on, MIS-2 coarsening can loop for ever on several ranks once one of several components has become a
single aggregate. So there it is used only on matrices that are known to be connected.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from petsc4py import PETSc

from ..parallel.layout import Ranges
from ..parallel.petsc import Action, Bridge, default_options

DIRECT_LIMIT = 1500  # rows of the coarsest level that are still factorized
SMALL_WORLD_RADIUS = 12


def mesh_cycle(layout: Ranges, matrix: PETSc.Mat) -> Action:
    """Smoothed aggregation on the squared graph. Around hubs both would fill in."""
    choices: dict[str, Any] = {"pc_gamg_agg_nsmooths": 1, "pc_gamg_aggressive_coarsening": 1}
    if PETSc.Sys.getVersion() >= (3, 20):
        choices["pc_gamg_aggressive_square_graph"] = "true"
    elif PETSc.Sys.getVersion() >= (3, 19):
        choices["pc_gamg_aggressive_coarsening"] = 0
    return _cycle(layout, matrix, 2, choices)


def network_cycle(layout: Ranges, matrix: PETSc.Mat, sweeps: int) -> Action:
    """Plain aggregation, which never adds nonzeros."""
    return _cycle(layout, matrix, sweeps, {"pc_gamg_agg_nsmooths": 0, "pc_gamg_aggressive_coarsening": 0})


def expander_cycle(layout: Ranges, matrix: PETSc.Mat) -> Action:
    """For a matrix whose plain coarse levels would be as full as itself: a tiny one, and one more sweep."""
    may_filter = PETSc.Options(layout.team.petsc_prefix or None).hasName("pc_gamg_threshold")
    could_hang = layout.team.size > 1 and PETSc.Sys.getVersion() >= (3, 19)
    if could_hang and (may_filter or not is_small_world(layout, matrix)):
        return network_cycle(layout, matrix, 1)
    choices: dict[str, Any] = {"pc_gamg_agg_nsmooths": 0, "pc_gamg_aggressive_coarsening": 1}
    if PETSc.Sys.getVersion() >= (3, 20):
        choices["pc_gamg_aggressive_square_graph"] = "false"
    return _cycle(layout, matrix, 2, choices)


def is_small_world(layout: Ranges, matrix: PETSc.Mat) -> bool:
    """Whether a few steps from the longest row reach every row that has neighbours. Collective."""
    team = layout.team
    lengths = np.diff(matrix.getValuesCSR()[0])
    _, start = team.max((int(lengths.max(initial=0)), layout.start + int(np.append(lengths, 0).argmax())))
    reached, product = layout.mine() == start, np.empty(layout.count)
    bridge = Bridge(matrix, team)
    for _ in range(SMALL_WORLD_RADIUS):
        bridge(matrix.mult, reached.astype(float), product)
        reached |= product < 0
        if not team.count((~reached & (lengths > 1)).any()):
            return True
    return False


def _cycle(layout: Ranges, matrix: PETSc.Mat, sweeps: int, choices: dict[str, Any]) -> Action:
    team = layout.team
    defaults: dict[str, Any] = {
        "pc_type": "gamg",
        "pc_gamg_coarse_eq_limit": 200,
        "mg_levels_ksp_max_it": sweeps,
        "mg_levels_pc_type": "jacobi",
        # Coarsening can stop early around hubs, and leave a level far too large to factorize.
        "mg_coarse_ksp_type": "preonly",
        "mg_coarse_pc_type": "jacobi",
        "mg_coarse_sub_pc_type": "lu",
    }
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    cycle = team.own(PETSc.PC().create(team.comm))
    cycle.setOptionsPrefix(team.petsc_prefix or None)
    cycle.setOperators(matrix)
    with default_options(team.petsc_prefix, defaults | choices):
        cycle.setFromOptions()
        cycle.setUp()
        if cycle.getType() == "gamg":
            coarse = cycle.getMGCoarseSolve()
            if coarse.getOperators()[0].getSize()[0] <= DIRECT_LIMIT:
                # GAMG gathers its last level on one rank. PCREDUNDANT would leak communicators in PETSc 3.26.
                coarse.getPC().setType("bjacobi")
                coarse.getPC().setUp()
    bridge = Bridge(matrix, team)
    return lambda source, target: bridge(cycle.apply, source, target)
