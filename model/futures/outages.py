"""A built network that has lost a hub."""

import numpy as np

from model.costing.costing import Costing
from model.infeasible.arithmetic import km_out_of_reach
from model.problem.instance import Instance

_MOST_NAMED_TOWNS = 8


def outage_parameters(instance: Instance, hub: str) -> dict[str, object]:
    """The parameters that change when a hub is lost.

    `built` may come out empty, which then means no network, and not a free choice of one.
    """
    return {
        "built": {site: tier_and_level for site, tier_and_level in instance.built.items() if site != hub},
        "open": tuple(site for site in instance.parameters.open if site != hub),
    }


def stranded_parcels_message(instance: Instance, hub: str) -> str:
    """Say which parcels cannot be served without the hub. The message is empty unless that takes no solver to tell."""
    outage = instance.changed(**outage_parameters(instance, hub))
    demand = instance.demand.sum(axis=0)
    if all(tier != "central" for tier, _ in outage.built.values()):
        return f"{hub} is the only central hub, so the network cannot serve its {demand.sum():,.0f} parcels without it."

    names = np.array(instance.dataset.nodes)
    remaining_hubs = np.flatnonzero(np.isin(names, list(outage.built)))
    is_cut_off = km_out_of_reach(Costing(outage), remaining_hubs) > 0
    if not is_cut_off.any():
        return ""
    parcels = demand[is_cut_off[:, None] | is_cut_off].sum()
    towns = names[is_cut_off].tolist()
    listed = ", ".join(towns[:_MOST_NAMED_TOWNS])
    if len(towns) > _MOST_NAMED_TOWNS:
        listed += f" and {len(towns) - _MOST_NAMED_TOWNS:,} more"
    return (
        f"No other hub is within {outage.parameters.max_access_km:,g} km of {listed}, so {parcels:,.0f} parcels "
        f"({parcels / (demand.sum() or 1):.1%}) cannot be served."
    )
