"""Compiling and caching, and the arrays and kernels that several engines share.

A *kernel* is a function that numba compiles.

- `data`: an instance as the flat arrays that kernels read.
- `links`: the price of a link between hubs, with its trucks.
- `backbone` and `transport`: lower bounds on the backbone's cost, for the bound and for the MILP's cuts.
- `compiling`: the decorators that make kernels, and where their machine code is cached.
- `inner`, `by_reference`, `cache_files` and `imports`: what makes compiling quick and the cache safe.
"""
