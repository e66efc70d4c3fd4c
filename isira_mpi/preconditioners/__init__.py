"""Approximate inverses of the trimmed Laplacian, and the choice among them."""
