"""How a layout changes.

Small moves are priced exactly, and made only if they are cheap enough:

- `staging`: how any small move is written down, priced and committed.
- `exchanges`: a node changes hubs, perhaps in exchange for another.
- `parents`: a small hub changes parents.
- `direct_lanes`: pairs of hubs change routes.
- `estimates`: quick, optimistic prices, which spare most exchanges the exact one.
- `descent`: making small moves for as long as one saves money.
- `annealing`: making random small moves by the Metropolis rule.

Perturbations are made whatever they cost:

- `sites`: opening, closing and moving one hub, and repairing the layout around it.
- `hub_count`: restoring the number of hubs.
- `perturbations`: the random changes with which an iteration starts.
"""
