"""SLEPc's Krylov-Schur, the paper's eigs and ndeigs, and the cross-check."""
