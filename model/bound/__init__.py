"""A Lagrangian lower bound that holds at every size, compiled with numba.

A design opens some hub-parent pairs and gives each a cluster of items. Once the constraints that tie the pairs together
have multipliers, and the backbone's cost is made linear, each pair is a quadratic knapsack of its own. The mathematics
is in docs/formulation.md, from "The Lagrangian bound" on. The docstrings here cite its sections by title.

Terms:
    item             A node under single allocation, and one side of a node (collect or deliver) under split allocation.
    hub-parent pair  A hub with its parent, or just *pair*. It is central if the hub is its own parent.
    cluster          The items that one pair serves, its hub's own node among them.
    slot             The position of a site among those that can be central at the root. All tree nodes share it.
    core             The pairs that have lowered the bound lately. Most steps price only those.
    full trucks      Fractions of trucks, so that each unit pays its share of a full one. *Whole* trucks are rounded up.
    relief           The load that a hub is spared when it serves both of two items.
    cutoff           For a tree node, the cost that a design must beat. In a pair's subproblem, the value that a cluster
                     must beat for the pair to be worth opening.
    round            One update of the backbone prices and direction weights, then several steps of the multipliers.

The symbols of that page, in the code:
    B, the backbone coefficients    `backbone`, or *backbone prices*: the potentials of an item, summed over its parcels
    phi, the potentials             u and v in `linearisation`, which calls them the prices of a transport problem
    Gamma, a central hub's visits   `transit`: an item's own parcels, plus its `arrival_weights`
    nu, the price of a visit        `visit_price`: the least handling cost, plus the multiplier of the hub's capacity
    beta, the load multiplier       `load_multipliers` on the backbone, `load_multiplier` on a feeder; m in docstrings
    kappa, the rate of a full truck `full_truck_rate`

The modules, in reading order:

1. The outer loop, in Python.
    relaxation      One tree node's relaxation. `Relaxation.advance` makes a round. Start here.
    shared          What all tree nodes share, and the dual solution that one hands to its children.
2. What the kernels work on.
    arrays          Their input.
    scratch         Their working space, which also holds the last solution of the subproblems.
    records         Named numbers that kernels can change.
3. The dual problem.
    rules           The relaxed constraints: where their multipliers lie, and their subgradient.
    dual            The Lagrangian function.
    ascent          The volume algorithm, which maximises it.
    probing         Ruling out the choices that would lift it to the cutoff.
4. The subproblem of one pair, from the top down.
    pair_value      Chooses the method, by how feeder trucks are counted.
    cluster         Solves one level of the hub, with full or with whole trucks.
    items           Lists and reduces the items of the knapsack.
    knapsack        Searches through them, depth first.
    feeder_steps    A feeder's trucks as a step cost function of one load.
    cutting_planes  Bounds a pair on each of those steps.
5. The backbone.
    backbone        Its rates and load multipliers at a tree node.
    linearisation   Turns those rates into a price for each item under each central hub.
    backbone_steps  What its whole trucks cost beyond those prices.
6. Direct lanes, whose bound applies all the above to a relaxation with one tier.
    lanes, one_tier, pair_rates, first_trucks, landmarks
   These modules have terms of their own. A *place* is a site with a tier, and a *port* is a place at one of its
   levels. A *toll* is the multiplier of a central hub's capacity, and a *tilt* is a direction weight.
"""
