"""An instance with the tables that all engines look costs up in."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from model.costing.hours import Clock
from model.costing.links import Haulage, Links
from model.costing.streams import Streams, streams_of
from model.costing.trucks import CO2, MONEY, TRUCKS, net_of_tolerance
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import ALL_LEGS, TOLERANCE, Instance


@dataclass(frozen=True, eq=False)
class Costing:
    instance: Instance
    surcharge: tuple[float, float] = (0.0, 0.0)  # as in Haulage
    may_merge: bool = True  # commodities into one stream, whose limits are then not in parcels

    @cached_property
    def streams(self) -> Streams:
        return streams_of(self.instance, self.may_merge)

    @cached_property
    def haulage(self) -> Haulage:
        return Haulage(self.instance, self.streams, self.surcharge)

    @cached_property
    def sent(self) -> Floats:
        """[stream, node]"""
        return np.asarray(self.streams.demand.sum(axis=2))

    @cached_property
    def received(self) -> Floats:
        """[stream, node]"""
        return np.asarray(self.streams.demand.sum(axis=1))

    @cached_property
    def parcels(self) -> Floats:
        """[side, node]: what a node sends, and what it receives, of all commodities."""
        return np.asarray((self.streams.counted[:, None] * [self.sent, self.received]).sum(axis=1))

    @cached_property
    def wanted(self) -> Flags:
        """[origin, destination]: whether the pair has parcels."""
        return np.asarray(self.instance.demand.any(axis=0))

    @cached_property
    def all_parcels(self) -> float:
        return float(self.parcels[0].sum())

    @cached_property
    def handling_cost(self) -> Floats:
        """[level]"""
        return np.array([level.handling_cost for level in self.instance.dataset.levels], dtype=float)

    @cached_property
    def fixed_cost(self) -> Floats:
        """[level]"""
        scale = self.instance.parameters.fixed_cost_scale
        return np.array([level.fixed_cost * scale for level in self.instance.dataset.levels], dtype=float)

    @cached_property
    def capacity(self) -> Floats:
        """[level], never more than can reach the hub."""
        counts_transit = self.instance.parameters.capacity_counts == "all"
        most = self.most_visits if counts_transit else self.all_parcels * (1 + 1e-12)
        return np.asarray(np.minimum([level.capacity for level in self.instance.dataset.levels], most))

    @cached_property
    def most_visits(self) -> Floats:
        """[level]: a parcel passes a central hub once at most, and a small one twice."""
        return np.asarray(self.all_parcels * np.where(self.is_central, 1, 2) * (1 + 1e-12))

    @cached_property
    def site(self) -> Ints:
        """[level]"""
        return np.array([level.node for level in self.instance.dataset.levels], dtype=np.int64)

    @cached_property
    def is_central(self) -> Flags:
        """[level]"""
        return np.array([level.tier == "central" for level in self.instance.dataset.levels], dtype=bool)

    @cached_property
    def offered(self) -> Flags:
        """[level]: all, or those in `built`."""
        built, dataset = self.instance.built, self.instance.dataset
        return np.array([not built or built.get(dataset.nodes[x.node]) == (x.tier, x.name) for x in dataset.levels])

    @cached_property
    def allowed(self) -> Flags:
        """[level]"""
        return self.offered & ~self.among(self.instance.parameters.closed)[self.site]

    @cached_property
    def forced(self) -> Flags:
        """[node]"""
        return self.among((*self.instance.parameters.open, *self.instance.built))

    def among(self, names: tuple[str, ...]) -> Flags:
        return np.array(list(map(set(names).__contains__, self.instance.dataset.nodes)))

    @cached_property
    def clock(self) -> Clock | None:
        """None where lateness is not limited."""
        parameters = self.instance.parameters
        return None if parameters.max_hours is None or parameters.min_on_time == 0 else Clock(self.instance)

    @cached_property
    def caps(self) -> Floats:
        """[measure], with the tolerance; inf where there is none."""
        caps = (self.instance.parameters.max_trucks, self.instance.parameters.max_co2_kg)
        return np.array([np.inf if cap is None else cap * (1 + 1e-13) + TOLERANCE for cap in caps])

    @property
    def is_capped(self) -> bool:
        return bool(np.isfinite(self.caps).any())

    @cached_property
    def trades_trucks(self) -> bool:
        """Whether a cap can make other trucks than an arc's cheapest the right ones."""
        return self.is_capped and any(len(f.room) > 1 for fleets in self.haulage.fleets.values() for f in fleets)

    def without_limits(self) -> "Costing":
        """For the options of a design that may break them."""
        parameters = self.instance.changed(max_hours=None, max_access_km=None).parameters
        return Costing(
            Instance(replace(self.instance.dataset, arc_limit=None, no_road=None), parameters), may_merge=self.may_merge
        )

    def access_links(self, side: int, node: Ints, hub: Ints) -> Links:
        """The links over which hubs collect (side 0) or deliver nodes. A round trip is all on side 0."""
        carried = [side == 0, side == 0] if self.instance.parameters.round_trips else [side == 0, side == 1]
        parcels = np.array([self.sent[:, node] * carried[0], self.received[:, node] * carried[1]])
        return Links("access", node, hub, parcels)

    def _by_access(self, figure: Callable[[Links], Floats], elsewhere: float) -> Floats:
        """[side, node, hub], at the nodes that can hold a hub."""
        node, hub = (grid.ravel() for grid in np.meshgrid(np.arange(self.instance.size), np.unique(self.site)))
        table = np.full((2, self.instance.size, self.instance.size), elsewhere)
        for side in range(2):
            table[side, node, hub] = figure(self.access_links(side, node, hub))
        return table

    @cached_property
    def access_cost(self) -> Floats:
        """[side, node, hub]: a node's own volume is a constant, so its whole access leg has one price."""
        return self._by_access(self.haulage.cost, math.inf)

    @cached_property
    def access_excess(self) -> Floats:
        """[side, node, hub]: the parcels over the arc's limits."""
        if self.haulage.limits is None:
            return np.zeros((2, self.instance.size, self.instance.size))
        return self._by_access(self.haulage.excess, 0.0)

    @cached_property
    def access_over_km(self) -> Floats:
        """[side, node, hub]: how far the trip is beyond `max_access_km`."""
        limit, km = self.instance.parameters.max_access_km, self.instance.dataset.km
        if limit is None or km is None:
            return np.broadcast_to(0.0, (2, self.instance.size, self.instance.size))
        return np.asarray(np.maximum(net_of_tolerance(np.array([km, km.T])) - limit, 0))

    @cached_property
    def access_use(self) -> Floats:
        """[measure, side, node, hub]: the fewest trucks, and the least CO2."""
        return np.array([self._by_access(partial(self.haulage.trucks, figure=m), 0.0) for m in (TRUCKS, CO2)])

    @cached_property
    def dearest_choice(self) -> float:
        """At least what any one hub or link can cost."""
        dataset, volume = self.instance.dataset, self.sent.sum(axis=1)
        factor = max(map(self.instance.parameters.factor, ALL_LEGS))
        km = 0.0 if dataset.km is None else float(dataset.km.max())
        link = float(2 * factor * self.streams.rate.max(axis=(1, 2)) @ volume)
        link += max(
            sum(float(((f.figures[MONEY] @ [1, km, km]) * (volume[f.stream] / f.room + 1)).max()) for f in fleets)
            for fleets in self.haulage.fleets.values()
        )
        return max(link, float((self.fixed_cost + self.handling_cost * self.most_visits).max(initial=0)))
