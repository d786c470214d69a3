"""The constraints of the MILP, with one function for each rule under the name that docs and messages use.

The formulas have the numbers and the symbols of docs/formulation.md. Where a formula has a plain x, it holds for both
sides, x_col and x_del.
"""

from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.trucks import CO2, MONEY, TRUCKS
from model.milp.algebra import join, sum_into
from model.milp.lateness import all_conflicts, late_parcels
from model.milp.variables import Variables
from model.problem.instance import TOLERANCE

Constraints = Iterator[Any]
Rule = Callable[[Variables], Constraints]


def hub_count(variables: Variables) -> Constraints:
    """Keep the number of hubs of each tier within its range.

    The sum is over the hub-parent pairs of that tier:

        H_min[tau] <= sum of y[s] <= H_max[tau]  (7)
    """
    instance = variables.instance
    tier = np.where(variables.is_small, 0, 1)
    counts = sum_into(variables.open, tier, 2)
    least, most = np.array([instance.small_hubs, instance.central_hubs]).T
    yield counts >= least
    yield counts <= np.minimum(most, instance.size)


def allocation(variables: Variables) -> Constraints:
    """Serve each side of each node from one open hub-parent pair.

    A node that holds a hub is served by that hub:

        sum over s of x[i, s] = 1  (8)
        x[h(s), s] = y[s]  (9)
        x[i, s] <= y[s]  (10)
    """
    for side in variables.distinct_sides:
        yield sum_into(side.chosen, side.node, variables.instance.size) == 1
        is_own = side.node == side.hub
        yield side.chosen[is_own] == variables.open[side.hub_parent_pair[is_own]]
        if not is_own.all():
            yield side.chosen[~is_own] <= variables.open[side.hub_parent_pair[~is_own]]


def one_hub_per_site(variables: Variables) -> Constraints:
    """Build one level for each open hub. `allocation` already lets a site open only one hub-parent pair.

    Both sums are over one site and tier:

        sum of z[l] = sum of y[s]  (11)
    """
    levels_built = sum_into(variables.built, variables.level_roles, variables.role_count)
    yield levels_built == sum_into(variables.open, variables.hub_roles, variables.role_count)


def parent(variables: Variables) -> Constraints:
    """Put a node under a central hub only if that hub is open.

    A small hub serves its own node, so this covers "open only under an open parent", and is tighter:

        sum of x[i, s] over the pairs s with the parent p <= Y[p]  (12)
    """
    if not variables.is_small.any():
        return
    node_count = variables.instance.size
    central_pairs = np.flatnonzero(~variables.is_small)
    for side in variables.distinct_sides:
        keys, row = np.unique(side.node * node_count + side.parent, return_inverse=True)
        central_pair = central_pairs[np.searchsorted(variables.centrals, keys % node_count)]
        yield sum_into(side.chosen, row, len(keys)) <= variables.open[central_pair]


def flow(variables: Variables) -> Constraints:
    """Make every parcel follow its whole route."""
    yield from feeder_flow(variables)
    yield from backbone_flow(variables)
    yield from route_flow(variables)


def feeder_flow(variables: Variables) -> Constraints:
    """Conserve the flow of each source at each small hub where it may turn round.

    One of the two shares is 0 in a design. A solver gains nothing by raising both, because more traffic never costs
    less and never mends a limit:

        u_up[o, s] - u_down[o, s] = x_col[i(o), s] - sum over j of pi[o, j] x_del[j, s]  (13)
    """
    shares = variables.feeder_shares
    if shares.up is None:
        return
    collect, deliver = variables.collect, variables.deliver
    row, delivery = join(collect.hub_parent_pair[shares.allocation], deliver.hub_parent_pair)
    destination_share = variables.sources.share[shares.source[row], deliver.node[delivery]]
    delivered = sum_into(deliver.chosen, row, shares.up.size, destination_share, at=delivery)
    yield shares.up - shares.down == collect.chosen[shares.allocation] - delivered


def backbone_flow(variables: Variables) -> Constraints:
    """Start each source's transfers at the central hub above its origin, and end them above its destinations.

    X says whether a node is under a central hub:

        X[i, p] = sum of x[i, s] over the pairs s with the parent p  (14)
        sum over q of t[o, p, q] = X_col[i(o), p]  (15)
        sum over p of t[o, p, q] = sum over j of pi[o, j] X_del[j, q]  (16)
    """
    if variables.transfers.share is not None:
        yield from _transfers_start(variables)
        yield from _transfers_end(variables)


def _transfers_start(variables: Variables) -> Constraints:
    transfers = variables.transfers
    collect = variables.collect
    node_count = variables.instance.size
    keys, transfer_row = np.unique(transfers.source * node_count + transfers.from_central, return_inverse=True)
    source, central = np.divmod(keys, node_count)
    origin = variables.sources.origin[source]
    row, collection = join(origin * node_count + central, collect.node * node_count + collect.parent)
    yield sum_into(transfers.share, transfer_row, len(keys)) == sum_into(collect.chosen, row, len(keys), at=collection)


def _transfers_end(variables: Variables) -> Constraints:
    transfers = variables.transfers
    deliver = variables.deliver
    node_count = variables.instance.size

    # A variable for "delivered under this central hub" keeps the rows below short when hubs are many.
    under_keys, under_row = np.unique(deliver.node * node_count + deliver.parent, return_inverse=True)
    under_node, under_central = np.divmod(under_keys, node_count)
    under = deliver.chosen
    if variables.is_small.any():
        under = cp.Variable(len(under_keys), name="under", bounds=[0, 1])
        yield under == sum_into(deliver.chosen, under_row, len(under_keys))

    keys, transfer_row = np.unique(transfers.source * node_count + transfers.to_central, return_inverse=True)
    source, central = np.divmod(keys, node_count)
    row, entry = join(central, under_central)
    destination_share = variables.sources.share[source[row], under_node[entry]]
    yield sum_into(transfers.share, transfer_row, len(keys)) == sum_into(
        under, row, len(keys), destination_share, at=entry
    )


def route_flow(variables: Variables) -> Constraints:
    """With direct lanes, start each source's routes where it is collected, and end them where it is delivered.

    For each source o and each hub-parent pair s:

        sum of psi[o, r] over the routes from s = x_col[i(o), s]  (17)
        sum of psi[o, r] over the routes to s = sum over j of pi[o, j] x_del[j, s]  (18)
    """
    if variables.lanes is None or variables.lanes.routes.share is None:
        return
    routes = variables.lanes.routes
    sources = variables.sources
    collect, deliver = variables.collect, variables.deliver
    pair_count = len(variables.hub)

    source, collection = join(sources.origin, collect.node)
    keys = source * pair_count + collect.hub_parent_pair[collection]
    route_row = np.searchsorted(keys, routes.source * pair_count + routes.start)
    yield sum_into(routes.share, route_row, len(keys)) == collect.chosen[collection]

    source, delivery = np.nonzero(sources.share[:, deliver.node])
    keys, row = np.unique(source * pair_count + deliver.hub_parent_pair[delivery], return_inverse=True)
    delivered = sum_into(deliver.chosen, row, len(keys), sources.share[source, deliver.node[delivery]], at=delivery)
    route_row = np.searchsorted(keys, routes.source * pair_count + routes.end)
    yield sum_into(routes.share, route_row, len(keys)) == delivered


def direct_lanes(variables: Variables) -> Constraints:
    """Choose one way for each ordered pair of hubs, and let no source take another.

    For each two hubs h and k:

        sum over w of omega[h, k, w] = 1  (19)
        sum of psi[o, r] over the routes from h to k by the way w <= omega[h, k, w]  (20)
    """
    if variables.lanes is None:
        return
    ways = variables.lanes.ways
    routes = variables.lanes.routes
    keys, row = np.unique(ways.from_hub * variables.instance.size + ways.to_hub, return_inverse=True)
    yield sum_into(ways.chosen, row, len(keys)) == 1
    if routes.share is not None:
        keys, row = np.unique(routes.source * ways.chosen.size + routes.way, return_inverse=True)
        yield sum_into(routes.share, row, len(keys)) <= ways.chosen[keys % ways.chosen.size]


def arc_limit(variables: Variables) -> Constraints:
    """Keep the flow on each arc between hubs within its limit.

    An allocation that would break the limit of an access arc is not in the domains, and needs no row:

        F[c, a] <= U[c, a]  (21)
    """
    volume = variables.costing.sent.sum(axis=1)  # [stream]
    for links in variables.links_between_hubs:
        limit = variables.costing.link_costs.limit(links.first, links.second)
        can_bind = (limit < volume[:, None]).ravel()
        if can_bind.any():
            yield links.parcels[can_bind] <= limit.ravel()[can_bind] + TOLERANCE


def hub_capacity(variables: Variables) -> Constraints:
    """Keep each hub's load within the capacity of the level that is built.

    The sum is over the levels of one site and tier:

        Lambda[h, tau] <= sum of Q[l] z[l]  (22)
    """
    capacity = variables.costing.capacity[variables.levels] + TOLERANCE
    yield variables.load <= sum_into(variables.built, variables.level_roles, variables.role_count, capacity)


def handling(variables: Variables) -> Constraints:
    """Pay for every visit to a hub, at the level that is built.

    The sum is over the levels of one site and tier:

        G[h, tau] <= sum of M[l] eta[l]  (23)
        eta[l] <= z[l]  (24)
    """
    if variables.handled is None:
        return
    paid_visits = sum_into(variables.handled, variables.level_roles, variables.role_count, variables.most_handled)
    yield variables.visits <= paid_visits
    yield variables.handled <= variables.built


def trucks(variables: Variables) -> Constraints:
    """Run enough trucks to hold each flow. Access trucks that are constants are in the access cost instead.

    This holds for each arc a of a haul b, so a round trip gives its capacity in both directions:

        F[c(b), a] <= sum over v of K[b, v] N[b, v]  (25)
    """
    for links in variables.all_links:
        if links.trucks is not None:
            yield links.trucks.overload <= TOLERANCE
    yield from whole_access_trucks(variables)


def whole_access_trucks(variables: Variables) -> Constraints:
    """Make an access link that is used count for at least the cost, the trucks and the CO2 that whole trucks need.

    Every design meets this anyway, but the linear relaxation would run fractions of trucks:

        e[i, h] * sum of x[i, s] over the pairs s of the hub h <= sum of E[b, v] N[b, v] on that link  (26)
    """
    access = variables.access
    if access is None or access.links.trucks is None:
        return
    costing = variables.costing
    links = access.links
    link_trucks = access.links.trucks
    row_count = access.used.size
    truck_row = link_trucks.direction * len(links.first) + link_trucks.link
    loaded_links = [costing.access_links(side, links.first, links.second) for side in range(2)]
    for figure in (MONEY, TRUCKS, CO2):
        least = np.concatenate([costing.link_costs.trucks(loaded, figure) for loaded in loaded_links])
        counted = sum_into(link_trucks.count, truck_row, row_count, link_trucks.trips[figure])
        yield sum_into(access.used, np.arange(row_count), row_count, least) <= counted


def max_hours(variables: Variables) -> Constraints:
    """Where all parcels must be on time, forbid every combination of choices that makes some late.

    For the sum of each conflict:

        Delta <= 1  (30)
    """
    delivery_times = variables.costing.delivery_times
    if delivery_times is None or delivery_times.by_share:
        return
    conflicts = all_conflicts(variables, delivery_times)
    if conflicts.sums is not None:
        yield conflicts.sums <= 1


def min_on_time(variables: Variables) -> Constraints:
    """Where only a share of the parcels must be on time, limit the late ones.

    Both sums are over all origins and destinations:

        sum of D[i, j] zeta[i, j] <= (1 - alpha) * sum of D[i, j]  (32)
    """
    delivery_times = variables.costing.delivery_times
    if delivery_times is None or not delivery_times.by_share:
        return
    parcels, marking_rows = late_parcels(variables, delivery_times)
    if marking_rows:
        yield from marking_rows
        yield parcels <= delivery_times.may_be_late


def max_co2_kg(variables: Variables) -> Constraints:
    """Keep the CO2 of all trucks within its cap.

    With the kg of CO2 as the measure:

        sum of E[b, v] N[b, v] + sum of e[i, h(s)] x[i, s] <= Omega  (27)
    """
    yield from _within_cap(variables, CO2)


def max_trucks(variables: Variables) -> Constraints:
    """Keep the number of all trucks within its cap.

    With trucks as the measure:

        sum of E[b, v] N[b, v] + sum of e[i, h(s)] x[i, s] <= Omega  (27)
    """
    yield from _within_cap(variables, TRUCKS)


def _within_cap(variables: Variables, measure: int) -> Constraints:
    cap = variables.costing.caps[measure]
    if cap < np.inf:
        yield variables.use(measure) <= cap


# `forced_site`, `built` and `max_access_km` need no row, because they only remove choices from the domains.
RULES: tuple[Rule, ...] = (
    hub_count,
    allocation,
    one_hub_per_site,
    parent,
    flow,
    direct_lanes,
    arc_limit,
    hub_capacity,
    handling,
    trucks,
    max_hours,
    min_on_time,
    max_co2_kg,
    max_trucks,
)
