"""An instance with the tables in which all engines look up costs and limits.

`side` is 0 for collection and 1 for delivery. `measure` is TRUCKS or CO2.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from model.costing.hours import DeliveryTimes
from model.costing.links import LinkCosts, Links
from model.costing.prices import fixed_costs, handling_rates, hub_cost
from model.costing.streams import Streams, streams_of
from model.costing.trucks import CO2, MONEY, TRUCKS, Fleet, net_of_tolerance
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import ALL_LEGS, TOLERANCE, Instance
from model.tuning.costing import CostingParameters

_ABOVE_ROUNDING = 1 + 1e-12  # lifts a total above the same total added up in any other order


@dataclass(frozen=True, eq=False)
class Costing:
    """An instance with its look-up tables, each of which is computed when it is first asked for.

    Attributes:
        instance: The dataset and the scenario.
        cap_multipliers: The multipliers of the caps, which are added to the price of a truck and of a kg of CO2.
        may_merge: Whether commodities may be merged into one stream, whose limits are then not in parcels.
        tuning: How much work goes into trucks under a cap, and into propagating the limit on hours.
    """

    instance: Instance
    cap_multipliers: tuple[float, float] = (0.0, 0.0)
    may_merge: bool = True
    tuning: CostingParameters = field(default_factory=CostingParameters)

    # Demand

    @cached_property
    def streams(self) -> Streams:
        """The commodities as the engines route them."""
        return streams_of(self.instance, self.may_merge)

    @cached_property
    def sent(self) -> Floats:
        """What each node sends, [stream, node]."""
        return np.asarray(self.streams.demand.sum(axis=2))

    @cached_property
    def received(self) -> Floats:
        """What each node receives, [stream, node]."""
        return np.asarray(self.streams.demand.sum(axis=1))

    @cached_property
    def parcels(self) -> Floats:
        """The parcels of all commodities that each node sends and receives, [side, node]."""
        return np.asarray((self.streams.counted[:, None] * [self.sent, self.received]).sum(axis=1))

    @cached_property
    def all_parcels(self) -> float:
        """The parcels of the whole instance."""
        return float(self.parcels[0].sum())

    @cached_property
    def wanted(self) -> Flags:
        """Whether each pair has parcels, [origin, destination]."""
        return np.asarray(self.instance.demand.any(axis=0))

    # Hubs

    @cached_property
    def fixed_cost(self) -> Floats:
        """The fixed cost of each level in this scenario, [level]."""
        return fixed_costs(self.instance)

    @cached_property
    def handling_cost(self) -> Floats:
        """The handling cost of one visit of a parcel, [level]."""
        return handling_rates(self.instance)

    @cached_property
    def capacity(self) -> Floats:
        """The capacity of each level, cut to the most load that could reach the hub, [level]."""
        counts_transit = self.instance.parameters.capacity_counts == "all"
        most_load = self.most_visits if counts_transit else self.all_parcels * _ABOVE_ROUNDING
        return np.asarray(np.minimum([level.capacity for level in self.instance.dataset.levels], most_load))

    @cached_property
    def most_visits(self) -> Floats:
        """The most visits that a hub can have, [level]. A parcel passes a central hub once, and a small one twice."""
        return np.asarray(self.all_parcels * np.where(self.is_central, 1, 2) * _ABOVE_ROUNDING)

    @cached_property
    def site(self) -> Ints:
        """The node at which each level can be built, [level]."""
        return np.array([level.node for level in self.instance.dataset.levels], dtype=np.int64)

    @cached_property
    def is_central(self) -> Flags:
        """Whether each level is of the central tier, [level]."""
        return np.array([level.tier == "central" for level in self.instance.dataset.levels], dtype=bool)

    @cached_property
    def offered(self) -> Flags:
        """Whether each level exists in this scenario, [level]. All do, unless `built` names some."""
        built = self.instance.built
        dataset = self.instance.dataset
        if not built:
            return np.ones(len(dataset.levels), dtype=bool)
        return np.array([built.get(dataset.nodes[level.node]) == (level.tier, level.name) for level in dataset.levels])

    @cached_property
    def allowed(self) -> Flags:
        """Whether each level is offered at a site that is not closed, [level]."""
        return self.offered & ~self.among(self.instance.parameters.closed)[self.site]

    @cached_property
    def forced(self) -> Flags:
        """Whether each node must hold a hub, [node]."""
        return self.among((*self.instance.parameters.open, *self.instance.built))

    def among(self, names: tuple[str, ...]) -> Flags:
        """Return whether each node is one of those named, [node]."""
        named = set(names)
        return np.array([node in named for node in self.instance.dataset.nodes])

    # Limits

    @cached_property
    def delivery_times(self) -> DeliveryTimes | None:
        """The delivery times, or None where lateness is not limited."""
        parameters = self.instance.parameters
        if parameters.max_hours is None or parameters.min_on_time == 0:
            return None
        return DeliveryTimes(self.instance, self.tuning)

    @cached_property
    def caps(self) -> Floats:
        """The caps on trucks and CO2 with their tolerance, [measure]. A cap that is not set is infinite."""
        caps = (self.instance.parameters.max_trucks, self.instance.parameters.max_co2_kg)
        return np.array([np.inf if cap is None else cap * (1 + 1e-13) + TOLERANCE for cap in caps])

    @property
    def is_capped(self) -> bool:
        """Whether trucks or CO2 have a cap."""
        return bool(np.isfinite(self.caps).any())

    @cached_property
    def caps_affect_truck_mix(self) -> bool:
        """Whether a cap can make other trucks than an arc's cheapest the right ones."""
        if not self.is_capped:
            return False
        return any(len(fleet.room) > 1 for fleets in self.link_costs.fleets.values() for fleet in fleets)

    def without_limits(self) -> "Costing":
        """Return this costing without limits on hours, access km and arcs, for designs that may break them."""
        parameters = self.instance.changed(max_hours=None, max_access_km=None).parameters
        dataset = replace(self.instance.dataset, arc_limit=None, no_road=None)
        return Costing(Instance(dataset, parameters), may_merge=self.may_merge, tuning=self.tuning)

    # Links

    @cached_property
    def link_costs(self) -> LinkCosts:
        """The prices and limits of links."""
        return LinkCosts(self.instance, self.streams, self.cap_multipliers)

    def access_links(self, side: int, node: Ints, hub: Ints) -> Links:
        """Return the links over which each `hub` collects or delivers its `node`. A round trip is all on side 0."""
        delivering_side = 0 if self.instance.parameters.round_trips else 1
        nothing = np.zeros((len(self.sent), len(node)))
        there = self.sent[:, node] if side == 0 else nothing
        back = self.received[:, node] if side == delivering_side else nothing
        return Links("access", node, hub, np.array([there, back]))

    def _access_table(self, figure: Callable[[Links], Floats], elsewhere: float) -> Floats:
        """Return a figure of each access link, [side, node, hub], and `elsewhere` where no hub can be built."""
        size = self.instance.size
        node, hub = (grid.ravel() for grid in np.meshgrid(np.arange(size), np.unique(self.site)))
        table = np.full((2, size, size), elsewhere)
        for side in range(2):
            table[side, node, hub] = figure(self.access_links(side, node, hub))
        return table

    @cached_property
    def access_cost(self) -> Floats:
        """The cost of each access link, [side, node, hub]. A node's volume is a constant, so it has one price."""
        return self._access_table(self.link_costs.cost, math.inf)

    @cached_property
    def access_excess(self) -> Floats:
        """The parcels by which each access link is over its arc limits, [side, node, hub]."""
        if self.link_costs.limits is None:
            return np.zeros((2, self.instance.size, self.instance.size))
        return self._access_table(self.link_costs.excess, 0.0)

    @cached_property
    def access_over_km(self) -> Floats:
        """The km by which each access link is longer than `max_access_km`, [side, node, hub]."""
        limit = self.instance.parameters.max_access_km
        km = self.instance.dataset.km
        if limit is None or km is None:
            return np.broadcast_to(0.0, (2, self.instance.size, self.instance.size))
        return np.asarray(np.maximum(net_of_tolerance(np.array([km, km.T])) - limit, 0))

    @cached_property
    def access_use(self) -> Floats:
        """The fewest trucks and the least CO2 of each access link, [measure, side, node, hub]."""
        return np.array(
            [self._access_table(partial(self.link_costs.trucks, figure=measure), 0.0) for measure in (TRUCKS, CO2)]
        )

    @cached_property
    def highest_price(self) -> float:
        """An upper bound on what any one hub or link can cost."""
        dataset = self.instance.dataset
        volume = self.sent.sum(axis=1)
        longest_km = 0.0 if dataset.km is None else float(dataset.km.max())

        def most_truck_cost(fleet: Fleet) -> float:
            price = fleet.figures[MONEY] @ [1, longest_km, longest_km]
            most_trucks = volume[fleet.stream] / fleet.room + 1
            return float((price * most_trucks).max())

        highest_factor = max(self.instance.parameters.factor(leg) for leg in ALL_LEGS)
        routing = float(2 * highest_factor * self.streams.rate.max(axis=(1, 2)) @ volume)
        trucks = max(sum(most_truck_cost(fleet) for fleet in fleets) for fleets in self.link_costs.fleets.values())
        hub = float(hub_cost(self.fixed_cost, self.handling_cost, self.most_visits).max(initial=0))
        return max(routing + trucks, hub)
