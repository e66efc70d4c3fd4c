"""The Numba sources. Only the compiler imports them; a run loads their machine code."""
