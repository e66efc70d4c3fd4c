"""What makes a problem of a graph."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True)
class Form:
    """(L + diag(excess + boundary)) x = λ M x, and how the user wants the answer.

    The arrays are in the graph's unit and order of rows. A number stands for the same at every vertex.
    """

    masses: Array
    excess: Array | float = 0.0
    boundary: Array | float = 0.0  # the weights of the edges to held vertices
    # If the user's matrix was scaled on both sides by this diagonal, the weights and the excess are those of the
    # scaled matrix. The masses remain the user's.
    scales: Array | float = 1.0
    zero_share: float = 0.0  # of a vector's row sizes: a value below this is zero. With 0 the null space is known
    enough_zeros: int | None = None  # the search for null vectors may end with so many
    doubt: float = 0.0  # of the row sizes likewise: how far the diagonal was moved, to make a null vector exact
    shift: float = 0.0  # the part of the excess that is the regularized Laplacian's τ
    unit: float = 1.0  # the user's eigenvalues are ours times this
    mass_root: float | None = None  # the user's masses are ours times its square; with None the user gets M^1/2·x
    has_plain_residuals: bool = False  # ‖M⁻¹Lx − λx‖ / ‖x‖, and not that of the symmetric matrix
