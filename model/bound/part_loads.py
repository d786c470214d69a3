"""What a backbone link's whole trucks cost beyond its price a unit, given the range of its load.

A link's *charge* is the share of a full truck's rate that its price holds. It is a multiplier: any charge is valid.
All arrays are [stream, hub, hub]. On a round trip, a link's load is the larger of its two.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.costing.costing import Costing
from model.costing.trucks import Fleet, cheapest_mix, most_held
from model.problem.arrays import Floats
from model.problem.instance import TOLERANCE

_MOST_CHARGE = 10.0  # that a narrow last step asks for
_SLIVER = 2e-14  # of a load: rounding in its sum, and well within what a limit allows for that


@dataclass(frozen=True, eq=False)
class LoadRange:
    least: Floats
    most: Floats


def load_ratios(costing: Costing) -> Floats:
    """[same | opposite direction, stream, other stream]: on any link, a load is at most so many times the other."""
    demand, parameters = costing.streams.demand, costing.instance.parameters
    single, ratios = parameters.allocation == "single", np.full((2, len(demand), len(demand)), np.inf)
    for way, own, other in np.ndindex(1 + single, *ratios.shape[1:]):
        crossing = (demand[own] > 0) & ~(np.eye(demand.shape[1], dtype=bool) & single)
        theirs = (demand[other].T if way else demand[other])[crossing]
        ratios[way, own, other] = (demand[own][crossing] / theirs).max(initial=0.0) if theirs.all() else np.inf
    return np.array([ratios.min(axis=0)] * 2) if parameters.round_trips else ratios


def halves(loads: LoadRange, ratios: Floats, stream: int, a: int, b: int, room: float) -> list[LoadRange]:
    """The loads that fit into so much room on a link, and those that do not; each with what follows for the others."""
    edge, least, most = most_held(room), loads.least.copy(), loads.most.copy()
    for own, link in zip(ratios, ((..., a, b), (..., b, a)), strict=True):
        most[link] = np.minimum(most[link], own[:, stream] * edge * (1 - _SLIVER))
        least[link] = np.maximum(least[link], edge * (1 + _SLIVER) / own[stream])
    return [LoadRange(loads.least, most), LoadRange(least, loads.most)]


@dataclass(frozen=True, eq=False)
class Steps:
    """The cost of each link's trucks is a staircase. Between its first step and its last, full trucks stand in."""

    full: Floats  # a unit's share of a full truck
    most: Floats
    first_cost: Floats  # of the least load
    first_end: Floats  # the load at which full trucks would cost as much
    last_cost: Floats  # of any load past `last_start`
    last_start: Floats

    def beyond(self, charge: Floats) -> Floats:
        """The least that the trucks cost more than is charged. That is at the end of a step."""
        price = charge * self.full
        first = self.first_cost - price * self.first_end
        later = np.minimum((self.full - price) * self.last_start, self.last_cost - price * self.most)
        return np.where(self.first_end < self.most, np.minimum(first, later), first) - 2 * TOLERANCE * self.full

    @cached_property
    def _last_charge(self) -> Floats:
        """From which on the last step is the cheapest."""
        rise = (self.last_cost - self.full * self.last_start) / (self.full * (self.most - self.last_start) + 1e-200)
        return np.asarray(np.clip(rise, 1, _MOST_CHARGE))

    def better(self, charge: Floats, load: Floats, pace: Floats) -> Floats:
        """A proximal step: the charge rises while the load is above that at which it has the trucks cheapest."""
        pace = pace / (np.maximum(load, self.first_end) + TOLERANCE)
        first, middle, last = (charge + pace * (load - end) for end in (self.first_end, self.last_start, self.most))
        return np.maximum(np.maximum(np.clip(first, 0, 1), np.minimum(middle, self._last_charge)), last)


def steps_of(loads: LoadRange, full: Floats, fleets: Sequence[tuple[Fleet, Floats]], cost_cap: float) -> Steps:
    """Each fleet comes with the cost of its trips, [hub, hub, type]. Mixed types have no last step."""
    most = loads.most
    first_cost, last_cost, last_start = 0 * most, full * most, most.copy()
    for fleet, trips in fleets:
        k, each = fleet.stream, trips.reshape(-1, len(fleet.room))
        first_cost[k].flat = (cheapest_mix(loads.least[k].ravel(), fleet.room, each) * each).sum(axis=1)
        if len(fleet.room) == 1:
            count = cheapest_mix(most[k].ravel(), fleet.room, each).reshape(most[k].shape)
            last_start[k] = np.clip((count - 1) * fleet.room[0] * (1 + 1e-12) + 2 * TOLERANCE, 0, most[k])
            last_cost[k] = np.maximum(np.minimum(count * trips[..., 0], cost_cap), last_cost[k])
    first_cost = np.minimum(first_cost, cost_cap)
    first_end = np.minimum(first_cost / (full + 1e-200), most)
    return Steps(full, most, first_cost, first_end, last_cost, np.maximum(last_start, first_end))
