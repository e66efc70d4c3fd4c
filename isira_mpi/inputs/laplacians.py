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
MARKOV_TOLERANCE, ROUGH_TOLERANCE = (
    0.01,
    0.05,
)  # for probabilities of three places, and of two; a doubt is only a notice
ROUNDED_SAMPLE = 10_000
MARKOV = (
    "each {} of the matrix sums to {}, as in a Markov (stochastic, transition) matrix, and its entries were read as "
    "weights; for the walk's own spectrum give the graph's weights with --laplacian random-walk"
)
SCALED = (
    "the matrix could be a Laplacian whose {}s were scaled, and its two directions were combined as --symmetrize says; "
    "if it is L over the masses, give L itself with --mass"
)


NEGATED = (
    "the matrix could be a normalized Laplacian with its sign changed, which has lost the scale of the weights; "
    "if so, give the adjacency matrix with --laplacian normalized"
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
    diagonal, (height, width) = values[entries.rows == entries.columns], entries.shape
    if team.count(not np.isfinite(values).all()):
        return []
    if not team.count(values.min(initial=0) < 0):
        is_kernel = team.count(np.count_nonzero(diagonal == 1)) == height  # whose other entries may be tiny
        return [] if is_kernel else note_if_markov(team, entries, values)
    if height != width or not team.count(diagonal.any()):
        return []
    if _is_symmetric(team, entries, off_diagonal):
        is_unlike = (np.abs(diagonal[diagonal != 0] + 1) > ROW_SUM_TOLERANCE).any() or (off_diagonal < 0).any()
        has_shares = team.count(((off_diagonal > 0) & (off_diagonal < 1)).any())
        is_negated = not team.count(is_unlike or (off_diagonal > 1).any()) and has_shares
        return [NEGATED] * bool(is_negated and not _sides_summing_to(0, team, entries, values))
    # A directed graph's Laplacian is not symmetric either, but then nor are its signs.
    is_scaled = _is_symmetric(team, entries, np.sign(off_diagonal))
    return list(map(SCALED.format, _sides_summing_to(0, team, entries, values)[:1])) if is_scaled else []


def note_if_markov(team: Team, entries: Entries, values: Array) -> list[str]:
    """Of probabilities, or of percentages. Equal weights hide nothing unless they are fractions."""
    least, most = -team.max(-values.min(initial=np.inf, where=values != 0)), team.max(values.max(initial=0))
    if not 0 < least < 1 and not 0 < least < most <= 100:
        return []
    total = 1 if most <= 1 else 100
    hundredths = values[:ROUNDED_SAMPLE] * (100 / total)
    is_rough = not team.count((np.abs(hundredths - np.round(hundredths)) > 1e-4).any())
    tolerance = ROUGH_TOLERANCE if is_rough else MARKOV_TOLERANCE
    mean = team.sum(values.sum()) / total / max(entries.shape)
    if mean > 1 + 2 * tolerance or (total > 1 and mean < 0.5):  # which spares most graphs the sums
        return []
    sides = _sides_summing_to(total, team, entries, values, tolerance)
    if not sides or (total > 1 and _is_symmetric(team, entries, values)):
        return []
    return [MARKOV.format(sides[0], "one" if total == 1 else total)]


def _sides_summing_to(
    total: int, team: Team, entries: Entries, values: Array, tolerance: float = ROW_SUM_TOLERANCE
) -> list[str]:
    sides = {"row": (entries.rows, entries.columns), "column": (entries.columns, entries.rows)}
    return [side for side, ends in sides.items() if _sum_to(total, team, entries, *ends, values, tolerance)]


def note_if_normalized(team: Team, entries: Entries, values: Array, source: str) -> list[str]:
    """For a matrix that is nowhere positive off its diagonal. Scaled Laplacians have lost the weights: refuse them."""
    diagonal = values[(entries.rows == entries.columns) & (values != 0)]
    if not team.count(len(diagonal)) or team.count((np.abs(diagonal - 1) > ROW_SUM_TOLERANCE).any()):
        return []
    if len(sides := _sides_summing_to(0, team, entries, values)) == 2:
        doubt = (
            "the matrix could be the normalized or random-walk Laplacian of a regular graph, "
            "whose weights it divides by the degree"
        )
        return [doubt] if team.count((np.abs(np.abs(values) - 1) > ROW_SUM_TOLERANCE).any()) else []
    kind = "random-walk" if sides else "normalized"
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


def _sum_to(
    total: int,
    team: Team,
    entries: Entries,
    lines: Array,
    others: Array,
    values: Array,
    tolerance: float = ROW_SUM_TOLERANCE,
) -> bool:
    """Whether each row or column that has entries sums to `total`."""
    if entries.one_triangle:
        mirrored = lines != others
        lines, values = np.concatenate([lines, others[mirrored]]), np.concatenate([values, values[mirrored]])
    layout = Dealt(team, max(entries.shape))
    places, values = deliver(layout, lines, values)
    sums, sizes = sum_by(places, values, layout.count), sum_by(places, np.abs(values), layout.count)
    return not team.count((~(np.abs(sums - total * (sizes > 0)) <= tolerance * sizes)).any())
