"""PETSc's algebraic multigrid, with plain aggregation. All functions are collective."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..arrays import Csr
from ..parallel.communicator import Communicator
from ..parallel.petsc import PetscAction, comm_of, default_options, matrix_over, rows_of
from .grounded import COARSEST_ROWS, DIRECT_LIMIT, Grounded


def _hierarchy(comm: Communicator, matrix: PETSc.Mat, smoother: dict[str, Any]) -> PETSc.PC:
    defaults = {
        "pc_type": "gamg",
        "pc_gamg_agg_nsmooths": 0,
        "pc_gamg_aggressive_coarsening": 0,
        "pc_gamg_coarse_eq_limit": COARSEST_ROWS,
        "mg_levels_pc_type": "jacobi",
        # Coarsening can stop early around hubs, and leave a level far too large to factorize.
        "mg_coarse_ksp_type": "preonly",
        "mg_coarse_pc_type": "jacobi",
        "mg_coarse_sub_pc_type": "lu",
    }
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    cycle = comm.own(PETSc.PC().create(comm_of(comm)))
    cycle.setOptionsPrefix(comm.petsc_prefix or None)
    cycle.setOperators(matrix)
    with default_options(comm.petsc_prefix, defaults | smoother):
        cycle.setFromOptions()
        cycle.setUp()
        if cycle.getType() == "gamg":
            coarse = cycle.getMGCoarseSolve()
            if coarse.getOperators()[0].getSize()[0] <= DIRECT_LIMIT:
                # GAMG gathers its last level on one rank. PCREDUNDANT would leak communicators in PETSc 3.26.
                coarse.getPC().setType("bjacobi")
                coarse.getPC().setUp()
    return cycle


def petsc_cycle(system: Grounded) -> PetscAction:
    """PETSc's own cycle, one vector at a time, which heeds all of the user's options."""
    comm, matrix = system.layout.comm, matrix_over(system.layout, system.split())
    cycle = PetscAction(_hierarchy(comm, matrix, {"mg_levels_ksp_max_it": 2}), matrix, comm)
    cycle(*np.zeros((2, system.layout.count)))  # some of its parts read their options only then
    return cycle


def levels(system: Grounded) -> Iterator[tuple[Csr, Csr | None]]:
    """From the coarsest on, this rank's rows of each level, and of the interpolation from the one before."""
    comm, matrix = system.layout.comm, matrix_over(system.layout, system.split())
    hierarchy = _hierarchy(comm, matrix, {"mg_levels_ksp_type": "richardson"})

    def copied(reference: PETSc.Mat) -> Csr:
        rows = rows_of(comm.own(reference))
        reference.destroy()
        return rows

    for level in range(hierarchy.getMGLevels()):
        rows = copied(hierarchy.getMGSmoother(level).getOperators()[0])
        yield rows, copied(hierarchy.getMGInterpolation(level)) if level else None
    hierarchy.destroy()
    matrix.destroy()
