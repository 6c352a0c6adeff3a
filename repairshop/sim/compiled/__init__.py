"""The compiled engine: one Numba kernel for the clocks and moves of `statespace`."""
