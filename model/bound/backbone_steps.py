"""What a backbone link's whole trucks cost beyond its price for each unit, given a range for its load.

The trucks cost a step function g of the load F. With k the rate of a full truck, any *load multiplier* m >= 0 gives

    g(F) >= m k F + the minimum of g(M) - m k M over the loads M in the range

The first term goes into the link's rate, and the second is a constant of the bound. Arrays are [stream, hub, hub]. On a
round trip, a link's load is the larger of its two. See "Whole trucks on the backbone" in docs/formulation.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.costing.trucks import Fleet, cheapest_mix, most_held
from model.problem.arrays import Floats
from model.problem.instance import TOLERANCE

_SLIVER = 2e-14  # as a share of a load: the rounding in its sum, and well within what a limit allows for that
_SAME_WAY, _OPPOSITE_WAY = range(2)


@dataclass(frozen=True, eq=False)
class LoadRange:
    """The least and the most load of each link."""

    least: Floats
    most: Floats


def load_ratios(costing: Costing) -> Floats:
    """Return how many times another stream's load a stream's load can be, on any link.

    The axes are [same | opposite direction, stream, other stream]. If a ratio holds for the demand between every two
    nodes, it holds for any sum of that. For the opposite direction this needs single allocation.
    """
    demand = costing.streams.demand
    parameters = costing.instance.parameters
    single = parameters.allocation == "single"
    ratios = np.full((2, len(demand), len(demand)), np.inf)
    for way, stream, other in np.ndindex(2 if single else 1, len(demand), len(demand)):
        may_cross = demand[stream] > 0
        if single:  # what a node sends to itself stays under one central hub
            np.fill_diagonal(may_cross, False)
        other_demand = (demand[other].T if way == _OPPOSITE_WAY else demand[other])[may_cross]
        if other_demand.all():
            ratios[way, stream, other] = (demand[stream][may_cross] / other_demand).max(initial=0.0)
    if parameters.round_trips:
        return np.array([ratios.min(axis=0)] * 2)
    return ratios


def split_loads(
    loads: LoadRange, ratios: Floats, stream: int, origin: int, destination: int, room: float
) -> list[LoadRange]:
    """Split a range in two: where a stream's load on one link fits into so much room, and where it does not.

    By the `load_ratios`, each part also narrows the loads of the other streams and of the opposite direction.
    """
    edge = most_held(room)
    least = loads.least.copy()
    most = loads.most.copy()
    for way, link in ((_SAME_WAY, (..., origin, destination)), (_OPPOSITE_WAY, (..., destination, origin))):
        most[link] = np.minimum(most[link], ratios[way, :, stream] * edge * (1 - _SLIVER))
        least[link] = np.maximum(least[link], edge * (1 + _SLIVER) / ratios[way, stream])
    return [LoadRange(loads.least, most), LoadRange(least, loads.most)]


@dataclass(frozen=True, eq=False)
class BackboneSteps:
    """The step cost function of each link. Between its first step and its last, full trucks stand in for it."""

    full_truck_rate: Floats  # a unit's share of a full truck
    first_cost: Floats  # of the least load
    first_end: Floats  # the load at which full trucks would cost as much
    last_cost: Floats  # of any load past `last_start`
    last_start: Floats
    last_end: Floats  # the most load

    def least_unpriced(self, multiplier: Floats) -> Floats:
        """Return the least that each link's trucks cost beyond what its load pays. That is at the end of a step."""
        price = multiplier * self.full_truck_rate
        on_first = self.first_cost - price * self.first_end
        on_later = np.minimum((self.full_truck_rate - price) * self.last_start, self.last_cost - price * self.last_end)
        least = np.where(self.first_end < self.last_end, np.minimum(on_first, on_later), on_first)
        return least - 2 * TOLERANCE * self.full_truck_rate

    def next_multiplier(self, multiplier: Floats, load: Floats, pace: Floats, most_at_last_step: float) -> Floats:
        """Make a proximal step: a multiplier rises while the load is above the one that attains `least_unpriced`.

        That load is the end of the first step for a multiplier under 1, then the start of the last step, and from some
        multiplier on its end. `most_at_last_step` limits that last threshold.
        """
        pace = pace / (np.maximum(load, self.first_end) + TOLERANCE)
        on_first = multiplier + pace * (load - self.first_end)
        between = multiplier + pace * (load - self.last_start)
        on_last = multiplier + pace * (load - self.last_end)
        rise = self.last_cost - self.full_truck_rate * self.last_start
        width = self.full_truck_rate * (self.last_end - self.last_start)
        threshold = np.clip(rise / (width + 1e-200), 1, most_at_last_step)
        return np.maximum(np.maximum(np.clip(on_first, 0, 1), np.minimum(between, threshold)), on_last)


def backbone_steps_of(
    loads: LoadRange, full_truck_rate: Floats, fleets: Sequence[tuple[Fleet, Floats]], cost_cap: float
) -> BackboneSteps:
    """Return the step cost functions over a range of loads.

    Each fleet comes with the cost of its trips, [hub, hub, type]. One with several types of truck gets no last step.
    """
    most = loads.most
    first_cost = np.zeros_like(most)
    last_cost = full_truck_rate * most
    last_start = most.copy()
    for fleet, trip_cost in fleets:
        stream = fleet.stream
        by_link = trip_cost.reshape(-1, len(fleet.room))
        fewest_trucks = cheapest_mix(loads.least[stream].ravel(), fleet.room, by_link)
        first_cost[stream].flat = (fewest_trucks * by_link).sum(axis=1)
        if len(fleet.room) == 1:
            most_trucks = cheapest_mix(most[stream].ravel(), fleet.room, by_link).reshape(most[stream].shape)
            start = (most_trucks - 1) * fleet.room[0] * (1 + 1e-12) + 2 * TOLERANCE
            last_start[stream] = np.clip(start, 0, most[stream])
            last_cost[stream] = np.maximum(np.minimum(most_trucks * trip_cost[..., 0], cost_cap), last_cost[stream])
    first_cost = np.minimum(first_cost, cost_cap)
    first_end = np.minimum(first_cost / (full_truck_rate + 1e-200), most)
    return BackboneSteps(full_truck_rate, first_cost, first_end, last_cost, np.maximum(last_start, first_end), most)
