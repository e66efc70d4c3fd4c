"""Stand-ins for SciPy's and NetworkX's functions."""
