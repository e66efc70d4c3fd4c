"""Either end of the spectrum of a symmetric matrix, definite or not.

A shift makes the matrix semidefinite, and the closer it lies to the end, the faster the solve. The solver refuses a
shift that lies inside the spectrum. So the likely ones are tried first, and Gershgorin's bound last.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from ..api import solve_alone
from ..arrays import EPSILON, Array, Csr
from ..caching import cached_property
from ..errors import InputError, NotConverged
from ..options import Options

LOW, HIGH = 1, -1  # the sign that makes an end the lower one
USUAL_SHIFTS = (0.0, -1.0)  # a Laplacian's spectrum ends at 0, and a diffusion operator's at 1
LANCZOS_STEPS, MISS_PROBABILITY = 40, 1e-6
ROUNDINGS = 64  # of a row's size, by which an end may lie beyond a usual shift
SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)


@dataclass
class End:
    """Pairs, from the end inwards. The vectors are orthonormal in the masses."""

    values: Array
    vectors: Array


class Pencil:
    """A x = λ M x, for a symmetric A and a diagonal M. Bounds and shifts are those of the matrix times the sign."""

    def __init__(self, matrix: Csr, masses: Array | None, tol: float, max_steps: int | None, is_single: bool) -> None:
        self._matrix, self._tol, self._is_single = matrix, tol, is_single
        self._options = {"laplacian": "given", "mass": masses, "tol": tol, "max_iterations": max_steps}
        self._weights = np.ones(matrix.shape[0]) if masses is None else masses
        diagonal, sizes = matrix.diagonal(), abs(matrix) @ np.ones(matrix.shape[0])
        self._centres, self._radii = diagonal / self._weights, (sizes - np.abs(diagonal)) / self._weights
        self._sizes = sizes / self._weights
        self._share = SINGLE_ROUNDING if is_single else ROUNDINGS * EPSILON
        # A penalty on the diagonal may be 1e30, so only guesses rest on the median, and nothing on the largest.
        self._least, self._size = np.quantile(self._sizes[sizes > 0] if sizes.any() else 0.0, [0, 0.5]).tolist()
        self.rounding = self._share * self._least

    def gershgorin(self, sign: int, roundings: int = 0) -> float:
        """With each row's disc moved by so many times its rounding."""
        return float((sign * self._centres - self._radii + roundings * self._share * self._sizes).min())

    def overlap(self, one: End, other: End) -> float:
        return float(np.abs(one.vectors.T * self._weights @ other.vectors).max(initial=0))

    def ritz_value(self, sign: int) -> float:
        """The end lies at or below it."""
        return float((sign * self._ritz_pairs[0]).min())

    def inner_edge(self, sign: int) -> float:
        """Halfway between the two outermost Ritz values. A number further in is far from this end."""
        values = np.sort(sign * self._ritz_pairs[0])
        return float(values[0] + values[np.argmax(values > values[0] + SINGLE_ROUNDING * self._size)]) / 2

    def bound(self, sign: int) -> float:
        """The end lies above it, but for a chance in a million (Kuczyński and Woźniakowski 1992)."""
        share = (np.log(1.648 * np.sqrt(len(self._weights)) / MISS_PROBABILITY) / (2 * LANCZOS_STEPS - 1)) ** 2
        width = np.ptp(self._ritz_pairs[0]) / (1 - 2 * share)
        return max(self.gershgorin(sign), self.ritz_value(sign) - float(share * width))

    def end(self, sign: int, count: int, hint: float | None = None) -> End:
        """`hint` is a number that may lie just outside this end. Raises what `eigenpairs` does."""
        if not self._radii.any():
            places = np.argsort(sign * self._centres, kind="stable")[:count]
            vectors = np.zeros((len(self._weights), count))
            vectors[places, np.arange(count)] = self._weights[places] ** -0.5
            return End(self._centres[places], vectors)
        *likely, certain = self._shifts(sign, None if hint is None else sign * hint)
        for shift in likely:
            try:
                return self._above(shift, sign, count)
            except InputError:
                continue
        return self._above(certain, sign, count)

    def _shifts(self, sign: int, hint: float | None) -> list[float]:
        certain = self.gershgorin(sign, -1)
        if certain <= 0 <= self.gershgorin(sign, 1):
            return [*[0.0] * (not self._is_single), certain]
        values, residuals = self._ritz_pairs
        highest, residual = self.ritz_value(sign), residuals[np.argmin(sign * values)]
        estimate = max(highest - 2 * float(residual) - 1e-4 * float(np.ptp(values)), self.bound(sign))
        slack = self._share * self._size
        usual = [shift for shift in USUAL_SHIFTS if self.bound(sign) - slack <= shift <= highest + slack]
        others = {estimate, self.bound(sign), *(shift - SINGLE_ROUNDING * self._size for shift in usual)}
        others |= {hint} if hint is not None and estimate < hint < highest and hint not in usual else set()
        likely = [*usual * (not self._is_single), *sorted(others, reverse=True)]
        return [*(shift for shift in likely if shift > certain), certain]

    def _above(self, shift: float, sign: int, count: int) -> End:
        matrix = self._matrix if sign == LOW else -self._matrix
        if shift:
            matrix = matrix - scipy.sparse.diags(shift * self._weights, format="csr")
        spectrum = solve_alone(matrix, replace(Options.of(k=count, **self._options), with_null_vectors=True))
        if spectrum.eigenvectors.shape[1] < count:
            raise NotConverged("some pairs are missing", spectrum)
        values = np.append(np.zeros(spectrum.eigenvectors.shape[1] - len(spectrum.eigenvalues)), spectrum.eigenvalues)
        found = End(sign * (values[:count] + shift), spectrum.eigenvectors[:, :count])
        if abs(shift) * EPSILON > self._tol * self._least and not self._is_accurate(found):
            raise NotConverged("the shift is so large that it rounds the matrix's entries away")
        return found

    def _is_accurate(self, found: End) -> bool:
        vectors, roots = found.vectors, np.sqrt(self._weights)[:, None]
        residuals = np.linalg.norm(self._matrix @ vectors / roots - roots * vectors * found.values, axis=0)
        sizes = np.linalg.norm(abs(self._matrix) @ np.abs(vectors) / roots, axis=0)
        return bool((residuals <= self._tol * (sizes + self._least)).all())

    @cached_property
    def _ritz_pairs(self) -> tuple[Array, Array]:
        """The values and the residuals of a few Lanczos steps, whose ends are right without reorthogonalization."""
        scales, vector = self._weights**-0.5, np.random.default_rng(0).standard_normal(len(self._weights))
        earlier, vector = np.zeros_like(vector), vector / np.linalg.norm(vector)
        alphas, betas = list[float](), [0.0]
        while len(alphas) < LANCZOS_STEPS and (not alphas or betas[-1] > ROUNDINGS * EPSILON * self._size):
            image = scales * (self._matrix @ (scales * vector)) - betas[-1] * earlier
            alphas.append(float(np.einsum("i,i", vector, image)))
            image -= alphas[-1] * vector
            betas.append(float(np.sqrt(np.einsum("i,i", image, image))))
            earlier, vector = vector, image / (betas[-1] or 1)
        values, vectors = np.linalg.eigh(np.diag(alphas) + np.diag(betas[1:-1], -1))
        return values, betas[-1] * np.abs(vectors[-1])
