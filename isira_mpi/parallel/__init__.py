"""Collective building blocks: reductions, exchanges, sorting and errors agreed across ranks."""
