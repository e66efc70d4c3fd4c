"""An ordered list of rules, of which the first that fits decides. docs/formats.md prints each such list."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

Subject = TypeVar("Subject")
Meaning = TypeVar("Meaning")


class Rules(Generic[Subject, Meaning]):
    """A rule returns what its subject means, raises `InputError`, or returns None if it does not fit."""

    def __init__(self, *headings: str) -> None:
        self.headings, self.rows = headings, list[tuple[str, str]]()
        self._rules: list[Callable[[Subject], Meaning | None]] = []

    def add(self, case: str, meaning: str) -> Callable[[Callable[[Subject], Meaning | None]], None]:
        """A decorator, so that the rules stand in the source in their order."""
        self.rows.append((case, meaning))
        return self._rules.append

    def apply(self, subject: Subject) -> Meaning:
        """The last rule must fit everything."""
        return next(meaning for rule in self._rules if (meaning := rule(subject)) is not None)

    def markdown(self) -> str:
        return "".join(f"| {left} | {right} |\n" for left, right in (self.headings, ("---", "---"), *self.rows))
