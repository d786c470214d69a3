"""What a hub, a link and a layout cost, and how long a parcel takes.

Each cost rule has one home, in `prices.py`:

    fixed cost      `fixed_costs`
    handling        `handling_rates` gives the price of a visit, and `hub_cost` charges it
                    (`traffic.hub_loads` counts the visits)
    routing         `routing_rates`
    a truck         `truck_tariff` gives its price a trip and a km, and `trip_figures` applies that to a link
    carbon          `truck_tariff`, which adds it to the truck's price a km

`sizing.size_layout` adds them up for a layout, and that sum is the cost of every design that a solve keeps. The search,
the bound and the MILP read the same rates through a `Costing`, and multiply them by their own amounts.
`model.kernels.links` is the compiled twin of the price of a link. `model.check` prices a design again with none of this
code, on purpose.

The modules, in reading order:

    prices.py           the cost rules
    streams.py          the commodities as the engines route them: apart, or together on shared trucks
    trucks.py           the cheapest whole trucks for a load
    links.py            the cost of a link: routing and trucks together
    routes.py           the ways between two hubs, with and without shortcuts
    hours.py            delivery times
    costing.py          `Costing`, an instance with its look-up tables
    traffic.py          what each link and hub of a layout carries
    sizing.py           from a layout to a design and its cost
    cap_multipliers.py  Lagrange multipliers of the caps on trucks and CO2
    capped_fleet.py     the cheapest trucks that meet those caps
"""
