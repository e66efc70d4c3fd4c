"""The residuals of the Ritz pairs at each step, for the plot."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from ..arrays import Array


class Reading(NamedTuple):
    step: int
    pairs: Array  # their places in the spectrum as it was then known, from 0
    residuals: Array


class History:
    def __init__(self) -> None:
        self._readings: list[Iterable[Reading]] = []

    def add(self, readings: Iterable[Reading]) -> None:
        """A generator is not run until the curves are asked for, so a solve with no plot does not pay for it."""
        self._readings.append(readings)

    def curves(self, pairs: int) -> list[dict[int, float]]:
        """For each of the lowest pairs, its last residual at each step at which it was worked on."""
        self._readings = [list(chain.from_iterable(self._readings))]
        curves: list[dict[int, float]] = [{} for _ in range(pairs)]
        for step, places, residuals in self._readings[0]:
            for place, residual in zip(places[places < pairs], residuals[places < pairs], strict=True):
                curves[place][step] = float(residual)
        return curves
