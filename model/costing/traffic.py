"""What each link and each hub of a layout carries."""

from itertools import pairwise

import numpy as np

from model.costing.costing import Costing
from model.costing.links import Links
from model.costing.routes import USUAL, middle, skips_of
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB, Layout


def traffic(costing: Costing, layout: Layout) -> list[Links]:
    """Return the access, feeder, backbone and direct links of a layout, in that order, with what they carry."""
    hubs = np.flatnonzero(np.array(layout.parent) != NO_HUB)
    # From here on, a hub is known by its position in `hubs`.
    parent = np.searchsorted(hubs, np.array(layout.parent)[hubs])
    is_central = parent == np.arange(len(hubs))
    carried = _between_hubs(costing, layout, hubs, parent)

    def links(kind: str, first: Ints, second: Ints) -> Links:
        return Links(kind, hubs[first], hubs[second], np.array([carried[:, first, second], carried[:, second, first]]))

    small = np.flatnonzero(~is_central)
    one, other = np.triu_indices(len(hubs), 1)
    is_backbone = is_central[one] & is_central[other]
    is_feeder = (parent[one] == other) | (parent[other] == one)
    is_used = (carried[:, one, other] + carried[:, other, one]).any(axis=0)
    is_direct = is_used & ~is_backbone & ~is_feeder
    return [
        _access_links(costing, np.array(layout.collect_hub), np.array(layout.deliver_hub)),
        links("feeder", small, parent[small]),
        links("backbone", one[is_backbone], other[is_backbone]),
        links("direct", one[is_direct], other[is_direct]),
    ]


def hub_loads(costing: Costing, layout: Layout, all_links: list[Links]) -> tuple[Floats, Floats]:
    """Return the load that counts against each hub's capacity, and the visits that pay handling. Both are [node].

    A parcel visits its collect hub, and the hub at the end of each arc between hubs. `all_links` is from `traffic`.
    """
    collected = np.bincount(layout.collect_hub, costing.parcels[0], costing.instance.size).astype(float)
    visits = collected.copy()
    for links in all_links:
        if links.kind != "access":
            arrives_at = np.array([links.second, links.first])  # [THERE | BACK, link]
            np.add.at(visits, arrives_at, costing.streams.counted @ links.parcels)
    load = visits if costing.instance.parameters.capacity_counts == "all" else collected
    return load, visits


def _access_links(costing: Costing, collect_hub: Ints, deliver_hub: Ints) -> Links:
    """Return the links between nodes and their hubs. A node with two hubs has a link to each, loaded one way."""
    nodes = np.arange(len(collect_hub))
    is_split = collect_hub != deliver_hub
    first = np.append(nodes, nodes[is_split])
    second = np.append(collect_hub, deliver_hub[is_split])
    there = np.hstack([costing.sent, np.zeros_like(costing.sent[:, is_split])])
    back = np.hstack([np.where(is_split, 0.0, costing.received), costing.received[:, is_split]])
    is_apart = first != second
    return Links("access", first[is_apart], second[is_apart], np.array([there, back])[:, :, is_apart])


def _between_hubs(costing: Costing, layout: Layout, hubs: Ints, parent: Ints) -> Floats:
    """Return what each arc between hubs carries, [stream, from hub, to hub].

    Those axes, and `parent`, give hubs by their position in `hubs`.
    """
    collects = np.array(layout.collect_hub)[:, None] == hubs
    delivers = np.array(layout.deliver_hub)[:, None] == hubs
    flows = collects.T.astype(float) @ costing.streams.demand @ delivers  # [stream, collect hub, deliver hub]
    first, last = np.indices(flows.shape[1:])
    skips = skips_of(layout)[np.ix_(hubs, hubs)] if layout.shortcuts else USUAL
    stops = middle(first, parent[first], parent[last], last, skips, costing.instance.parameters.local_sorting)
    # Each flow takes three arcs. One that drops out runs from a hub to itself.
    arcs = np.concatenate([(start * len(hubs) + end).ravel() for start, end in pairwise((first, *stops, last))])
    return np.array([np.bincount(arcs, np.tile(flow.ravel(), 3), flow.size) for flow in flows]).reshape(flows.shape)
