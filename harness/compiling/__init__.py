"""Compiling with numba, for the algorithms and the simulator alike."""
