"""Made-up hubs, trucks and today's network that suit a carrier's volume.

The prices are rough European ones, in euros. Where the depots' rents are known, all are scaled by the ratio of those
rents to the made-up ones, which stands in for both the exchange rate and the country's price level.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from transforms.places.geometry import km_between

PARCELS_A_ROUND = 150  # that one van delivers in a day

# A depot of 4,000 m2 at 70 euros a year for each sorts some 15,000 parcels a day. Larger ones cost less for each.
_USUAL_CAPACITY = 15_000
_USUAL_RENT = 1_100  # for a working day
_ECONOMY_OF_SCALE = 0.7  # the exponent of the capacity in the rent
_CENTRAL_PREMIUM = 1.3  # for a sorting machine and more doors
_HANDLING = {"small": 0.1, "central": 0.08}
_SPARE_CAPACITY = 1.25  # that a depot is taken to have today, if the sheet does not say
NEW_SITE_PREMIUM = 1.25  # on the rent, lest a move next door look like a saving
_ENLARGEMENTS = (1.5, 2.5)
# New hubs' capacities, as shares of all parcels.
_NEW_LEVELS = {"small": {"S": 0.05, "M": 0.15, "L": 0.45}, "central": {"M": 0.6, "L": 1.25}}
_NEW_CENTRAL_SITES = 6


class Vehicle(NamedTuple):
    """A type of vehicle. Its cost for each km includes the driver."""

    name: str
    most_parcels: int  # by their bulk
    most_kg: int
    cost_per_trip: float
    cost_per_km: float
    co2_kg_per_km: float

    def payload(self, parcel_kg: float) -> float:
        """Return the kg that it carries before it is full by weight or by bulk."""
        return round_figure(min(self.most_kg, self.most_parcels * parcel_kg))


# The delivery round itself is driven wherever the depot is, so a van is charged only for the way to its town.
_VAN = Vehicle("van", PARCELS_A_ROUND, 1100, 0, 0.9, 0.25)
_TRUCKS = (
    Vehicle("box van", 300, 1200, 20, 0.9, 0.3),
    Vehicle("rigid truck", 800, 5500, 40, 1.1, 0.6),
    Vehicle("trailer", 2000, 22_000, 60, 1.4, 0.9),
)


def round_figure(number: float) -> float:
    """Round to two significant digits, as befits a guess."""
    return float(f"{number:.2g}")


def _made_up_rent(capacity: float, tier: str) -> float:
    premium = _CENTRAL_PREMIUM if tier == "central" else 1.0
    return float(premium * _USUAL_RENT * (capacity / _USUAL_CAPACITY) ** _ECONOMY_OF_SCALE)


class Equipment:
    """The tables hubs, vehicles and baseline for some nodes, of which the first are the `depots`.

    `parcels` is the whole network's volume, and `nodes` is as `grouping.nodes_for` returns it.
    """

    def __init__(self, nodes: pd.DataFrame, depots: pd.DataFrame, parcels: float) -> None:
        self._nodes = nodes
        self._parcels = parcels
        points = nodes[["lat", "lon"]].to_numpy()
        self._km = km_between(points[:, None], points)
        self._depots = depots.copy()
        self.price_level = 1.0
        self._rent_levels: dict[str, float] = {}  # the same ratio, for each tier of which a rent is known
        if len(depots):
            self._depot_of = self._km[:, : len(depots)].argmin(axis=1)
            self._depot_of[: len(depots)] = np.arange(len(depots))  # two depots may share a town
            self._complete_depots()

    def _complete_depots(self) -> None:
        """Give the depots the tiers, capacities and rents that their sheet lacks, and set the price level."""
        depots = self._depots
        volume = self._nodes["parcels"].to_numpy()
        if not depots["is_central"].any():
            depots.loc[(volume @ self._km[:, : len(depots)]).argmin(), "is_central"] = True
        depots["tier"] = np.where(depots["is_central"], "central", "small")
        depots["load"] = np.where(depots["is_central"], self._parcels, np.bincount(self._depot_of, volume))
        guessed_capacity = (_SPARE_CAPACITY * depots["load"]).clip(lower=0.01 * self._parcels).map(round_figure)
        depots["capacity"] = depots["capacity"].where(depots["capacity"] > 0, guessed_capacity)
        made_up = pd.Series(map(_made_up_rent, depots["capacity"], depots["tier"]))
        has_rent = depots["rent"] > 0
        if has_rent.any():
            self.price_level = float(depots["rent"][has_rent].sum() / made_up[has_rent].sum())
            sums = depots.assign(made_up=made_up)[has_rent].groupby("tier")[["rent", "made_up"]].sum()
            self._rent_levels = dict(sums["rent"] / sums["made_up"])
        depots["rent"] = depots["rent"].round(2).fillna((self.price_level * made_up).map(round_figure))

    def overloaded(self) -> list[str]:
        """List the depots whose capacity is under half of what they seem to handle today."""
        depots = self._depots
        return list(depots["name"][2 * depots["capacity"] < depots["load"]]) if len(depots) else []

    def hubs(self) -> pd.DataFrame:
        """Offer each depot as it is and enlarged, small hubs at all other nodes, and central ones at a few."""
        rows = self._new_levels("*", "small")
        for node, depot in zip(self._nodes["node"], self._depots.itertuples(), strict=False):
            rows.append((node, depot.tier, "today", depot.capacity, depot.rent))
            # The largest level must hold today's load, even where the sheet's capacity is far too small.
            factors = [*_ENLARGEMENTS, max(_ENLARGEMENTS[-1], math.ceil(_SPARE_CAPACITY * depot.load / depot.capacity))]
            for factor in dict.fromkeys(factors):
                rent = round(depot.rent * factor**_ECONOMY_OF_SCALE, 2)
                rows.append((node, depot.tier, f"today x{factor:g}", depot.capacity * factor, rent))
        for node in self._new_central_sites():
            rows += self._new_levels(node, "central")
        hubs = pd.DataFrame(rows, columns=["node", "tier", "level", "capacity", "fixed_cost"])
        hubs["handling_cost"] = [round_figure(self.price_level * _HANDLING[tier]) for tier in hubs["tier"]]
        return hubs

    def _new_levels(self, node: str, tier: str) -> list[tuple[str, str, str, float, float]]:
        factor = NEW_SITE_PREMIUM * self._rent_levels.get(tier, self.price_level)
        rows = []
        for level, share in _NEW_LEVELS[tier].items():
            capacity = round_figure(share * self._parcels)
            rows.append((node, tier, level, capacity, round_figure(factor * _made_up_rent(capacity, tier))))
        return rows

    def _new_central_sites(self) -> list[str]:
        """List the two nodes nearest to the middle of the volume, and then the busiest. None is central today."""
        volume = self._nodes["parcels"].to_numpy()
        order = [*np.argsort(volume @ self._km, kind="stable")[:2], *np.argsort(-volume, kind="stable")]
        central_today = set(np.flatnonzero(self._depots["is_central"]))
        sites = [site for site in dict.fromkeys(order) if site not in central_today]
        return list(self._nodes["node"].iloc[sites[:_NEW_CENTRAL_SITES]])

    def vehicles(self, parcel_kg: float) -> pd.DataFrame:
        """Return a van for the towns, and for the line-haul the largest truck that a typical depot half fills."""
        depot_count = len(self._depots) or max(len(self._nodes) / 5, 1)
        feeder_kg = self._parcels * parcel_kg / depot_count
        truck = next((truck for truck in reversed(_TRUCKS) if truck.payload(parcel_kg) <= 2 * feeder_kg), _TRUCKS[0])
        rows = []
        for vehicle, legs in ((_VAN, ("collect", "deliver")), (truck, ("up", "backbone", "down"))):
            costs = [round_figure(self.price_level * cost) for cost in (vehicle.cost_per_trip, vehicle.cost_per_km)]
            rows += [
                (vehicle.name, "*", leg, vehicle.payload(parcel_kg), *costs, vehicle.co2_kg_per_km) for leg in legs
            ]
        columns = ["vehicle", "commodity", "leg", "payload", "cost_per_trip", "cost_per_km", "co2_kg_per_km"]
        return pd.DataFrame(rows, columns=columns)

    def baseline(self) -> pd.DataFrame:
        """Return today's network: each node is served by its nearest depot, which feeds the nearest central hub."""
        names = self._nodes["node"].to_numpy()
        depots = self._depots
        centrals = np.flatnonzero(depots["is_central"])
        parents = names[centrals[self._km[: len(depots)][:, centrals].argmin(axis=1)]]
        hubs = names[self._depot_of]
        baseline = pd.DataFrame({"node": names, "collect_hub": hubs, "deliver_hub": hubs})
        baseline["tier"] = depots["tier"]
        baseline["parent"] = pd.Series(parents).where(~depots["is_central"])
        return baseline
