"""Reasons that take no solver to see. Each one is a proof that there is no design."""

from collections.abc import Iterator

import numpy as np

from model.arrays import Floats
from model.instance import TOLERANCE
from model.tariff import Tariff


def _largest(tariff: Tariff, central: bool) -> Floats:
    """[node]: the largest capacity of a tier, or -inf where it cannot be built."""
    room = np.full(tariff.instance.size, -np.inf)
    chosen = tariff.allowed & (tariff.is_central == central)
    np.maximum.at(
        room, tariff.site[chosen], np.array([level.capacity for level in tariff.instance.network.levels])[chosen]
    )
    return room


def _hubs(count: int, tier: str = "") -> str:
    return f"{count:,} {tier} hub{'s' * (count != 1)}".replace("  ", " ")


def _sites(count: int) -> str:
    return {0: "no site", 1: "only 1 site"}.get(count, f"only {count:,} sites")


def mended_counts(tariff: Tariff) -> tuple[list[str], dict[str, tuple[int, int]]]:
    """What is wrong with the numbers of hubs, and the nearest ranges that the sites allow."""
    instance, reasons = tariff.instance, []
    small, central = (_largest(tariff, tier) >= 0 for tier in (False, True))
    asked = {"central_hubs": instance.parameters.central_hubs, "small_hubs": instance.small_hubs}
    (least_central, most_central), (least_small, _) = asked.values()
    if most_central == 0:
        reasons.append("Every network needs a central hub.")
    if not central.any():
        return ["No site is left for a central hub."], {}
    for tier, least, sites in (("central", least_central, central), ("small", least_small, small)):
        if least > sites.sum():
            reasons.append(f"The scenario asks for {_hubs(least, tier)}, but {_sites(sites.sum())} can hold one.")
    least_central, least_small = min(max(least_central, 1), int(central.sum())), min(least_small, int(small.sum()))
    if least_central + least_small > (either := int((small | central).sum())):
        reasons.append(f"The scenario needs {_hubs(least_central + least_small)}, but has {_sites(either)}.")
        least_small = either - least_central
    changes = {"central_hubs": (1, 1)} if most_central == 0 else {}
    for name, least in (("central_hubs", least_central), ("small_hubs", least_small)):
        if least < asked[name][0]:
            changes[name] = (least, least)
    return reasons, changes


def shortfalls(tariff: Tariff) -> Iterator[str]:
    """Parcels that the largest hubs allowed could not hold."""
    instance, parameters = tariff.instance, tariff.instance.parameters
    sent, slack = tariff.sent.sum(axis=0), 1 + 1e-9
    small, central = (np.sort(np.maximum(_largest(tariff, tier), 0))[::-1] for tier in (False, True))
    small, central = small[: instance.small_hubs[1]], central[: parameters.central_hubs[1]]
    largest, total = max(small.max(initial=0), central.max(initial=0)), sent.sum() - TOLERANCE * instance.size
    if sent.max() > largest * slack + TOLERANCE:
        node = instance.network.nodes[sent.argmax()]
        yield f"{node} alone sends {sent.max():,.0f} parcels, and the largest hub holds {largest:,.0f}."
    elif total > (room := small.sum() + central.sum()) * slack:
        yield f"There are {sent.sum():,.0f} parcels, and the hubs allowed hold {room:,.0f} at most."
    elif not parameters.local_sorting and parameters.capacity_counts == "all" and total > central.sum() * slack:
        yield f"All {sent.sum():,.0f} parcels pass a central hub, and those allowed hold {central.sum():,.0f} at most."
