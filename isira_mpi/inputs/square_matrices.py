"""The rules that say what a square matrix is: a graph's weights, its Laplacian, or the operator. All are collective."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NoReturn

import numpy as np

from ..arrays import EPSILON, Array, sum_by
from ..errors import InputError
from ..graph.edges import ROUNDING
from ..hashing import uniform
from ..options import ReadOptions
from ..parallel.communicator import Communicator
from ..parallel.layout import Dealt
from ..parallel.route import deliver
from .digits import SINGLE, Digits, are_sums_of_singles
from .forms import Entries
from .rules import Rules

Meaning = Literal["weights", "D - W", "W - D", "A", "-A"]
LOOSE = 2e-5  # relative to a sum's terms; files often hold six digits
MARKOV_TOLERANCE, ROUGH_TOLERANCE = 0.01, 0.05  # for probabilities of three places, and of two
NOT_SYMMETRIC = (
    "The matrix is not symmetric, as an operator must be: give both its triangles, "
    "and hold a boundary with --dirichlet in place of changed rows"
)


@dataclass
class _Sums:
    """Of this rank's rows or columns that have entries."""

    sums: Array
    sizes: Array  # the sums of the magnitudes
    counts: Array

    def are_near(self, total: float, tolerance: float | Array = LOOSE) -> Array:
        return np.abs(self.sums - total) <= tolerance * self.sizes


class Square:
    """A diagonal entry that is no number, and an entry that is negative by rounding alone, count as zeros."""

    def __init__(self, comm: Communicator, entries: Entries, values: Array, options: ReadOptions, source: str) -> None:
        self.comm, self.entries, self.options, self.source = comm, entries, options, source
        self.on_diagonal = entries.rows == entries.columns
        if not np.isfinite(values[self.on_diagonal]).all():
            values = np.where(np.isfinite(values), values, 0)
        self.most = comm.max(float(values.max(initial=0)))
        if comm.count(values.min(initial=0) < 0):
            heaviest = comm.max(float(values.max(initial=0, where=~self.on_diagonal)))
            values = np.where((values < 0) & (values >= -ROUNDING * heaviest), 0, values)
        self.values = values
        parts = values[self.on_diagonal], values[~self.on_diagonal] if self.on_diagonal.any() else values
        signs = comm.sums([[part.min(initial=0) < 0, part.max(initial=0) > 0] for part in parts]) > 0
        self.diagonal_signs, self.other_signs = ({sign for sign in (-1, 1) if each[int(sign > 0)]} for each in signs)
        self.has_negative = -1 in self.diagonal_signs | self.other_signs
        self._is_symmetric = True if entries.one_triangle else None

    def holds(self, condition: Array) -> bool:
        return not self.comm.count(not condition.all())

    def sums(self, values: Array, *, by_columns: bool = False) -> _Sums:
        lines, others = (self.entries.rows, self.entries.columns)[:: -1 if by_columns else 1]
        if self.entries.one_triangle:
            lines, values = np.append(lines, others[~self.on_diagonal]), np.append(values, values[~self.on_diagonal])
        return self._summed(lines, values)

    def _summed(self, lines: Array, values: Array) -> _Sums:
        layout = Dealt(self.comm, self.entries.shape[0])
        places, values = deliver(layout, lines, values / max(self.most, 1))  # which cannot overflow
        sums, sizes = (sum_by(places, each, layout.count) * max(self.most, 1) for each in (values, np.abs(values)))
        return _Sums(sums[sizes > 0], sizes[sizes > 0], np.bincount(places, minlength=layout.count)[sizes > 0])

    def sum_to(self, total: float, tolerance: float = LOOSE) -> bool:
        """Whether all rows do, or all columns."""
        sides = (self.sums(self.values, by_columns=each) for each in (False, True))
        return any(self.holds(side.are_near(total, tolerance)) for side in sides)

    def is_symmetric(self) -> bool:
        """Whether A x and Aᵀ x agree for a random x, which spares a transpose and allows for rounding."""
        if self._is_symmetric is None:
            rows, columns, values = self.entries.rows, self.entries.columns, np.where(self.on_diagonal, 0, self.values)
            terms = np.append(values * uniform(columns, "symmetry"), -values * uniform(rows, "symmetry"))
            self._is_symmetric = self.holds(self._summed(np.append(rows, columns), terms).are_near(0))
        return self._is_symmetric

    def has_dominant_diagonal(self) -> bool:
        """Whether each diagonal entry has the magnitude of all others in its row together."""
        return self.holds(self.sums(np.abs(self.values) * np.where(self.on_diagonal, 1, -1)).are_near(0))

    def as_laplacian(self) -> Meaning:
        """A diagonal of both signs is that of an indefinite Laplacian, which is refused later as such."""
        return "D - W" if self.comm.sum(self.values[self.on_diagonal].sum()) >= 0 else "W - D"

    def as_operator(self) -> Meaning:
        return "A" if self.as_laplacian() == "D - W" else "-A"

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.source}: {problem}")


RULES = Rules[Square, Meaning]("the first rule that fits: if a square matrix", "is")


@RULES.add("comes with `--laplacian given`", "the [operator](#the-operator); refused if it is not symmetric")
def _given(square: Square) -> Meaning | None:
    if square.options.laplacian != "given":
        return None
    if not square.is_symmetric():
        square.refuse(f"--laplacian given cannot apply. {NOT_SYMMETRIC}")
    return square.as_operator()


@RULES.add(
    "is not symmetric, and its rows or its columns sum to zero",
    "refused as a directed or scaled Laplacian; `--symmetrize` takes its weights",
)
def _scaled_laplacian(square: Square) -> Meaning | None:
    if not square.has_negative or not square.sum_to(0) or square.is_symmetric():
        return None
    if square.options.symmetrize is None:
        square.refuse(
            "the matrix sums to zero like a Laplacian, but is not symmetric. If it is a random-walk Laplacian, give "
            "the graph's weights with --laplacian random-walk. If it is L divided by masses, give L with --mass. "
            "If it is a directed graph's, say how its directions combine with --symmetrize max, mean or sum"
        )
    is_laplacian = len(square.diagonal_signs) == 1 and square.diagonal_signs.isdisjoint(square.other_signs)
    return square.as_laplacian() if is_laplacian else "weights"


@RULES.add(
    "is not symmetric, and holds fractions that sum to one in each row or in each column",
    "refused as a Markov matrix; `--symmetrize` takes it as weights",
)
def _markov(square: Square) -> Meaning | None:
    comm, values = square.comm, square.values
    size = square.entries.shape[0]
    if square.has_negative or square.most > 1 + LOOSE or comm.sum(values.sum()) > (1 + 2 * ROUGH_TOLERANCE) * size:
        return None  # which spares most graphs the sums
    is_kernel = comm.count(np.count_nonzero(values[square.on_diagonal] == 1)) == size
    is_rough = square.holds(np.abs(100 * values - np.round(100 * values)) < 1e-4)
    tolerance = ROUGH_TOLERANCE if is_rough else MARKOV_TOLERANCE
    if is_kernel or square.holds(values % 1 == 0) or not square.sum_to(1, tolerance) or square.is_symmetric():
        return None
    if square.options.symmetrize is None:
        square.refuse(
            "this is a Markov (stochastic, transition) matrix. For the walk's spectrum, give the graph's own weights "
            "with --laplacian random-walk. To take the probabilities as weights, use --symmetrize max, mean or sum"
        )
    return "weights"


@RULES.add("has nothing on its diagonal", "weights")
def _hollow(square: Square) -> Meaning | None:
    return None if square.diagonal_signs else "weights"


@RULES.add(
    "is symmetric, and its rows sum to zero; entries of five digits or more may be rounded",
    "a graph's Laplacian, D − W or W − D",
)
def _laplacian(square: Square) -> Meaning | None:
    if not square.has_negative or not square.holds((rows := square.sums(square.values)).are_near(0, 10 * LOOSE)):
        return None
    if not square.is_symmetric():
        return None
    if square.holds(rows.are_near(0, EPSILON * (16 + rows.counts))):
        return square.as_laplacian()
    meaning, digits = square.as_laplacian(), Digits.of(square.comm, square.values, square.on_diagonal)
    is_single = digits.is_single or are_sums_of_singles(square.comm, square.values[~square.on_diagonal])
    if is_single and square.holds(rows.are_near(0, SINGLE * (16 + rows.counts))):
        return meaning
    if not digits.are_rounded:
        return None
    written = square.sums(digits.errors(square.values)).sums / rows.sizes
    if not square.holds(rows.are_near(0, 1.5 * written + digits.sum_rounding * (16 + rows.counts))):
        return None
    excess = (rows.sums if meaning == "D - W" else -rows.sums)[~rows.are_near(0, EPSILON * (16 + rows.counts))]
    if square.holds(excess > 0.99 * square.comm.max(np.abs(excess).max(initial=0))) and not square.options.laplacian:
        square.refuse(
            "where the diagonal differs from its row, it is larger by one amount, in its last digits. If that is "
            "rounding, name the Laplacian, as in --laplacian combinatorial. If it is meant, use --laplacian given"
        )
    return meaning


@RULES.add("comes with `--loops`, `--negative` or `--unweighted`", "weights")
def _said_to_be_weights(square: Square) -> Meaning | None:
    options = square.options
    return "weights" if options.loops or options.negative or options.unweighted else None


@RULES.add(
    "is symmetric, has a negative entry, has a diagonal of one sign, and meets one of these: (a) all other entries "
    "have the other sign; (b) each diagonal entry is the sum of its row's other magnitudes; (c) most rows sum to zero",
    "the operator, such as a normalized, grounded or signed Laplacian",
)
def _operator(square: Square) -> Meaning | None:
    if not square.has_negative or len(square.diagonal_signs) > 1 or not square.is_symmetric():
        return None
    are_balanced = square.sums(square.values).are_near(0)
    if (
        square.diagonal_signs.isdisjoint(square.other_signs)
        or square.has_dominant_diagonal()
        or square.comm.sum(2 * are_balanced.sum() - len(are_balanced)) > 0
    ):
        return square.as_operator()
    return None


@RULES.add(
    "has no negative entry",
    "weights, with loops on the diagonal; but refused if each of those equals the rest of its row, as in D + W",
)
def _weights(square: Square) -> Meaning | None:
    if square.has_negative:
        return None
    if square.has_dominant_diagonal():
        square.refuse(
            "each diagonal entry equals the rest of its row, so this could be a signless Laplacian D + W. "
            "If it is, use --laplacian given. If it holds weights, say what its loops mean with --loops drop or keep"
        )
    return "weights"


@RULES.add("is anything else", "refused; `--laplacian given` takes it as the operator, and `--negative` as weights")
def _other(square: Square) -> None:
    cure = "If it is the operator itself, use --laplacian given" if square.is_symmetric() else NOT_SYMMETRIC
    square.refuse(
        f"the matrix has a diagonal and negative entries, but is no Laplacian. {cure}. If it holds weights, say what "
        "the negative ones mean with --negative keep or drop, or with --negative signed; or use --unweighted"
    )
