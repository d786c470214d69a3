"""The flows on feeder, backbone and access links, as linear expressions. `lanes` has those with direct lanes.

Every flow is a sum and never a difference, and no cost is negative. So nothing is lost by cancellation, and a
variable that would cost more than a known design can be dropped.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from model.costing.costing import Costing
from model.costing.links import BACK, THERE
from model.milp.algebra import sum_into
from model.milp.blocks import Allocations, FeederShares, Transfers
from model.milp.links import LinkVariables, flow_shape, links_with_trucks
from model.milp.sources import Sources
from model.problem.arrays import Ints


@dataclass(frozen=True, eq=False)
class AccessLinks:
    """The access links, for when their trucks are variables too."""

    links: LinkVariables
    used: Any  # [side, link], flattened: whether the link's hub serves that side of its node


def feeder_links(
    costing: Costing,
    sources: Sources,
    hub: Ints,
    parent: Ints,
    collect: Allocations,
    deliver: Allocations,
    shares: FeederShares,
) -> LinkVariables:
    """Build the feeder link of each small hub-parent pair s. `hub` and `parent` list all pairs.

    The first sum of each flow is over the sources that may turn round at s, and the second over the others:

        F[up] = sum of W[o] u_up[o, s] + sum of W[o] x_col[i(o), s]  (1)
        F[down] = sum of W[o] u_down[o, s] + sum of W[o] pi[o, j] x_del[j, s]  (2)
    """
    is_small = hub != parent
    link_count = int(is_small.sum())
    link_of = np.cumsum(is_small) - 1  # [hub-parent pair]; it means nothing for a central pair
    shape = flow_shape(costing, link_count)
    flow_count = math.prod(shape)

    share_link = link_of[collect.hub_parent_pair[shares.allocation]]
    never_turns = np.ones((link_count, costing.instance.size), dtype=bool)  # [link, origin]
    never_turns[share_link, sources.origin[shares.source]] = False
    # What cannot turn round at a hub is known from one allocation alone. Both are [stream, link, node].
    sure_up = np.where(never_turns, costing.sent[:, None], 0.0)
    sure_down = never_turns.astype(float) @ costing.streams.demand

    terms = []
    for direction, side, sure, share in ((THERE, collect, sure_up, shares.up), (BACK, deliver, sure_down, shares.down)):
        link = link_of[side.hub_parent_pair]
        volume = np.where(is_small[side.hub_parent_pair], sure[:, link, side.node], 0.0)  # [stream, allocation]
        stream, allocation = np.nonzero(volume)
        flow = np.ravel_multi_index((direction, stream, link[allocation]), shape)
        terms.append(sum_into(side.chosen, flow, flow_count, volume[stream, allocation], at=allocation))

        flow = np.ravel_multi_index((direction, sources.stream[shares.source], share_link), shape)
        terms.append(sum_into(share, flow, flow_count, sources.volume[shares.source]))
    return links_with_trucks(costing, "feeder", hub[is_small], parent[is_small], sum(terms))


def backbone_links(costing: Costing, sources: Sources, transfers: Transfers) -> LinkVariables:
    """Build the backbone links, each of which runs THERE from its lower-numbered site.

    A stream's flow is a sum over its sources o:

        F[p to q] = sum of W[o] t[o, p, q]  (3)
    """
    node_count = costing.instance.size
    crossing = np.flatnonzero(transfers.from_central != transfers.to_central)
    tail = transfers.from_central[crossing]
    head = transfers.to_central[crossing]
    source = transfers.source[crossing]
    link_keys, link = np.unique(np.minimum(tail, head) * node_count + np.maximum(tail, head), return_inverse=True)
    shape = flow_shape(costing, len(link_keys))
    direction = np.where(tail > head, BACK, THERE)
    flow = np.ravel_multi_index((direction, sources.stream[source], link), shape)
    parcels = sum_into(transfers.share, flow, math.prod(shape), sources.volume[source], at=crossing)
    first, second = np.divmod(link_keys, node_count)
    return links_with_trucks(costing, "backbone", first, second, parcels)


def access_links(costing: Costing, collect: Allocations, deliver: Allocations) -> AccessLinks | None:
    """Build the links from nodes to the hubs that may serve them, or return None if every node must serve itself.

    A link that is used carries all that its node sends, or all that it receives.
    """
    node_count = costing.instance.size
    sides = (collect, deliver)
    keys = [side.node * node_count + side.hub for side in sides]
    remote = [np.flatnonzero(side.node != side.hub) for side in sides]
    link_keys = np.union1d(keys[0][remote[0]], keys[1][remote[1]])
    link_count = len(link_keys)
    if link_count == 0:
        return None

    uses = []
    for position, side in enumerate(sides):
        link = np.searchsorted(link_keys, keys[position][remote[position]])
        uses.append(sum_into(side.chosen, position * link_count + link, 2 * link_count, at=remote[position]))
    used = sum(uses)

    node, hub = np.divmod(link_keys, node_count)
    volume = np.array([costing.sent, costing.received])[:, :, node]  # [side, stream, link]
    flow_side, _, flow_link = np.indices(volume.shape).reshape(3, -1)
    parcels = sum_into(used, np.arange(volume.size), volume.size, volume.ravel(), at=flow_side * link_count + flow_link)
    return AccessLinks(links_with_trucks(costing, "access", node, hub, parcels), used)
