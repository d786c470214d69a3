"""The backbone's part in the bound: a rate on each link, made linear in who is under which central hub.

Arrays over links are [stream, hub, hub]. See "Linearising the backbone" and "Whole trucks on the backbone" in
docs/formulation.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.bound.backbone_steps import BackboneSteps, LoadRange, backbone_steps_of, load_ratios, split_loads
from model.bound.linearisation import FREE, TripEnd, arrival_weights, cheapest_flows, cost_prices, trip_end
from model.costing.costing import Costing
from model.costing.links import THERE, Links
from model.costing.trucks import MONEY, net_of_tolerance
from model.kernels.backbone import backbone_rates, kinds_of
from model.kernels.data import dearest_rate
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import Layout
from model.tuning.bound import BackboneParameters

_NEARLY_ONE_MIX = 1e-10  # the share of the parcels that may go unpriced in a bundle
_ROUNDED_UP = 1 + 1e-12  # a factor that covers the rounding in a sum of loads


def _flows(costing: Costing, shares: Floats | Flags) -> Floats:
    """Return the flows between central hubs, from how far each item is under each of them, [hub, side, node]."""
    return np.asarray(shares[:, 0].astype(float) @ costing.streams.demand @ shares[:, -1].T.astype(float))


def _loads(costing: Costing, flows: Floats) -> Floats:
    """Return what each link's trucks must hold for these flows."""
    flows = flows * (1 - np.eye(flows.shape[1]))
    return np.maximum(flows, flows.transpose(0, 2, 1)) if costing.instance.parameters.round_trips else flows


def _bundled(demand: Floats) -> tuple[Floats, Floats]:
    """Bundle the streams if they keep one mix. Return the bundles' demand, and their mix [bundle, stream]."""
    total = demand.sum(axis=0)
    least_share = (demand[:, total > 0] / total[total > 0]).min(axis=1, initial=1.0)
    if total.any() and least_share.sum() > 1 - _NEARLY_ONE_MIX:
        return total[None], least_share[None]
    return demand, np.eye(len(demand))


class Backbone:
    """What all tree nodes share of the links between slots. `centrals` has each slot's site."""

    def __init__(self, costing: Costing, centrals: Ints, cost_cap: float, tuning: BackboneParameters) -> None:
        self.costing = costing
        self.centrals = centrals
        self.cost_cap = cost_cap
        self.tuning = tuning
        self.parcels = costing.instance.demand.sum(axis=0)
        self.bundle_demand, self.bundle_mix = _bundled(costing.streams.demand)
        self.dearest_rate = dearest_rate(costing, cost_cap)[:, None, None]

        link_costs = costing.link_costs
        slots = len(centrals)
        origins = np.repeat(centrals, slots)
        destinations = np.tile(centrals, slots)
        off_diagonal = 1 - np.eye(slots)
        routing_rate = link_costs.rate("backbone", origins, destinations)[THERE]
        self.routing_rate = routing_rate.reshape(-1, slots, slots) * off_diagonal
        self.fleets = [  # each with the cost of its trips, [slot, slot, type]
            (fleet, link_costs.trips(fleet, origins, destinations)[MONEY].reshape(slots, slots, -1))
            for fleet in link_costs.fleets["backbone"]
            if THERE in fleet.directions
        ]
        # A unit's share of a full truck. On a round trip that is for the way there and back.
        self.full_truck_rate = np.zeros_like(self.routing_rate)
        for fleet, trip_cost in self.fleets:
            most = len(fleet.directions) * self.dearest_rate[fleet.stream]
            self.full_truck_rate[fleet.stream] = np.minimum((trip_cost / fleet.room).min(axis=2), most) * off_diagonal

    @cached_property
    def load_ratios(self) -> Floats:
        """How the streams' loads limit one another, as in `backbone_steps.load_ratios`."""
        return load_ratios(self.costing)

    @cached_property
    def metric_rates(self) -> Floats | None:
        """The cheapest paths by any central sites, if those are hardly cheaper than the links themselves.

        They keep the triangle inequality, which makes the transport problems much quicker.
        """
        if self.costing.instance.parameters.round_trips:
            return None
        rates = backbone_rates(self.costing, self.centrals, self.cost_cap)
        paths = rates.copy()
        for via in range(len(self.centrals)):  # Floyd and Warshall's method
            np.minimum(paths, paths[:, :, via, None] + paths[:, None, via], out=paths)
        return paths if paths.sum() >= (1 - self.tuning.metric_loss) * rates.sum() else None

    def admits(self, loads: LoadRange, layout: Layout) -> bool:
        """Return whether the layout's backbone loads are within the range."""
        parents = np.array(layout.parent)[np.array([layout.collect_hub, layout.deliver_hub])]
        actual = _loads(self.costing, _flows(self.costing, self.centrals[:, None, None] == parents))
        return bool(((loads.least <= actual) & (actual <= loads.most)).all())


@dataclass(frozen=True, eq=False)
class FractionalDesign:
    """The point at which the backbone is made linear."""

    shares: Floats  # [hub, side, node]: how far each item is under each central hub
    leaving: TripEnd
    arriving: TripEnd


class RemainingBackbone:
    """The links among the central sites that one tree node has left. Its `hub` axes run over those alone.

    `slots` are those sites' slots, and `allowed` [hub, side, node] says which items can be under them. `loads` is the
    range that branching on trucks has left, if any, over all slots.
    """

    def __init__(self, shared: Backbone, slots: Ints, allowed: Flags, loads: LoadRange | None = None) -> None:
        self.links = (slice(None), slots[:, None], slots)  # the index that picks them from an array over all slots
        self._shared = shared
        self._costing = shared.costing
        self._tuning = shared.tuning
        self._round_trips = shared.costing.instance.parameters.round_trips
        self._slots = slots
        self._allowed = allowed
        self._branched_loads = loads
        self._is_sure = allowed & (allowed.sum(axis=0) == 1)
        self._sure_hub = np.where(self._is_sure.any(axis=0), self._is_sure.argmax(axis=0), FREE)
        self._routing_rate = shared.routing_rate[self.links]
        self._full_rate = shared.full_truck_rate[self.links]
        self._fleets = [(fleet, trip_cost[self.links[1:]]) for fleet, trip_cost in shared.fleets]
        self._counts_whole_trucks = 1 < len(slots) <= self._tuning.few_hubs and bool(shared.fleets)
        self._metric_rates = shared.metric_rates if len(slots) >= self._tuning.many_hubs else None
        self._times_listed = 2 if self._round_trips else 1  # a round trip's trucks appear in both directions
        self._pace = np.array(self._tuning.pace)  # of each link's load multiplier
        self._last_move = np.zeros(1)  # the sign of its last change

    def unpriced_cost(self, load_multipliers: Floats) -> float:
        """Return a lower bound on what all links cost beyond their prices. The multipliers are over all slots."""
        if not self._is_feasible:
            return math.inf
        if not self._fleets:
            return 0.0
        return float(self._steps.least_unpriced(load_multipliers[self.links]).sum()) / self._times_listed

    def fractional_design(self, shares: Floats) -> FractionalDesign:
        """Group the nodes into kinds by their shares, [hub, side, node]."""
        hubs = len(shares)
        if self._metric_rates is None:
            steps = self._tuning.share_steps
            work = float(hubs**2)  # of one transport problem
        else:
            steps = self._tuning.share_steps_among_many
            work = hubs * self._tuning.many_hubs / 2
        most_kinds = self._tuning.kinds.most_kinds(work)
        kinds = [kinds_of(shares[:, side].T, steps, most_kinds) for side in range(shares.shape[1])]
        leaving = trip_end(kinds[0], self._sure_hub[0], len(kinds[-1].shares))
        if len(kinds) == 1 and np.array_equal(*self._sure_hub):
            arriving = leaving._replace(traffic=leaving.traffic.copy())
        else:
            arriving = trip_end(kinds[-1], self._sure_hub[1], len(kinds[0].shares))
        return FractionalDesign(shares, leaving, arriving)

    def cost_prices(self, design: FractionalDesign, load_multipliers: Floats | None) -> Floats:
        """Return prices [hub, side, node] for the backbone's cost that are tight at the design.

        The multipliers are for these links alone. None stands for 1 on all of them.
        """
        if self._metric_rates is None:
            rates = self._rates(design.shares, load_multipliers)
        else:
            rates = self._metric_rates[self.links]
        is_metric = self._metric_rates is not None
        return cost_prices(
            self._shared.bundle_demand, self._by_bundle(rates), is_metric, design.leaving, design.arriving
        )

    def arrival_weights(self, design: FractionalDesign) -> Floats:
        """Return weights [hub, side, node] for each hub's arrivals that are tight at the design."""
        return arrival_weights(self._shared.parcels, design.leaving, design.arriving)

    def next_load_multipliers(self, design: FractionalDesign, load_multipliers: Floats) -> Floats | None:
        """Return better multipliers for these links, from those over all slots, or None where they stay at 1.

        A link's multiplier slows down when it turns, since whole clusters jump from one link to another.
        """
        if not self._counts_whole_trucks:
            return None
        tuning = self._tuning
        current = load_multipliers[self.links]
        loads = self._fractional_loads(design, load_multipliers)
        better = self._steps.next_multiplier(current, loads, self._pace, tuning.most_load_multiplier)
        if self._round_trips:  # `unpriced_cost` holds only if both directions have the same multiplier
            better = (better + better.transpose(0, 2, 1)) / 2
        move = np.sign(better - current)
        factor = np.where(move * self._last_move < 0, tuning.pace_on_turning, tuning.pace_regained)
        self._pace = np.minimum(self._pace * factor, tuning.pace)
        self._last_move = move
        return better

    def split_by_trucks(self, shares: Floats, load_multipliers: Floats) -> tuple[float, list[LoadRange]]:
        """Return what the shares save by fractional trucks, and two load ranges that split the most doubtful truck.

        The list is empty if no truck is in doubt. Links with several types of truck are not split.
        """
        if not self._counts_whole_trucks:
            return 0.0, []
        loads = self._fractional_loads(self.fractional_design(shares), load_multipliers)
        loads = np.clip(loads, self._load_range.least, self._load_range.most)
        saved = 0.0
        doubt = np.zeros_like(loads)
        room_without_last = np.zeros_like(loads)
        for fleet, trip_cost in self._fleets:
            if len(fleet.room) == 1:
                stream = fleet.stream
                trucks = net_of_tolerance(loads[stream]) / fleet.room[0]
                room_without_last[stream] = (np.ceil(trucks) - 1) * fleet.room[0]
                may_do_without = net_of_tolerance(self._load_range.least[stream]) <= room_without_last[stream]
                empty_share = np.where(may_do_without, np.ceil(trucks) - trucks, 0.0)
                saved += float((empty_share * trip_cost[..., 0]).sum()) / self._times_listed
                doubt[stream] = trip_cost[..., 0] * empty_share * (self._tuning.doubt_span - empty_share)
        if doubt.max() <= 0:
            return 0.0, []
        stream, origin, destination = map(int, np.unravel_index(doubt.argmax(), doubt.shape))
        all_links = self._shared.full_truck_rate.shape
        so_far = self._branched_loads or LoadRange(np.zeros(all_links), np.full(all_links, np.inf))
        room = room_without_last[stream, origin, destination]
        ratios = self._shared.load_ratios
        return saved, split_loads(so_far, ratios, stream, self._slots[origin], self._slots[destination], room)

    @cached_property
    def _load_range(self) -> LoadRange:
        """Each link's load lies between that of the items that are sure to use it and that of all that could."""
        least = _loads(self._costing, _flows(self._costing, self._is_sure))
        most = _loads(self._costing, _flows(self._costing, self._allowed)) * _ROUNDED_UP
        if self._branched_loads:
            least = np.maximum(least, self._branched_loads.least[self.links])
            most = np.minimum(most, self._branched_loads.most[self.links])
        return LoadRange(least, most)

    @cached_property
    def _is_feasible(self) -> bool:
        """Whether the links can have loads within their range and their arc limits."""
        if self._branched_loads and (self._load_range.least > self._load_range.most * _ROUNDED_UP).any():
            return False
        link_costs = self._costing.link_costs
        if link_costs.limits is None:
            return True
        sites = self._shared.centrals[self._slots]
        least = _flows(self._costing, self._is_sure)
        first, second = np.triu_indices(len(sites), 1)
        both_ways = np.array([least[:, first, second], least[:, second, first]])
        return bool(link_costs.arc_limit(Links("backbone", sites[first], sites[second], both_ways)).all())

    @cached_property
    def _steps(self) -> BackboneSteps:
        return backbone_steps_of(self._load_range, self._full_rate, self._fleets, self._shared.cost_cap)

    def _rates(self, shares: Floats, load_multipliers: Floats | None) -> Floats:
        """Return what a unit pays on each link. The direction that is fuller at the shares pays for a round trip."""
        trucks = self._full_rate if load_multipliers is None else load_multipliers * self._full_rate
        if self._round_trips:
            there = _flows(self._costing, shares)
            back = there.transpose(0, 2, 1)
            direction_weight = 0.5 + self._tuning.direction_steepness * (there - back) / (there + back + 1e-200)
            trucks = trucks * np.clip(direction_weight, 0, 1)
        return np.asarray(np.minimum(self._routing_rate + trucks, self._shared.dearest_rate))

    def _by_bundle(self, rates: Floats) -> Floats:
        return np.asarray(np.einsum("bs,sij->bij", self._shared.bundle_mix, rates))

    def _fractional_loads(self, design: FractionalDesign, load_multipliers: Floats) -> Floats:
        """Return the loads of the design on the links that have trucks. The multipliers are over all slots."""
        rates = self._by_bundle(self._rates(design.shares, load_multipliers[self.links]))
        by_bundle = cheapest_flows(self._shared.bundle_demand, rates, design.leaving, design.arriving)
        flows = np.einsum("bs,bij->sij", self._shared.bundle_mix, by_bundle)
        return _loads(self._costing, np.where(self._full_rate > 0, flows, 0.0))
