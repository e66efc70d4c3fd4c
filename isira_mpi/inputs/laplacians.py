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
MARKOV_TOLERANCE = 0.01  # probabilities are often rounded to three places, and a doubt costs only a notice
MARKOV = (
    "each {} of the matrix sums to one, as in a Markov (stochastic, transition) matrix, and its entries were read as "
    "weights; for the walk's own spectrum give the graph's weights with --laplacian random-walk"
)
SCALED = (
    "the matrix could be a Laplacian whose {}s were scaled, and its two directions were combined as --symmetrize says; "
    "if it is L over the masses, give L itself with --mass"
)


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
    if not _sum_to(0, team, entries, entries.rows, entries.columns, values):
        return 0
    # D − W of a directed graph is not symmetric, but its signs leave no doubt.
    return sign if (sign > 0 and not has_positive) or _is_symmetric(team, entries, off_diagonal) else 0


def note_if_scaled(team: Team, entries: Entries, values: Array, off_diagonal: Array) -> list[str]:
    """Scaling the rows or the columns of a graph's matrix hides its weights."""
    rows, columns, (height, width) = entries.rows, entries.columns, entries.shape
    sides = {"row": (rows, columns), "column": (columns, rows)}
    is_flawed = team.count(not np.isfinite(values).all())
    least, most = -team.max(-values.min(initial=0)), team.max(values.max(initial=0))
    is_kernel = team.count(np.count_nonzero(values[rows == columns] == 1)) == height  # whose other entries may be tiny
    if not is_flawed and not is_kernel and least >= 0 and most <= 1 and team.count(((values > 0) & (values < 1)).any()):
        total, doubt = 1, MARKOV
    elif not is_flawed and least < 0 and height == width and team.count(values[rows == columns].any()):
        total, doubt = 0, SCALED
        # A directed graph's Laplacian is not symmetric either, but then nor are its signs.
        if _is_symmetric(team, entries, off_diagonal) or not _is_symmetric(team, entries, np.sign(off_diagonal)):
            return []
    else:
        return []
    return [doubt.format(side) for side, ends in sides.items() if _sum_to(total, team, entries, *ends, values)][:1]


def note_if_normalized(team: Team, entries: Entries, values: Array, source: str) -> list[str]:
    """For a matrix that is nowhere positive off its diagonal. Scaled Laplacians have lost the weights: refuse them."""
    diagonal = values[(entries.rows == entries.columns) & (values != 0)]
    if not team.count(len(diagonal)) or team.count((np.abs(diagonal - 1) > ROW_SUM_TOLERANCE).any()):
        return []
    by_rows = _sum_to(0, team, entries, entries.rows, entries.columns, values)
    by_columns = _sum_to(0, team, entries, entries.columns, entries.rows, values)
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
    return _sum_to(0, team, entries, np.append(rows, columns), np.append(columns, rows), terms)


def _sum_to(total: int, team: Team, entries: Entries, lines: Array, others: Array, values: Array) -> bool:
    """Whether each row or column that has entries sums to `total`."""
    if entries.one_triangle:
        mirrored = lines != others
        lines, values = np.concatenate([lines, others[mirrored]]), np.concatenate([values, values[mirrored]])
    layout = Dealt(team, max(entries.shape))
    places, values = deliver(layout, lines, values)
    sums, sizes = sum_by(places, values, layout.count), sum_by(places, np.abs(values), layout.count)
    return not team.count(
        (~(np.abs(sums - total * (sizes > 0)) <= (MARKOV_TOLERANCE if total else ROW_SUM_TOLERANCE) * sizes)).any()
    )
