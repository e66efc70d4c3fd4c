"""Other libraries take tolerances that our solver does not, such as 0 for the finest."""

FINEST, COARSEST = 1e-12, 1e-4


def usable(tol: float) -> float:
    return min(max(tol, FINEST), COARSEST)
