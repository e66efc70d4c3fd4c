"""Dense LAPACK on (L + shift) x = λ M x, and what a result must be beside it."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

EPSILON = np.finfo(float).eps


@dataclass
class Oracle:
    """Takes the options of `eigenpairs`."""

    weights: sp.csr_matrix
    laplacian: str = "combinatorial"
    mass: np.ndarray = None
    loops: str = "drop"
    negative: str = None
    tau: float = None

    def __post_init__(self):
        self.edges = sp.triu(self.weights, 1).tocoo()
        both = (self.edges + self.edges.T).tocsr()
        self.operator = sp.diags(both.sum(axis=1).A1) - both
        degrees = self.operator.diagonal() + (self.loops == "keep") * self.weights.diagonal()
        self.shift = (self.tau or degrees.mean()) if self.laplacian == "regularized" else 0.0
        self.masses = np.where(degrees + self.shift > 0, degrees + self.shift, 1)
        if self.laplacian == "combinatorial":
            self.masses = np.ones(len(degrees)) if self.mass is None else self.mass
        self.norm = 2 * ((abs(both).sum(axis=1).A1 + self.shift) / self.masses).max()
        self.zeros, self.component = (0, None) if self.shift else connected_components(both)
        scales = sp.diags(self.masses**-0.5)
        self.symmetric = scales @ (self.operator + self.shift * sp.identity(len(degrees))) @ scales

    def lowest(self, count):
        """The values, and how wrong they may be.

        LAPACK's own are right only to ε‖L‖. Summing its vectors' energies edge by edge squares that error.
        """
        dense, roots = self.symmetric.toarray(), np.sqrt(self.masses)
        if self.zeros:
            null = roots / np.sqrt(np.bincount(self.component, self.masses))[self.component]
            dense += 2 * self.norm * np.outer(null, null) * (self.component[:, None] == self.component)
        rank = len(roots) - self.zeros
        kept = min(count + 25, rank)
        try:
            rough, vectors = scipy.linalg.eigh(dense, subset_by_index=(0, kept - 1))
        except np.linalg.LinAlgError:  # LAPACK's way to a few pairs can fail on many copies of a value
            rough, vectors = (each[..., :kept] for each in np.linalg.eigh(dense))
        x, floor = vectors / roots[:, None], 30 * EPSILON * self.norm
        top = len(rough)
        while top:  # each dense solve resolves what is near its largest value
            steps = x[self.edges.row, :top] - x[self.edges.col, :top]
            energies = steps.T * self.edges.data @ steps + self.shift * x[:, :top].T @ x[:, :top]
            refined, mixer = np.linalg.eigh(energies)
            x[:, :top] = x[:, :top] @ mixer
            top = min(top - 1, np.count_nonzero(refined < 1e-3 * refined[-1]))
        steps = x[self.edges.row] - x[self.edges.col]
        values = np.sort(self.edges.data @ steps**2 + self.shift * (x**2).sum(axis=0))[:count]
        gaps = (rough[-1] if len(rough) < rank else self.norm + 2 * values) - values
        return values, floor**2 / np.maximum(gaps - floor, floor) + 1e-12 * values

    def assert_agrees(self, spectrum, count):
        """Labels must be the matrix's row numbers."""
        whole, (right, doubt) = spectrum.gather(), self.lowest(count)
        assert len(whole.eigenvalues) == len(right)
        at_floor = np.isin(np.arange(1, len(right) + 1), whole.report["at_floor"])
        errors, floor = np.abs(whole.eigenvalues - right) - doubt, 100 * EPSILON * self.norm
        assert (errors <= np.maximum(1e-6 * right, at_floor * floor)).all(), (whole.eigenvalues, right)
        bounds = np.array(whole.report["relative_errors"])
        assert (errors <= np.where(bounds < 1, bounds * whole.eigenvalues, floor)).all(), (errors / right, bounds)
        # The floor is no excuse for a value that stands well above it.
        unit = whole.report["typical_weight"]
        assert not (at_floor & (right > 1e6 * floor) & (whole.residuals <= 1e-8 * unit)).any()

        x = whole.eigenvectors[np.argsort(whole.labels)]
        if self.laplacian in ("combinatorial", "random-walk"):
            x = x * np.sqrt(self.masses)[:, None]
        np.testing.assert_allclose(x.T @ x, np.eye(len(right)), atol=1e-9)
        residuals = np.linalg.norm(self.symmetric @ x - x * whole.eigenvalues, axis=0)
        assert (residuals <= np.maximum(1.01e-8 * unit, at_floor * floor) + floor / 10).all(), residuals
