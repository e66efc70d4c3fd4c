"""One V-cycle of PETSc's algebraic multigrid, guarded against fill."""

from __future__ import annotations

from typing import Any

from petsc4py import PETSc

from ..parallel.layout import Ranges
from ..parallel.petsc import Action, Bridge, default_options

DIRECT_LIMIT = 1500  # rows of the coarsest level that are still factorized


def gamg_solver(layout: Ranges, matrix: PETSc.Mat, *, smoothed: bool, sweeps: int) -> Action:
    """Smoothed aggregation suits meshes but fills in around hubs; plain aggregation never adds nonzeros."""
    team, version = layout.team, PETSc.Sys.getVersion()[:2]
    defaults: dict[str, Any] = {
        "pc_type": "gamg",
        "pc_gamg_agg_nsmooths": int(smoothed),
        "pc_gamg_aggressive_coarsening": int(smoothed and version != (3, 19)),
        "pc_gamg_coarse_eq_limit": 200,
        "mg_levels_ksp_max_it": sweeps,
        "mg_levels_pc_type": "jacobi",
        # Coarsening can stop early around hubs, and leave a level far too large to factorize.
        "mg_coarse_ksp_type": "preonly",
        "mg_coarse_pc_type": "jacobi",
    }
    # The other way to coarsen fast, MIS-2, can loop for ever on several ranks once a component is one aggregate.
    # PETSc 3.18's does not, and 3.19 offers no choice. Without hubs the square is sparse.
    if smoothed and version >= (3, 20):
        defaults["pc_gamg_aggressive_square_graph"] = "true"
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    cycle = team.own(PETSc.PC().create(team.comm))
    cycle.setOptionsPrefix(team.petsc_prefix or None)
    cycle.setOperators(matrix)
    with default_options(team.petsc_prefix, defaults):
        cycle.setFromOptions()
        cycle.setUp()
    if cycle.getType() == "gamg":
        coarse = cycle.getMGCoarseSolve()
        if coarse.getOperators()[0].getSize()[0] <= DIRECT_LIMIT:
            coarse.getPC().setType("redundant")
    bridge = Bridge(matrix, team)
    return lambda source, target: bridge(cycle.apply, source, target)
