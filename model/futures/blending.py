"""One scenario that stands for all, whose solution suggests a network for them.

This is the expected-value problem of stochastic programming. Its hubs are made smaller, to leave room for the peaks
that a mean hides. Throughout, `shares` [scenario] are the scenarios' weights in the mean, and sum to 1.
"""

from collections.abc import Sequence

import numpy as np

from model.costing.costing import Costing
from model.costing.traffic import hub_loads, traffic
from model.problem.arrays import Floats
from model.problem.design import Layout
from model.problem.instance import Instance

_AVERAGED = ("demand_scale", "fixed_cost_scale", "co2_price", "collect_factor", "trunk_factor", "deliver_factor")
_AVERAGED_BY_NODE = ("origin_scale", "destination_scale")


def mean_parameters(instances: Sequence[Instance], shares: Floats) -> dict[str, object]:
    """The weighted mean of each parameter that sets volumes or prices."""
    nodes = instances[0].dataset.nodes
    means: dict[str, object] = {}
    for name in _AVERAGED:
        means[name] = shares @ [getattr(instance.parameters, name) for instance in instances]
    for name in _AVERAGED_BY_NODE:
        scales = [[getattr(instance.parameters, name).get(node, 1.0) for node in nodes] for instance in instances]
        means[name] = dict(zip(nodes, (shares @ scales).tolist(), strict=True))
    return means


def peak_ratios(instances: Sequence[Instance], shares: Floats, layout: Layout | None, largest: float) -> Floats:
    """[node]: the highest load of its hub in any scenario over that hub's mean load, between 1 and `largest`.

    Without a layout, every node gets the highest total volume over the mean total volume.
    """
    if layout is None:
        volumes = np.array([instance.demand.sum() for instance in instances])
        return np.full(instances[0].size, volumes.max() / (shares @ volumes or 1))
    costings = map(Costing, instances)
    loads = np.array([hub_loads(costing, layout, traffic(costing, layout))[0] for costing in costings])
    ratio_by_hub = loads.max(axis=0) / np.maximum(shares @ loads, 1e-300)
    return np.asarray(ratio_by_hub[list(layout.collect_hub)].clip(1, largest))
