"""A network that has lost a hub."""

import numpy as np

from model.costing.costing import Costing
from model.problem.instance import Instance

_NAMED = 8


def without(instance: Instance, hub: str) -> dict[str, object]:
    """The parameters that change. `built` may come out empty, which is then no network, and not a free choice."""
    built = {site: own for site, own in instance.built.items() if site != hub}
    return {"built": built, "open": tuple(site for site in instance.parameters.open if site != hub)}


def stranded(instance: Instance, hub: str) -> str:
    """The parcels that cannot be served without the hub, if it takes no solver to tell."""
    rest, names = instance.changed(**without(instance, hub)), np.array(instance.dataset.nodes)
    demand = instance.demand.sum(axis=0)
    if all(tier != "central" for tier, _ in rest.built.values()):
        return f"{hub} is the only central hub, so the network cannot serve its {demand.sum():,.0f} parcels without it."
    over = Costing(rest).access_over_km[:, :, np.isin(names, list(rest.built))]
    cut_off = (
        over.max(axis=0).min(axis=1) if rest.parameters.allocation == "single" else over.min(axis=2).max(axis=0)
    ) > 0
    if not cut_off.any():
        return ""
    parcels, towns = demand[cut_off[:, None] | cut_off].sum(), names[cut_off].tolist()
    listed = ", ".join(towns[:_NAMED]) + f" and {len(towns) - _NAMED:,} more" * (len(towns) > _NAMED)
    return (
        f"No other hub is within {rest.parameters.max_access_km:,g} km of {listed}, so {parcels:,.0f} parcels "
        f"({parcels / (demand.sum() or 1):.1%}) cannot be served."
    )
