"""Inequalities that every design meets and that a fractional solution breaks, as rows with row @ x <= 0."""

from typing import Any

import numpy as np
from scipy import sparse

from model.kernels.backbone import backbone_rates, kinds_of, prices_at
from model.milp.formulation import Formulation
from model.milp.variables import matches
from model.problem.arrays import Floats


def local_traffic(formulation: Formulation, values: Floats) -> Any:
    """local share <= sum over destinations of their share x min(origin collected here, destination delivered here)

    A cut takes for each destination whichever of the two is smaller now.
    """
    v, width = formulation.variables, len(values)
    if v.local.share is None:
        return sparse.csr_array((0, width))
    own = formulation.columns(v.local.share)
    active = np.flatnonzero(values[own] > 1e-6)
    allocation, own = v.local.allocation[active], own[active]
    row, at = matches(v.collect.station[allocation], v.deliver.station)
    commodity, origin = v.local.commodity[active][row], v.collect.node[allocation][row]
    share = v.instance.demand[commodity, origin, v.deliver.node[at]] / v.costing.sent[commodity, origin]
    collected, delivered = (
        formulation.columns(v.collect.chosen)[allocation][row],
        formulation.columns(v.deliver.chosen)[at],
    )
    smaller = np.where(values[delivered] < values[collected], delivered, collected)
    shape = (len(active), width)
    cuts = sparse.csr_array((np.ones(len(own)), (np.arange(len(own)), own)), shape) - sparse.csr_array(
        (share, (row, smaller)), shape
    )
    return cuts[cuts @ values > 1e-4]


def backbone_cost(formulation: Formulation, values: Floats) -> Any:
    """The cost of an origin's transfers >= its pairs' transport prices at the central hubs that they are under."""
    v, width = formulation.variables, len(values)
    transfers, size = v.transfers, v.instance.size
    if transfers.share is None:
        return sparse.csr_array((0, width))
    sides, kinds = [], []
    for side in (v.collect, v.deliver):
        columns, slot = formulation.columns(side.chosen), np.searchsorted(v.centrals, v.parent[side.station])
        shares = np.zeros((size, len(v.centrals)))
        np.add.at(shares, (side.node, slot), np.maximum(values[columns], 0))
        sides.append((columns, side.node, slot))
        kinds.append(kinds_of(shares, 4096))
    (collect, origin, first), (deliver, destination, last), (leaving, arriving) = *sides, kinds
    blocks = []
    for commodity, rate in enumerate(backbone_rates(v.costing, v.centrals)):
        rate = rate / (rate.max() or 1)
        u, w = prices_at(rate, leaving, arriving)
        share = v.instance.demand[commodity] / np.maximum(v.costing.sent[commodity], 1e-300)[:, None]
        own = np.einsum("ib,ibh->ih", share @ (arriving.of[:, None] == np.arange(u.shape[1])), u[leaving.of])
        others = sparse.coo_array(share[:, destination] * w[leaving.of[:, None], arriving.of[destination], last])
        here = transfers.commodity == commodity
        paid = rate[
            np.searchsorted(v.centrals, transfers.first[here]), np.searchsorted(v.centrals, transfers.last[here])
        ]
        entries = np.concatenate([own[origin, first], others.data, -paid])
        rows = np.concatenate([origin, others.row, transfers.origin[here]])
        columns = np.concatenate([collect, deliver[others.col], formulation.columns(transfers.share)[here]])
        blocks.append(sparse.csr_array((entries, (rows, columns)), (size, width)))
    cuts = sparse.vstack(blocks, format="csr")
    return cuts[cuts @ values > 1e-5]
