"""The loose inner solve: a PETSc KSP on the trimmed system's MatShell."""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc

from ..arrays import Array
from ..parallel.petsc import Bridge, shell_matrix, use_shell_preconditioner
from .trimmed import TrimmedSystem

# A solve that ran out of steps is only looser than asked for, which the outer loop tolerates.
OUT_OF_STEPS = -3


class InnerSolver:
    """Collective."""

    def __init__(
        self, system: TrimmedSystem, tolerance: float, max_steps: int, *, indefinite: bool, options_prefix: str = ""
    ) -> None:
        self.system, team = system, system.team
        self._solution = np.empty(system.laplacian.layout.count)
        self._bridge = Bridge(system.laplacian.matrix, team)
        self._solver = solver = team.own(PETSc.KSP().create(team.comm))
        solver.setOptionsPrefix(team.petsc_prefix + options_prefix or None)
        solver.setOperators(shell_matrix(system.laplacian.layout, system.multiply))
        use_shell_preconditioner(solver, system.precondition)
        # -pc_* options are meant for the multigrid cycle inside the shell.
        solver.getPC().setOptionsPrefix("isira_woodbury_")
        solver.setType("minres" if indefinite else "cg")
        if not indefinite:
            # This norm needs no application of the preconditioner after the last step.
            solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        solver.setTolerances(rtol=tolerance, atol=0, divtol=1e300, max_it=max_steps)
        solver.setFromOptions()

    def solve(self, residual: Array) -> tuple[Array, bool]:
        """ẑ for this residual, which is trimmed in place, and whether the solve was free of breakdown.

        The paper's last step, removing the null space from ẑ, falls to the orthonormalization that follows.
        """
        self._bridge(self._solver.solve, self.system.trim(residual), self._solution)
        reason = self._solver.getConvergedReason()
        return self._solution, reason > 0 or reason == OUT_OF_STEPS
