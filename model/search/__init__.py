"""Iterated local search over the whole model, compiled with numba."""
