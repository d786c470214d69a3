"""The steps of a feeder's trucks, where its commodities keep one mix and it carries as much back as there."""

import numpy as np

from model.bound.arrays import Stairs, Sums
from model.costing.trucks import MONEY
from model.kernels.data import COLLECT, DELIVER, DOWN, ROOM, UP, KernelData

_TOLD = 0.99  # the share of every load that one figure must tell
_MOST_STEPS = 64
_SAME = 1e-7  # tops so near each other are one
_ROUNDING = 1e-9


def _balance(data: KernelData) -> float:
    """The load one way is at least this share of that the other way."""
    size = len(data.must_open)
    sent, received = data.flow.reshape(2, size, size, -1).sum(axis=3) * (1 - np.eye(size))
    return float((received[sent > 0] / sent[sent > 0]).min(initial=1.0)) * (1 - _ROUNDING)


def stairs_of(data: KernelData, sums: Sums) -> Stairs:
    size, balance, types = len(data.must_open), _balance(data), data.types[[UP, DOWN]]
    shares = np.outer([1.0, 0.0] if data.round_trips else [balance] * 2, sums.least_share) * (types > 0)
    held = float(sums.least_share @ data.counted) * (balance + data.counts_transit) * (1 - _ROUNDING)
    if not data.single or data.lanes or types.max() != 1 or shares[0].sum() < _TOLD or held <= 0:
        return Stairs(np.zeros(0), np.zeros((0, 2, data.streams)), np.zeros(size), 1.0)
    room, run = data.fleet[MONEY, [UP, DOWN], :, 0, ROOM], shares > 0
    # Past each of these loads, one more truck is needed: [truck, kind].
    edges = (np.outer(np.arange(_MOST_STEPS), room[run]) + data.tolerance) / shares[run] * (1 + _ROUNDING)
    tops = np.sort(edges[edges <= edges[-1].min()])
    tops = tops[np.append(np.diff(tops) > _SAME * room[run].min(), True)][:_MOST_STEPS]
    paid = np.zeros((len(tops), *room.shape))
    paid[1:, run] = (edges <= tops[:-1, None, None]).sum(axis=1) * room[run]
    own = data.flow[COLLECT].reshape(size, size, -1).sum(axis=2).diagonal()
    least = (sums.volume[COLLECT] + sums.volume[DELIVER] - own - sums.local[0]) / 2 * (1 - _ROUNDING)
    return Stairs(tops, paid, least - data.tolerance, held)
