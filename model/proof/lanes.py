"""The proof with direct lanes: branch on central sites, then on which other sites have hubs, down to small MILPs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from model.bound.lanes import LanePrices, LaneRelaxation, SharedLaneRelaxation
from model.milp.formulation import milp_size
from model.problem.design import Layout
from model.proof.best_first import BestFirstTree, TreeNode
from model.proof.branching import by_hub, by_site
from model.proof.stalling import on_return
from model.state.domains import Domains
from model.state.rules import propagate


def _split(domains: Domains, relaxation: LaneRelaxation) -> list[Domains]:
    """Closing a central site makes ways dearer, and opening it costs, so those come first. The busiest says most."""
    served = relaxation.by_site()
    if len(sites := np.flatnonzero(domains.central & ~domains.sure_central)):
        parcels = served[sites] @ relaxation.shared_relaxation.costing.parcels[0, :-1]
        return by_site(domains, int(sites[parcels.argmax()]))
    if len(sites := np.flatnonzero(domains.small & ~domains.must_open)):
        return by_hub(domains, int(sites[np.abs(served.diagonal()[sites] - 0.5).argmin()]))
    return []


class LaneTree(BestFirstTree[LanePrices]):
    """The branch and bound for studies with direct lanes."""

    def _set_up_root(self, layout: Layout | None) -> LanePrices:
        prices, domains = self.search.priced_caps, self.search.domains
        self.shared = SharedLaneRelaxation(
            prices.costing, domains, prices.data.cost_cap, prices.lagrangian_constant, self.incumbent.tuning.bound
        )
        return self.shared.first_dual(layout)

    def _visit(self, tree_node: TreeNode[LanePrices]) -> Iterator[TreeNode[LanePrices]]:
        costing, domains = self.incumbent.costing, tree_node.domains
        relaxation = LaneRelaxation(self.shared, domains, tree_node.dual, min(tree_node.age, self._tuning.most_age))
        stalling = self._tuning.stalling
        patience = on_return(stalling.lane_child, tree_node.visits, stalling) if tree_node.age else stalling.root
        self._ascend(relaxation, tree_node, patience)
        bound, size = max(tree_node.bound, relaxation.bound), milp_size(costing, domains)
        tree_node = replace(tree_node, bound=bound, dual=relaxation.lane_prices, age=tree_node.age + relaxation.rounds)
        if bound >= self._cutoff or self._is_over():
            yield tree_node
        elif size > self._tuning.small_lane_mip and (children := _split(domains, relaxation)):
            yield from (replace(tree_node, domains=propagate(costing, child), visits=0) for child in children)
        else:
            if size <= self._tuning.large_lane_mip:
                bound = max(bound, self._solve_sub_mip(tree_node))
            yield replace(tree_node, bound=bound, visits=tree_node.visits + 1)
