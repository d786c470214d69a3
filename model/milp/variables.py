"""The decisions of the formulation, and the quantities that follow from them linearly.

A node is allocated to a hub-parent pair, and not just to a hub. That tells at once which feeder link and which central
hub its parcels use, so that no product of variables is needed.
"""

from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.costing import Costing
from model.costing.hours import AccessPaths
from model.milp.algebra import join, sum_into, variable_or_none
from model.milp.blocks import Allocations, FeederShares, Transfers
from model.milp.flows import AccessLinks, access_links, backbone_links, feeder_links
from model.milp.lanes import Lanes, RouteShares, lane_links, lane_variables
from model.milp.links import LinkVariables
from model.milp.sources import sources_of
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import TOLERANCE
from model.state.domains import Domains


class Variables:
    """The variables of an instance, with one for each choice that the domains have left."""

    def __init__(self, costing: Costing, domains: Domains) -> None:
        self.costing = costing
        self.instance = costing.instance
        self.sources = sources_of(costing.streams.demand)

        # The hub-parent pairs, and their binaries y.
        self.hub, self.parent = np.nonzero(domains.parent)
        self.is_small = self.hub != self.parent
        self.centrals = self.hub[~self.is_small]
        self.open = cp.Variable(len(self.hub), name="open", boolean=True)

        # The levels, their binaries z, and the visits eta that are paid for at each, as a share of `most_handled`.
        self.levels = np.flatnonzero(domains.level)
        self.built = cp.Variable(len(self.levels), name="built", boolean=True)
        self.handled: Any = None
        if costing.handling_cost[self.levels].any():
            self.handled = cp.Variable(len(self.levels), name="handled", bounds=[0, 1])

        self.collect = self._allocations(domains.collect, domains.under[0], "collect")
        self.deliver = self.collect
        self.distinct_sides = [self.collect]
        if self.instance.parameters.allocation != "single":
            self.deliver = self._allocations(domains.deliver, domains.under[1], "deliver")
            self.distinct_sides.append(self.deliver)

        self.lanes: Lanes | None = None
        if self.instance.parameters.direct_lanes:
            self.lanes = lane_variables(costing, self.sources, self.hub, self.parent, self.collect, self.deliver)
        self.feeder_shares = self._feeder_shares()
        self.transfers = self._transfers()

    def _allocations(self, allowed_hubs: Flags, allowed_parents: Flags, name: str) -> Allocations:
        """Create the binaries of one side, from its domains [node, hub] and [node, central hub]."""
        node, hub_parent = np.nonzero(allowed_hubs[:, self.hub] & allowed_parents[:, self.parent])
        chosen = cp.Variable(len(node), name=name, boolean=True)
        return Allocations(node, hub_parent, self.hub[hub_parent], self.parent[hub_parent], chosen)

    def _feeder_shares(self) -> FeederShares:
        """Create the shares up and down. Without local sorting none is needed, and with lanes routes replace them."""
        sorts_locally = self.instance.parameters.local_sorting and self.lanes is None
        allocations = np.flatnonzero(self.is_small[self.collect.hub_parent_pair] & sorts_locally)
        source, position = join(self.sources.origin, self.collect.node[allocations])
        up = variable_or_none(len(source), "up", bounds=[0, 1])
        down = variable_or_none(len(source), "down", bounds=[0, 1])
        return FeederShares(source, allocations[position], up, down)

    def _transfers(self) -> Transfers:
        """Create the transfers. With one central hub none is needed, and with lanes routes replace them."""
        may_be_under = np.zeros((self.instance.size, self.instance.size), dtype=bool)  # [origin, central hub]
        if len(self.centrals) > 1 and self.instance.central_hubs[1] > 1 and self.lanes is None:
            may_be_under[self.collect.node, self.collect.parent] = True
        source, from_central = np.nonzero(may_be_under[self.sources.origin])
        source = np.repeat(source, len(self.centrals))
        from_central = np.repeat(from_central, len(self.centrals))
        to_central = np.resize(self.centrals, len(source))
        return Transfers(source, from_central, to_central, variable_or_none(len(source), "transfer", bounds=[0, 1]))

    @property
    def source_shares(self) -> list[tuple[Any, Ints]]:
        """Each vector of variables that are shares of a source, with the source of each entry."""
        blocks = [
            (self.feeder_shares.up, self.feeder_shares.source),
            (self.feeder_shares.down, self.feeder_shares.source),
            (self.transfers.share, self.transfers.source),
        ]
        if self.lanes is not None:
            blocks.append((self.lanes.routes.share, self.lanes.routes.source))
        return [(share, source) for share, source in blocks if share is not None]

    def access_paths(self, side: Allocations) -> AccessPaths:
        """Return the allocations of one side in the form from which delivery times are computed."""
        return AccessPaths(side.node, side.hub, side.parent)

    @cached_property
    def links_between_hubs(self) -> list[LinkVariables]:
        """The links between hubs, kind by kind."""
        if self.lanes is not None:
            return lane_links(self.costing, self.sources, self.parent, self.lanes.routes)
        links = []
        if self.is_small.any():
            links.append(
                feeder_links(
                    self.costing, self.sources, self.hub, self.parent, self.collect, self.deliver, self.feeder_shares
                )
            )
        if self.transfers.share is not None:
            links.append(backbone_links(self.costing, self.sources, self.transfers))
        return links

    @cached_property
    def access(self) -> AccessLinks | None:
        """The access links, if a cap can trade one type of truck for another. Otherwise their trucks are constants."""
        if not self.costing.caps_affect_truck_mix:
            return None
        return access_links(self.costing, self.collect, self.deliver)

    @property
    def all_links(self) -> list[LinkVariables]:
        """All links whose flows and trucks are variables."""
        if self.access is None:
            return self.links_between_hubs
        return [*self.links_between_hubs, self.access.links]

    def role(self, node: Ints, is_central: Flags | bool) -> Ints:
        """Return the position of each site and tier in vectors such as `load` and `visits`."""
        return np.ravel_multi_index((node, np.asarray(is_central, dtype=np.int64)), (self.instance.size, 2))

    @property
    def role_count(self) -> int:
        """The length of a vector that has an entry for each site and tier."""
        return 2 * self.instance.size

    @property
    def level_roles(self) -> Ints:
        """The site and tier of each level that is left."""
        return self.role(self.costing.site, self.costing.is_central)[self.levels]

    @property
    def hub_roles(self) -> Ints:
        """The site and tier of each hub-parent pair."""
        return self.role(self.hub, ~self.is_small)

    @cached_property
    def collected(self) -> Any:
        """The parcels that the hub of each site and tier collects."""
        sent = self.costing.parcels[0, self.collect.node]
        return sum_into(self.collect.chosen, self.hub_roles[self.collect.hub_parent_pair], self.role_count, sent)

    @cached_property
    def visits(self) -> Any:
        """The visits to the hub of each site and tier.

        They are what it collects, and what the arcs from other hubs bring:

            G[h, tau] = sum of D[i, j] x_col[i, s] + sum of n[c] F[c, a]  (5)
        """
        if self.lanes is not None:
            return self.collected + self._arrivals_by_route(self.lanes.routes)
        visits = self.collected
        for links in self.links_between_hubs:
            visits = visits + self._arrivals_by_link(links)
        return visits

    def _arrivals_by_link(self, links: LinkVariables) -> Any:
        """Count what feeder or backbone links bring to each site and tier. Their second end is always central."""
        heads = np.array([self.role(links.second, True), self.role(links.first, links.kind == "backbone")])
        role, parcels_a_unit = np.broadcast_arrays(heads[:, None], self.costing.streams.counted[:, None])
        return sum_into(links.parcels, role.ravel(), self.role_count, parcels_a_unit.ravel())

    def _arrivals_by_route(self, routes: RouteShares) -> Any:
        """Count what routes bring to each site and tier. Only the route tells the tier at the end of a direct lane."""
        arc, share = np.nonzero(routes.stops[1:] != routes.stops[:-1])
        role = self.role(routes.stops[arc + 1, share], routes.is_central[arc + 1, share])
        source = routes.source[share]
        parcels = self.sources.volume[source] * self.costing.streams.counted[self.sources.stream[source]]
        return sum_into(routes.share, role, self.role_count, parcels, at=share)

    @property
    def load(self) -> Any:
        """What counts against the capacity of the hub of each site and tier."""
        return self.visits if self.instance.parameters.capacity_counts == "all" else self.collected

    @cached_property
    def most_handled(self) -> Floats:
        """The most visits M that each level that is left can have."""
        if self.instance.parameters.capacity_counts == "all":
            return self.costing.capacity[self.levels] + TOLERANCE
        return self.costing.most_visits[self.levels]

    def _constant_access_total(self, figure: Floats) -> Any:
        """Sum a figure [side, node, hub] over the allocations. That is 0 if the access links have variables instead."""
        if self.access is not None:
            return 0
        sides = enumerate((self.collect, self.deliver))
        return sum(figure[position, side.node, side.hub] @ side.chosen for position, side in sides)

    def use(self, measure: int) -> Any:
        """Return the number of all trucks for the measure TRUCKS, or all their emissions for CO2."""
        # Starting from a constant makes this an expression even if no truck is a variable.
        on_links = sum((links.truck_total(measure) for links in self.all_links), cp.Constant(0))
        return on_links + self._constant_access_total(self.costing.access_use[measure])

    @cached_property
    def cost(self) -> Any:
        """The objective.

        It is the sum of the fixed, handling, access, routing and truck costs:

            Z = sum of (f z + g M eta) + sum of A x + sum of rho F + sum of C N  (6)
        """
        hubs = self.costing.fixed_cost[self.levels] @ self.built
        if self.handled is not None:
            hubs += (self.costing.handling_cost[self.levels] * self.most_handled) @ self.handled
        access = self._constant_access_total(self.costing.access_cost)
        return hubs + access + sum(links.cost(self.costing) for links in self.all_links)
