"""The study.yaml of a study that is made from a log."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from transforms.common.findings import in_yaml
from transforms.starters.from_log.depots import Depots
from transforms.starters.from_log.equipment import NEW_SITE_PREMIUM
from transforms.starters.from_log.traffic import Traffic

WORKING_DAYS = {1: 52, 2: 104, 3: 156, 4: 202, 5: 252, 6: 304, 7: 365}  # in a year, by those in a week

_SETTINGS = """\
# Places are from GeoNames (geonames.org, CC BY 4.0). README.md gives the unit of each table.
name: {name}
currency: {currency}
period: day
periods_per_year: {days_per_year} # assumed

assumptions: # the report shows these: strike each out as you replace it
{assumptions}

places:
{places}

tables:
  demand:
{demand}
  # distances: country.osm.pbf # real roads, from an extract of OpenStreetMap

costs:
  circuity: 1.3 # assumed: road km for each km in a straight line
  speed_kmh: 65 # assumed

parameters:
  allocation: single # one depot both collects from a town and delivers to it
  central_hubs: [1, {central_hubs}]
  shared_trucks: true # all kinds of parcel ride together
  round_trips: true # trucks come back, loaded or not
  hub_hours: 2 # assumed: at each hub that a parcel passes
  # direct_lanes: true # hubs may send straight to each other
  # max_access_km: 150 # from a town to its hub

# scenarios:
#   base: {{}}
#   peak: {{demand_scale: 1.3}}

solver:
  time_limit: 60
"""


def assumptions_for(traffic: Traffic, depots: Depots, vehicles: pd.DataFrame, price_level: float) -> list[str]:
    """List, in sentences, every figure that was made up."""
    van = vehicles.iloc[0]
    truck = vehicles.iloc[-1]
    currency = depots.currency or "EUR"
    frame = depots.frame
    assumptions = [
        f"A van carries {van['payload']:,g} kg, which is one delivery round, and costs {van['cost_per_km']:,g} "
        f"{currency} a km between a hub and a town without one. The rounds within a town are not counted.",
        f"Between hubs, a {truck['vehicle']} carries {truck['payload']:,g} kg, and costs {truck['cost_per_trip']:,g} "
        f"{currency} a trip and {truck['cost_per_km']:,g} {currency} a km. All emissions are made up.",
        "The sizes and costs of new and enlarged hubs are made up, and so is every handling cost.",
        "Roads are 1.3 times the straight line, and are driven at 65 km/h. A parcel spends 2 hours at each hub.",
    ]
    if depots.currency:
        assumptions.append(f"Made-up prices are European ones times {price_level:.3g}, going by the depots' rents.")
    if len(frame):
        assumptions.append("Today, each town is served by its nearest depot, and no trucks run from depot to depot.")
        assumptions.append(
            f"A hub at a new site costs {NEW_SITE_PREMIUM - 1:.0%} more than one of its size does today."
        )
        assumptions += depots.assumptions
        if not frame["is_central"].any():
            assumptions.append("Today's central hub is the depot that is nearest to the middle of the volume.")
        for column, what in (("capacity", "capacities"), ("rent", "rents")):
            if frame[column].isna().any():
                assumptions.append(f"The {what} of {frame[column].isna().sum()} of today's depots are made up.")
    if traffic.commodities["weight_kg"].isna().any():
        assumptions.append("The weight of a parcel is made up.")
    if traffic.weekdays is None:
        assumptions.append("The log has no dates, so all of it is taken as one day.")
    else:
        assumptions.append(f"A year has {WORKING_DAYS[len(traffic.weekdays)]} working days.")
    return assumptions


def settings_text(
    name: str,
    currency: str,
    days_per_year: int,
    assumptions: list[str],
    places: Mapping[str, Any],
    demand: Mapping[str, Any],
    central_hubs: int,
) -> str:
    """Return the text of study.yaml. `places` and `demand` are the keys of those blocks."""
    return _SETTINGS.format(
        name=in_yaml(name),
        currency=currency,
        days_per_year=days_per_year,
        assumptions="\n".join(f"  - {in_yaml(sentence)}" for sentence in assumptions),
        places=_block(places, "  "),
        demand=_block(demand, "    "),
        central_hubs=central_hubs,
    )


def _block(keys: Mapping[str, Any], indent: str) -> str:
    lines = []
    for key, value in keys.items():
        if isinstance(value, Mapping) and value:
            lines.append(f"{indent}{in_yaml(key)}:\n{_block(value, indent + '  ')}")
        else:
            lines.append(f"{indent}{in_yaml(key)}: {_inline(value)}")
    return "\n".join(lines)


def _inline(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return in_yaml(value) if isinstance(value, str) else str(value).lower()
