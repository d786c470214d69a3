"""The proof with direct lanes: branch on central sites, then on which other sites have hubs, down to small MILPs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from model.bound.lanes import LanePrices, LaneRelaxation, LaneRelaxer
from model.milp.formulation import milp_size
from model.problem.design import Layout
from model.proof.branching import by_hub, by_site
from model.proof.patience import ROOT, Patience
from model.proof.tree import Branch, Tree
from model.state.domains import Domains
from model.state.rules import propagate

_SMALL_MILP = 12  # as in `milp_size`; such a branch goes to the MILP undivided
_LARGE_MILP = 600  # with more, the MILP would not reach the Lagrangian bound in time


def _split(domains: Domains, relaxation: LaneRelaxation) -> list[Domains]:
    """Closing a central site makes ways dearer, and opening it costs, so those come first. The busiest says most."""
    served = relaxation.by_site()
    if len(sites := np.flatnonzero(domains.central & ~domains.sure_central)):
        parcels = served[sites] @ relaxation.relaxer.costing.parcels[0, :-1]
        return by_site(domains, int(sites[parcels.argmax()]))
    if len(sites := np.flatnonzero(domains.small & ~domains.must_open)):
        return by_hub(domains, int(sites[np.abs(served.diagonal()[sites] - 0.5).argmin()]))
    return []


class LaneTree(Tree):
    def _first_prices(self, layout: Layout | None) -> LanePrices:
        prices, domains = self.search.surcharged, self.search.domains
        self.shared = LaneRelaxer(prices.costing, domains, prices.data.cost_cap, prices.rebate)
        return self.shared.first_prices(layout)

    def _visit(self, branch: Branch[LanePrices]) -> Iterator[Branch[LanePrices]]:
        costing, domains = self.incumbent.costing, branch.domains
        relaxation = LaneRelaxation(self.shared, domains, branch.prices, min(branch.age, 10))
        self._climb(relaxation, branch, Patience(0.03 / (1 + 3 * branch.visits), 5) if branch.age else ROOT)
        bound, size = max(branch.bound, relaxation.bound), milp_size(costing, domains)
        branch = replace(branch, bound=bound, prices=relaxation.lane_prices, age=branch.age + relaxation.rounds)
        if bound >= self._cutoff or self._is_over():
            yield branch
        elif size > _SMALL_MILP and (halves := _split(domains, relaxation)):
            yield from (replace(branch, domains=propagate(costing, half), visits=0) for half in halves)
        else:
            if size <= _LARGE_MILP:
                bound = max(bound, self._settle(domains, branch.visits))
            yield replace(branch, bound=bound, visits=branch.visits + 1)
