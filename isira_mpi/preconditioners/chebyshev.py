"""A polynomial in L as the inverse of L − θ. It needs no set-up and no reductions."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ..arrays import Array
from ..graph.laplacian import Laplacian
from ..hashing import uniform
from ..kernels.shapes import Scratch, Terms

LANCZOS_STEPS = 10
FIRST_DEGREE = 9
# What lies below the wanted values grows with the degree, and must not drown the rest in float32.
MAX_GROWTH = 1e7
MAX_DEGREE = 120
GAIN_PER_STEP = 2.0  # the logarithm of what one application gains as a preconditioner


class Polynomial:
    """Chebyshev iteration on (L − θ)w = r, aimed at the spectrum from `cutoff` to `top`. All methods are collective.

    For any θ below the cutoff the polynomial is positive up to `top`, and with an odd degree also beyond.
    """

    def __init__(self, laplacian: Laplacian) -> None:
        self.laplacian, self.top = laplacian, _estimate_top(laplacian)
        self.steps = 0  # products with a panel
        self._scratch = Scratch()
        self.aim_at_start()

    def aim_at_start(self) -> None:
        """For when nothing is known of the spectrum but its top."""
        self.aim(0.0, self.top / 30, FIRST_DEGREE)

    def aim_at_gap(self, shift: float, edge: float, lowest: float) -> None:
        """As a preconditioner for L − shift, whose spectrum, once deflated, is thought to begin at `edge`."""
        shift = min(shift, 0.99 * self.top)
        cutoff = min(max(edge, 1.02 * shift, shift + self.top / MAX_DEGREE**2), (shift + self.top) / 2)
        self.aim(
            shift, cutoff, self.bounded_degree(GAIN_PER_STEP / float(self.rate(shift, cutoff)), cutoff, lowest) | 1
        )

    def aim(self, shifts: Array | float, cutoff: float, degree: int) -> None:
        self.shifts, self.cutoff, self.degree = shifts, cutoff, degree

    def rate(self, value: Array | float, cutoff: float) -> Array:
        """The logarithm of what each degree gains for this value over those above the cutoff."""
        return np.arccosh(1 + 2 * np.maximum(cutoff - value, 0) / (self.top - cutoff))

    def bounded_degree(self, degree: float, cutoff: float, lowest: float) -> int:
        """One rank decides, since unlike processors could round to different degrees."""
        most = np.log(2 * MAX_GROWTH) / max(float(self.rate(lowest, cutoff)), 1e-9)
        return self.laplacian.team.on_root(lambda: int(np.clip(min(degree, most), 2, MAX_DEGREE)))

    def allow_for(self, ritz_value: float) -> None:
        """The top is an estimate. What lies above it grows at once, and shows as a Ritz value."""
        if ritz_value > self.top:
            self.top = min(self.laplacian.norm_bound, 1.05 * ritz_value)

    def __call__(self, source: Array) -> Array:
        laplacian = self.laplacian
        centre, half = (self.top + self.cutoff) / 2, (self.top - self.cutoff) / 2
        distance = np.maximum((centre - self.shifts) / half, 1)
        current, older = self._scratch((2, *source.shape), source.dtype)
        ratio = 1 / distance
        laplacian.kernels.blend(source, current, ratio / half)
        for step in range(self.degree - 1):
            last, ratio = ratio, 1 / (2 * distance - ratio)
            scale = 2 * ratio / half
            laplacian.multiply(
                current, older, Terms(-scale, scale * centre, scale, source, -ratio * last if step else None)
            )
            current, older = older, current
        self.steps += self.degree - 1
        return current


def _estimate_top(laplacian: Laplacian) -> float:
    """By a few Lanczos steps. The bound from the degrees is often far higher, and costs its root in products."""
    team, kernels = laplacian.team, laplacian.kernels
    current, older = uniform(laplacian.placement.vertex_of_row, "top") - 0.5, np.zeros(laplacian.layout.count)
    current /= team.norm(current)
    diagonal: list[float] = []
    lengths = [0.0]
    while len(diagonal) < LANCZOS_STEPS and (not diagonal or lengths[-1] > 1e-8 * laplacian.norm_bound):
        diagonal.append(team.sum(laplacian.multiply(current, older, Terms(own=0.0, carry=-lengths[-1]))[1]))
        kernels.blend(current, older, -diagonal[-1], 1.0)
        lengths.append(team.sum(kernels.dots(older, older)) ** 0.5)
        kernels.blend(older, older, 1 / max(lengths[-1], 1e-300))
        current, older = older, current

    def largest() -> float:
        values, vectors = scipy.linalg.eigh(np.diag(diagonal) + np.diag(lengths[1:-1], -1))
        return float(1.01 * values[-1] + lengths[-1] * abs(vectors[-1, -1]))

    return min(1.001 * laplacian.norm_bound, team.on_root(largest))
