"""The one rule by which a reading is picked among several: of a table, a column, a first row or a dictionary."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from ...errors import InputError

log = logging.getLogger("isira_mpi")
T = TypeVar("T")
NOT, POSSIBLY, PLAINLY = range(3)
Precedent = Literal["read", "refused", "none"]


@dataclass(frozen=True)
class Fit:
    grade: int
    why: str
    precedent: Precedent = "none"  # whether releases have read such input this way, or have refused it


def plainly(why: str) -> Fit:
    return Fit(PLAINLY, why, "read")


def possibly(why: str, precedent: Precedent = "none") -> Fit:
    return Fit(POSSIBLY, why, precedent)


def unfit(why: str) -> Fit:
    return Fit(NOT, why)


USUAL = possibly("that is usual")


@dataclass(frozen=True)
class Candidate(Generic[T]):
    answer: T
    title: str
    option: str  # which asks for it
    fit: Fit = USUAL

    def __str__(self) -> str:
        return self.title if self.fit == USUAL else f"{self.title} ({self.fit.why})"


def choose(subject: str, doubts: list[str], usual: Candidate[T], *others: Candidate[T]) -> T:
    """The answer that fits best. Where several do, a precedent holds or else the `usual` one, and `doubts` says so."""
    log.debug("%s: %s", subject, [(each.title, each.fit) for each in (usual, *others)])
    best = max(each.fit.grade for each in (usual, *others))
    rivals = [each for each in (usual, *others) if each.fit.grade == best > NOT] or [usual]
    chosen = next((each for each in rivals if each.fit.precedent == "read"), rivals[0])
    rest = [each for each in rivals if each is not chosen]
    could_be = ", or ".join(map(str, rest))
    options = " or ".join(each.option for each in rest)
    if rest and chosen.fit.precedent != "read" and any(each.fit.precedent == "refused" for each in rivals):
        raise InputError(f"{subject} could be {could_be}, or {chosen}. Use {options} or {chosen.option}")
    if rest:
        doubts.append(
            f"{subject} was read as {chosen}, but could be {could_be}; "
            f"for that use {options}, and to keep this reading use {chosen.option}"
        )
    return chosen.answer


@contextmanager
def doubting(doubts: list[str]) -> Iterator[None]:
    """What is wrong in one reading may be right in another, so a refusal names them too."""
    try:
        yield
    except InputError as error:
        if not doubts or doubts[0] in str(error):
            raise
        raise InputError(f"{error}. Note that {'. Also, '.join(doubts)}") from None
