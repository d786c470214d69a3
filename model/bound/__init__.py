"""A Lagrangian lower bound that holds at every size, compiled with numba."""
