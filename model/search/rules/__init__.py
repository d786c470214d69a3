"""The rules that the search may break at a penalty, each under its name.

- `hub_capacity`: the cost of a hub at a load.
- `caps`: the trucks and the CO2 of a layout.
- `max_hours`: how late its parcels are.
- `penalties`: the penalties for those last two, the *global* rules, and whether a move can afford them.

The limits of arcs are priced with the links, in `model/kernels/links.py`.
"""
