"""Whether a square matrix is a Laplacian, and not a graph's adjacency matrix. All functions are collective."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, sum_by
from ..errors import InputError
from ..hashing import uniform
from ..parallel.layout import Dealt
from ..parallel.route import deliver
from ..parallel.team import Team
from .forms import Entries

ROW_SUM_TOLERANCE = 2e-5  # relative; files often hold six digits


def laplacian_sign(team: Team, entries: Entries, values: Array, off_diagonal: Array) -> int:
    """1 for D − W, -1 for W − D as libigl has it, and 0 for any other matrix."""
    diagonal = values[entries.rows == entries.columns]
    signs = [(part.min(initial=0) < 0, part.max(initial=0) > 0) for part in (diagonal, off_diagonal)]
    *found, is_flawed = team.sums([*signs[0], *signs[1], not np.isfinite(diagonal).all()]) > 0
    _, positive_diagonal, has_negative, has_positive = found
    # A diagonal of both signs is that of an indefinite Laplacian, which is refused later as such.
    sign = 0 if is_flawed else int(np.sign(team.sum(diagonal.sum())) or positive_diagonal)
    if not sign or not (has_negative if sign > 0 else has_positive):
        return 0
    if not _sum_to_zero(team, entries, entries.rows, entries.columns, values):
        return 0
    # D − W of a directed graph is not symmetric, but its signs leave no doubt.
    return sign if (sign > 0 and not has_positive) or _is_symmetric(team, entries, off_diagonal) else 0


def note_if_scaled(team: Team, entries: Entries, values: Array, source: str) -> list[str]:
    """For a matrix that is nowhere positive off its diagonal. Scaled Laplacians have lost the weights: refuse them."""
    diagonal = values[(entries.rows == entries.columns) & (values != 0)]
    if not team.count(len(diagonal)) or team.count((np.abs(diagonal - 1) > ROW_SUM_TOLERANCE).any()):
        return []
    by_rows = _sum_to_zero(team, entries, entries.rows, entries.columns, values)
    by_columns = _sum_to_zero(team, entries, entries.columns, entries.rows, values)
    if by_rows and by_columns:
        doubt = (
            "the matrix could be the normalized or random-walk Laplacian of a regular graph, "
            "whose weights it divides by the degree"
        )
        return [doubt] if team.count((np.abs(np.abs(values) - 1) > ROW_SUM_TOLERANCE).any()) else []
    kind = "random-walk" if by_rows or by_columns else "normalized"
    raise InputError(
        f"{source}: this is a {kind} Laplacian, which has lost the scale of the weights. "
        f"Give the adjacency matrix with --laplacian {kind}, or use --unweighted"
    )


def _is_symmetric(team: Team, entries: Entries, values: Array) -> bool:
    """Whether A x and Aᵀ x agree for a random x, which spares a transpose and allows for rounding."""
    if entries.one_triangle:
        return True
    rows, columns = entries.rows, entries.columns
    terms = np.append(values * (1 + uniform(columns, "symmetry")), -values * (1 + uniform(rows, "symmetry")))
    return _sum_to_zero(team, entries, np.append(rows, columns), np.append(columns, rows), terms)


def _sum_to_zero(team: Team, entries: Entries, lines: Array, others: Array, values: Array) -> bool:
    if entries.one_triangle:
        mirrored = lines != others
        lines, values = np.concatenate([lines, others[mirrored]]), np.concatenate([values, values[mirrored]])
    layout = Dealt(team, entries.shape[0])
    places, values = deliver(layout, lines, values)
    sums, sizes = sum_by(places, values, layout.count), sum_by(places, np.abs(values), layout.count)
    return not team.count((~(np.abs(sums) <= ROW_SUM_TOLERANCE * sizes)).any())
