"""Clusters from eigenvectors, and their quality."""
