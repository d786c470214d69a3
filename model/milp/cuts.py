"""Inequalities that every design meets and that a fractional solution breaks, as rows with row @ x <= 0."""

from typing import Any

import numpy as np
from scipy import sparse

from model.kernels.backbone import backbone_rates, kinds_of
from model.kernels.transport import pair_prices
from model.milp.algebra import matches
from model.milp.formulation import Formulation
from model.problem.arrays import Floats

_WORTHWHILE = 1e-4  # a cut that is broken by less does not move the bound
_EXACT_SHARES = 4096  # steps to which shares are rounded
_SPREAD = 1e4  # of the rates in one cut, beyond their lower quartile; more, and the small ones would be lost


def local_traffic(formulation: Formulation, values: Floats) -> Any:
    """collected here - up <= sum over destinations of their share x min(collected here, destination delivered here)

    A cut takes for each destination whichever of the two is smaller now.
    """
    v, width = formulation.variables, len(values)
    if v.feeding.up is None:
        return sparse.csr_array((0, width))
    up, collected = formulation.columns(v.feeding.up), formulation.columns(v.collect.chosen)[v.feeding.allocation]
    active = np.flatnonzero(values[collected] - values[up] > _WORTHWHILE)
    up, collected, own = up[active], collected[active], np.arange(len(active))
    row, at = matches(v.collect.station[v.feeding.allocation[active]], v.deliver.station)
    share = v.sources.share[v.feeding.source[active][row], v.deliver.node[at]]
    delivered = formulation.columns(v.deliver.chosen)[at]
    smaller = np.where(values[delivered] < values[collected[row]], delivered, collected[row])
    entries = np.concatenate([np.ones(len(own)), -np.ones(len(own)), -share])
    where = np.concatenate([own, own, row]), np.concatenate([collected, up, smaller])
    cuts = sparse.csr_array((entries, where), (len(active), width))
    return cuts[cuts @ values > _WORTHWHILE]


def backbone_cost(formulation: Formulation, values: Floats) -> Any:
    """The cost of a source's transfers >= its pairs' transport prices at the central hubs that they are under."""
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
        kinds.append(kinds_of(shares, _EXACT_SHARES, len(v.centrals) ** 2))
    (collect, origin, first), (deliver, destination, last), (leaving, arriving) = *sides, kinds
    blocks = []
    for stream, rate in enumerate(backbone_rates(v.costing, v.centrals, np.inf)):
        # Any rates give a valid cut.
        rate = np.minimum(rate, _SPREAD * np.quantile(rate[rate > 0], 0.25, method="lower")) if rate.any() else rate
        rate = rate / (rate.max() or 1)
        u, w = pair_prices(rate, leaving.shares, arriving.shares)
        sources = np.flatnonzero(v.sources.stream == stream)
        share, kind = v.sources.share[sources], leaving.of[v.sources.origin[sources]]
        own = np.einsum("ib,ibh->ih", share @ (arriving.of[:, None] == np.arange(u.shape[1])), u[kind])
        row, at = matches(v.sources.origin[sources], origin)
        others = sparse.coo_array(share[:, destination] * w[kind[:, None], arriving.of[destination], last])
        here = np.isin(transfers.source, sources)
        paid = rate[tuple(np.searchsorted(v.centrals, end[here]) for end in (transfers.first, transfers.last))]
        entries = np.concatenate([own[row, first[at]], others.data, -paid])
        rows = np.concatenate([row, others.row, np.searchsorted(sources, transfers.source[here])])
        columns = np.concatenate([collect[at], deliver[others.col], formulation.columns(transfers.share)[here]])
        blocks.append(sparse.csr_array((entries, (rows, columns)), (len(sources), width)))
    cuts = sparse.vstack(blocks, format="csr")
    return cuts[cuts @ values > _WORTHWHILE / 10]  # the rates are scaled by the longest link, and most are shorter
