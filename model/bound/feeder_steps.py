"""A feeder's trucks as a step cost function of one load.

One load determines all of its trucks under single allocation, with one type of truck, if the commodities keep one mix
and the feeder makes round trips or carries as much back as there. See "Whole trucks on feeders" in docs/formulation.md.
"""

import numpy as np

from model.bound.arrays import FeederSteps, StreamTotals
from model.costing.trucks import MONEY
from model.kernels.data import COLLECT, DELIVER, DOWN, ROOM, UP, KernelData
from model.problem.arrays import Floats

_LEAST_DETERMINED = 0.99  # the share of every stream's load that the one load must account for
_MOST_STEPS = 64  # which sizes the kernels' arrays
_SAME_END = 1e-7  # steps whose ends are within this share of a truck are merged
_ROUNDING = 1e-9


def feeder_steps_of(data: KernelData, totals: StreamTotals) -> FeederSteps:
    """Return the step function that all feeders share. It has no steps if one load does not determine the trucks."""
    nodes = len(data.must_open)
    balance = _balance(data)
    types = data.truck_type_count[[UP, DOWN]]
    # [up | down, stream]: the least share of the load that these trucks carry. Round trips all count as going up.
    by_direction = [1.0, 0.0] if data.round_trips else [balance, balance]
    shares = np.where(types > 0, np.outer(by_direction, totals.least_share), 0.0)
    directions_held = balance + 1 if data.counts_transit else balance
    parcels_per_load = float(totals.least_share @ data.counted) * directions_held * (1 - _ROUNDING)

    is_suited = data.single_allocation and not data.lanes and types.max() == 1
    if not is_suited or shares[0].sum() < _LEAST_DETERMINED or parcels_per_load <= 0:
        return FeederSteps(np.zeros(0), np.zeros((0, 2, data.streams)), np.zeros(nodes), 1.0)
    most_load, paid_room = _steps(data, shares)
    return FeederSteps(most_load, paid_room, _least_load(data, totals), parcels_per_load)


def _balance(data: KernelData) -> float:
    """Return a share such that any feeder's load one way is at least that share of its load the other way."""
    nodes = len(data.must_open)
    sent, received = data.flow.reshape(2, nodes, nodes, -1).sum(axis=3) * (1 - np.eye(nodes))
    return float((received[sent > 0] / sent[sent > 0]).min(initial=1.0)) * (1 - _ROUNDING)


def _steps(data: KernelData, shares: Floats) -> tuple[Floats, Floats]:
    """Return where each step ends, and the room that is paid for on it, [step, up | down, stream]."""
    room = data.fleet[MONEY, [UP, DOWN], :, 0, ROOM]
    runs = shares > 0
    # [truck, fleet that runs]: past each of these loads, the fleet needs one more truck.
    edges = (np.outer(np.arange(_MOST_STEPS), room[runs]) + data.tolerance) / shares[runs] * (1 + _ROUNDING)
    ends = np.sort(edges[edges <= edges[-1].min()])
    is_distinct = np.append(np.diff(ends) > _SAME_END * room[runs].min(), True)
    ends = ends[is_distinct][:_MOST_STEPS]
    paid_room = np.zeros((len(ends), *room.shape))
    paid_room[1:, runs] = (edges <= ends[:-1, None, None]).sum(axis=1) * room[runs]
    return ends, paid_room


def _least_load(data: KernelData, totals: StreamTotals) -> Floats:
    """Return the least load of each hub's feeder: half of what its own node cannot exchange within the cluster."""
    nodes = len(data.must_open)
    to_itself = data.flow[COLLECT].reshape(nodes, nodes, -1).sum(axis=2).diagonal()
    both_ways = totals.volume[COLLECT] + totals.volume[DELIVER] - to_itself - totals.most_local[0]
    return np.asarray(both_ways / 2 * (1 - _ROUNDING) - data.tolerance)
