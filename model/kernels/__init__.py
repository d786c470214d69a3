"""Compiling and caching, and the arrays and kernels that several engines share."""
