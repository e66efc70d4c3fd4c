"""The result, its files, checkpoints, clusters and plots."""
