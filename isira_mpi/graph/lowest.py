"""What a reader remembers of negative weights, so that a later refusal can say where one stands. No MPI."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True, order=True)
class Lowest:
    """The most negative weight met, or 0. The minimum of several is the earliest of the most negative."""

    weight: float = 0.0
    order: tuple[int, ...] = ()  # needed where the ranks' shares do not follow each other, as in a text file
    where: str = field(default="", compare=False)
