"""Iterated local search over the whole model, with adaptive penalties and simulated annealing.

A *chain* is one run of iterations on one core. Each iteration perturbs a layout, descends to a local optimum, and
accepts or rejects the result. `docs/solver.md` explains the method, and `model/tuning/search.py` holds its constants.
Read the package in this order.

Python decides which chains run:

- `driver`: the class `Search`, which runs rounds of chains and offers their designs to the incumbent.
- `elite`: the best layouts so far, one for each set of central hubs.
- `planning`: where each chain starts, and how long and how hot it is.
- `starts`: random first choices of hubs.
- `running`: the plan and the result of a chain, and the call into compiled code.
- `tempering`: choosing hubs under soft prices, and then annealing while the prices harden.
- `regions`: tempering one region of a good design at a time.
- `priced_caps`: Lagrangian multipliers for the caps on trucks and CO2.

Kernels, which numba compiles, run one chain. They read the instance from `model/kernels/data.py`:

- `chain`: the loop of iterations, with its acceptance rule and its adaptive penalties.
- `state`: the arrays that a chain works on. `node_queue` and `random_numbers` look after two parts of them.
- `running_sums`: the flows and costs that let a move be priced without visiting every pair of nodes.
- `moves/`: how a layout changes. It has a map of its own.
- `rules/`: what a layout pays for exceeding a limit. It has a map of its own.
"""
