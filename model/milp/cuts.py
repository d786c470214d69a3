"""Cuts: inequalities that every design meets, and that a solution of the linear relaxation breaks.

Each public function is a separator. It takes such a solution as `values` [column], and returns the cuts that it
violates as a sparse matrix [cut, column] with `row @ x <= 0`. "Cuts" in docs/formulation.md says why they are valid.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from model.kernels.backbone import Kinds, backbone_rates, kinds_of
from model.kernels.transport import pair_prices
from model.milp.algebra import join
from model.milp.blocks import Allocations
from model.milp.formulation import Formulation
from model.problem.arrays import Floats, Ints
from model.tuning.milp import CutParameters

Separator = Callable[[Formulation, Floats, CutParameters], Any]


@dataclass(frozen=True, eq=False)
class _Terms:
    """Some entries of a sparse matrix of cuts."""

    row: Ints
    column: Ints
    coefficient: Floats


def _as_matrix(terms: list[_Terms], row_count: int, column_count: int) -> Any:
    """Assemble the cuts. Terms in the same place are added up."""
    rows = np.concatenate([part.row for part in terms])
    columns = np.concatenate([part.column for part in terms])
    coefficients = np.concatenate([part.coefficient for part in terms])
    return sparse.csr_array((coefficients, (rows, columns)), (row_count, column_count))


def local_traffic(formulation: Formulation, values: Floats, parameters: CutParameters) -> Any:
    """Separate the cuts that limit how much of a source turns round at a small hub.

    To be linear, a cut takes from each minimum the argument that is smaller in `values`:

        x_col[i(o), s] - u_up[o, s] <= sum over j of pi[o, j] min(x_col[i(o), s], x_del[j, s])  (33)
    """
    variables = formulation.variables
    shares = variables.feeder_shares
    if shares.up is None:
        return sparse.csr_array((0, len(values)))
    collect, deliver = variables.collect, variables.deliver
    up_column = formulation.columns(shares.up)
    collect_column = formulation.columns(collect.chosen)[shares.allocation]

    # The right side is never negative, so a cut can be violated only where something turns round.
    candidates = np.flatnonzero(values[collect_column] - values[up_column] > parameters.local_traffic_violation)
    up_column = up_column[candidates]
    collect_column = collect_column[candidates]

    row, delivery = join(collect.hub_parent_pair[shares.allocation[candidates]], deliver.hub_parent_pair)
    destination_share = variables.sources.share[shares.source[candidates][row], deliver.node[delivery]]
    deliver_column = formulation.columns(deliver.chosen)[delivery]
    smaller_column = np.where(values[deliver_column] < values[collect_column[row]], deliver_column, collect_column[row])

    each_cut = np.arange(len(candidates))
    ones = np.ones(len(candidates))
    terms = [
        _Terms(each_cut, collect_column, ones),
        _Terms(each_cut, up_column, -ones),
        _Terms(row, smaller_column, -destination_share),
    ]
    cuts = _as_matrix(terms, len(candidates), len(values))
    return cuts[cuts @ values > parameters.local_traffic_violation]


@dataclass(frozen=True, eq=False)
class _FractionalSide:
    """The allocations of one side, and how a solution spreads their nodes over the central hubs."""

    column: Ints  # [allocation]
    node: Ints  # [allocation]
    central: Ints  # [allocation]: the position of its parent among the central sites
    groups: Kinds  # the nodes that are spread alike, and so share their potentials


def backbone_cost(formulation: Formulation, values: Floats, parameters: CutParameters) -> Any:
    """Separate the Benders cuts that bound the cost of each source's transfers from below.

    The potentials phi are the duals of a transport problem between the origin's and the destination's shares of the
    central hubs in `values`. They meet phi_col[p] + phi_del[q] <= R[p, q] for all central hubs p and q:

        sum over j, p of pi[o, j] (phi_col[p] X_col[i(o), p] + phi_del[p] X_del[j, p]) <= sum of R t[o]  (35)
    """
    variables = formulation.variables
    if variables.transfers.share is None:
        return sparse.csr_array((0, len(values)))
    origins = _fractional_side(formulation, variables.collect, values, parameters)
    destinations = _fractional_side(formulation, variables.deliver, values, parameters)
    blocks = []
    for stream, rate in enumerate(backbone_rates(variables.costing, variables.centrals, np.inf)):
        scaled_rate = _well_scaled(rate, parameters.rate_spread)
        blocks.append(_backbone_cuts_of_stream(formulation, stream, scaled_rate, origins, destinations))
    cuts = sparse.vstack(blocks, format="csr")
    return cuts[cuts @ values > parameters.backbone_violation]


def _fractional_side(
    formulation: Formulation, side: Allocations, values: Floats, parameters: CutParameters
) -> _FractionalSide:
    centrals = formulation.variables.centrals
    column = formulation.columns(side.chosen)
    central = np.searchsorted(centrals, side.parent)
    under = np.zeros((formulation.variables.instance.size, len(centrals)))
    np.add.at(under, (side.node, central), np.maximum(values[column], 0))
    kinds = kinds_of(under, parameters.share_steps, parameters.kinds.most_kinds(len(centrals) ** 2))
    return _FractionalSide(column, side.node, central, kinds)


def _well_scaled(rate: Floats, spread: float) -> Floats:
    """Cap the rates at `spread` times their lower quartile, and scale them to 1 at most. Any rates give a valid cut."""
    if not rate.any():
        return rate
    capped = np.minimum(rate, spread * np.quantile(rate[rate > 0], 0.25, method="lower"))
    return np.asarray(capped / capped.max())


def _backbone_cuts_of_stream(
    formulation: Formulation, stream: int, rate: Floats, origins: _FractionalSide, destinations: _FractionalSide
) -> Any:
    """Build the cut of each source of one stream, violated or not. `rate` is [central hub, central hub]."""
    variables = formulation.variables
    sources = np.flatnonzero(variables.sources.stream == stream)
    origin = variables.sources.origin[sources]
    share = variables.sources.share[sources]  # [cut, destination]
    origin_group = origins.groups.kind_of[origin]  # [cut]
    destination_group = destinations.groups.kind_of  # [node]
    # Both are [origin's group, destination's group, central hub].
    collect_potential, deliver_potential = pair_prices(rate, origins.groups.shares, destinations.groups.shares)

    # Each allocation that collects the origin has the potentials for all destinations, weighted by their shares.
    is_in_group = destination_group[:, None] == np.arange(collect_potential.shape[1])  # [node, group]
    mean_potential = np.einsum("cg,cgh->ch", share @ is_in_group, collect_potential[origin_group])  # [cut, central hub]
    row, collection = join(origin, origins.node)
    collect_terms = _Terms(row, origins.column[collection], mean_potential[row, origins.central[collection]])

    # Each allocation that delivers has the potential of its own node, weighted by that node's share.
    potential = deliver_potential[origin_group[:, None], destination_group[destinations.node], destinations.central]
    weighted = sparse.coo_array(share[:, destinations.node] * potential)  # [cut, allocation]
    deliver_terms = _Terms(weighted.row, destinations.column[weighted.col], weighted.data)

    transfers = variables.transfers
    is_of_stream = np.isin(transfers.source, sources)
    tail = np.searchsorted(variables.centrals, transfers.from_central[is_of_stream])
    head = np.searchsorted(variables.centrals, transfers.to_central[is_of_stream])
    row = np.searchsorted(sources, transfers.source[is_of_stream])
    transfer_terms = _Terms(row, formulation.columns(transfers.share)[is_of_stream], -rate[tail, head])

    column_count = len(formulation.matrices.cost)
    return _as_matrix([collect_terms, deliver_terms, transfer_terms], len(sources), column_count)
