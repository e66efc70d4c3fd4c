"""Compiled loops over blocks of vectors and over a rank's edges, each with a plain NumPy twin. No MPI, no PETSc."""
