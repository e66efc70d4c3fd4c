"""The KSP on the MatShell, as PETSc's users see and steer it."""

import numpy as np
import pytest
from petsc4py import PETSc
from support import assert_eigenpairs, assert_one_error, dense_spectrum, edge_text, network, path, report_of, solver

from isira_mpi import InputError, eigenpairs
from isira_mpi.parallel.petsc import default_options

MATRIX = network(900)


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ("-ksp_monitor -log_view", ["KSP Residual norm", "KSPSolve"]),
        ("--inner ksp -ksp_type minres -ksp_view", ["type: minres", "rows=120000", "Woodbury", "KSP minres on"]),
        ("-pc_type sor -ksp_view -options_left", ["type: sor", "no unused options", ": sor)", "runs PC sor"]),
        ("--preconditioner gamg -mg_levels_ksp_converged_reason", ["Linear mg_levels_", "runs PC gamg"]),
    ],
)
def test_options_reach_the_inner_solve_and_the_summary_names_what_ran(write, options, shown):
    done = solver(write(edge_text(network(30_000))), "-k", 1, *options.split())
    assert (done.returncode, [text for text in shown if text not in done.stdout]) == (0, []), done.stderr


def test_options_act_on_a_graph_that_the_elimination_would_finish(write):
    done = solver(write(edge_text(path(300))), "-k", 1, "-pc_type", "jacobi", "-options_left", ranks=2)
    assert (done.returncode, "no unused options" in done.stdout) == (0, True), done.stderr


@pytest.mark.parametrize(
    ("options", "ranks"), [("-ksp_typo gmres", 2), ("--compare -eps_nvc 40", 1), ("-eps_ncv 40", 1)]
)
def test_the_command_refuses_an_option_that_nothing_reads(write, options, ranks):
    done = solver(write(edge_text(path(300))), *options.split(), ranks=ranks)
    assert_one_error(done, 2, f"nothing reads the PETSc option {options.split()[-2]}:")


def test_an_unknown_type_is_bad_usage(write):
    assert_one_error(solver(write(edge_text(path(300))), "-ksp_type", "gmers"), 2, "gmers")


def test_options_for_other_programs_may_stand_in_the_environment(write):
    report = report_of(write(edge_text(path(300))), env={"PETSC_OPTIONS": "-snes_monitor -ksp_type gmres"})
    assert report["ksp"] == {"type": "gmres", "pc": "python"}


@pytest.mark.collective
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pc_typo", {}),
        ("mg_level_pc_type", {}),
        ("pc_gamg_threshold", {"preconditioner": "jacobi"}),
        ("ksp_gmres_restart", {}),
    ],
)
def test_a_call_refuses_an_option_that_nothing_reads(name, options):
    with default_options("isira_", {name: 1}), pytest.raises(InputError, match=f"option -isira_{name}:"):
        eigenpairs(MATRIX, 2, **options)
    assert not PETSc.Options().hasName(f"isira_{name}")


@pytest.mark.collective
@pytest.mark.parametrize(
    ("kind", "options"), [("cg", {}), ("gmres", {"block_size": 20}), ("minres", {"sigma": "paper"})]
)
def test_a_whole_batch_goes_through_one_solve(monkeypatch, kind, options):
    from isira_mpi.solver.krylov import TrimmedSolver

    shapes, solve = set(), TrimmedSolver.solve
    monkeypatch.setattr(TrimmedSolver, "solve", lambda self, rows: shapes.add(np.shape(rows)[1:]) or solve(self, rows))
    with default_options("isira_", {"ksp_type": kind}):
        spectrum = eigenpairs(MATRIX, 6, inner="ksp", preconditioner="elimination", **options)
    assert_eigenpairs(spectrum, MATRIX, dense_spectrum(MATRIX)[:6])
    assert (shapes, spectrum.report["ksp"]["type"]) == ({(16,)}, kind)
