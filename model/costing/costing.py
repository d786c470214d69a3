"""An instance with the tables that all engines look costs up in."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from model.costing.hours import Clock
from model.costing.links import Haulage, Links
from model.costing.trucks import CO2, MONEY, TRUCKS
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import LEGS, TOLERANCE, Instance


@dataclass(frozen=True, eq=False)
class Costing:
    instance: Instance
    surcharge: tuple[float, float] = (0.0, 0.0)  # as in Haulage

    @cached_property
    def haulage(self) -> Haulage:
        return Haulage(self.instance, self.surcharge)

    @cached_property
    def sent(self) -> Floats:
        """[commodity, node]"""
        return np.asarray(self.instance.demand.sum(axis=2))

    @cached_property
    def received(self) -> Floats:
        """[commodity, node]"""
        return np.asarray(self.instance.demand.sum(axis=1))

    @cached_property
    def fixed_cost(self) -> Floats:
        """[level]"""
        scale = self.instance.parameters.fixed_cost_scale
        return np.array([level.fixed_cost * scale for level in self.instance.network.levels], dtype=float)

    @cached_property
    def capacity(self) -> Floats:
        """[level], never more than can reach the hub: a parcel passes a small hub twice at most."""
        total = float(self.sent.sum())
        passes = {"central": 1, "small": 2 if self.instance.parameters.capacity_counts == "all" else 1}
        levels = self.instance.network.levels
        return np.array([min(level.capacity, total * passes[level.tier] * (1 + 1e-12)) for level in levels])

    @cached_property
    def site(self) -> Ints:
        """[level]"""
        return np.array([level.node for level in self.instance.network.levels], dtype=np.int64)

    @cached_property
    def is_central(self) -> Flags:
        """[level]"""
        return np.array([level.tier == "central" for level in self.instance.network.levels], dtype=bool)

    @cached_property
    def allowed(self) -> Flags:
        """[level]"""
        return ~self.among(self.instance.parameters.closed)[self.site]

    @cached_property
    def forced(self) -> Flags:
        """[node]"""
        return self.among(self.instance.parameters.open)

    def among(self, names: tuple[str, ...]) -> Flags:
        return np.array(list(map(set(names).__contains__, self.instance.network.nodes)))

    @cached_property
    def clock(self) -> Clock | None:
        """None without `max_hours`."""
        return None if self.instance.parameters.max_hours is None else Clock(self.instance)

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
        parameters = self.instance.changed(max_hours=None).parameters
        return Costing(Instance(replace(self.instance.network, arc_limit=None, no_road=None), parameters))

    def access_links(self, side: int, node: Ints, hub: Ints) -> Links:
        """The links over which hubs collect (side 0) or deliver nodes."""
        parcels = np.zeros((2, len(self.sent), len(node)))
        parcels[side] = (self.received if side else self.sent)[:, node]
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
    def access_use(self) -> Floats:
        """[measure, side, node, hub]: the fewest trucks, and the least CO2."""
        return np.array([self._by_access(partial(self.haulage.trucks, figure=m), 0.0) for m in (TRUCKS, CO2)])

    @cached_property
    def dearest_choice(self) -> float:
        """At least what any one hub or link can cost."""
        network, volume = self.instance.network, self.sent.sum(axis=1)
        factor = max(map(self.instance.parameters.factor, LEGS))
        km = 0.0 if network.km is None else float(network.km.max())
        link = float(2 * factor * network.cost.max(axis=(1, 2)) @ volume)
        link += max(
            sum(float(((f.figures[MONEY] @ [1, km, km]) * (volume[f.commodity] / f.room + 1)).max()) for f in fleets)
            for fleets in self.haulage.fleets.values()
        )
        return max(link, float(self.fixed_cost.max(initial=0)))
