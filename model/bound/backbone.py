"""The backbone's part in the bound: a price a unit on each link, made linear in who is under which central hub."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.bound.floors import FREE, End, arrivals_floor, backbone_floor, cheapest_flows, end_of
from model.bound.part_loads import LoadRange, Steps, halves, load_ratios, steps_of
from model.costing.costing import Costing
from model.costing.links import THERE, Links
from model.costing.trucks import MONEY, net_of_tolerance
from model.kernels.backbone import backbone_rates, kinds_of
from model.kernels.data import dearest_rate
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import Layout

_FEW_HUBS = 12  # with more still open, no link's load is known closely enough to round it
MANY_HUBS = 24  # from so many on, the triangle inequality saves most of the work
_NEARLY_METRIC = 1e-3  # the share of all rates that may be given up for it
_SHARE_STEPS, _SHARE_STEPS_AMONG_MANY = (
    16,
    24,
)  # to which a node's shares are rounded; finer ones hardly raise the bound
_NEARLY_ONE_MIX = 1e-10  # the share of the parcels that may go unpriced in a bundle
_STEEPNESS = 50  # so that a direction pays all once it is 2% fuller, and nearly equal loads do not flip the prices
_PACE, _TURNING, _REGAINING = (
    4.0,
    0.5,
    1.2,
)  # the change of a charge for a load twice what it should be, and factors on it


def _loads(costing: Costing, flows: Floats) -> Floats:
    flows = flows * (1 - np.eye(flows.shape[1]))
    return np.maximum(flows, flows.transpose(0, 2, 1)) if costing.instance.parameters.round_trips else flows


def _flows(costing: Costing, shares: Floats | Flags) -> Floats:
    """[stream, hub, hub], from the shares [hub, side, node]."""
    return np.asarray(shares[:, 0].astype(float) @ costing.streams.demand @ shares[:, -1].T.astype(float))


def _bundled(demand: Floats) -> tuple[Floats, Floats]:
    """Streams that keep one mix are priced as one. Returns the bundles' demand, and the mix [bundle, stream]."""
    total = demand.sum(axis=0)
    least = (demand[:, total > 0] / total[total > 0]).min(axis=1, initial=1.0)
    return (
        (total[None], least[None])
        if total.any() and least.sum() > 1 - _NEARLY_ONE_MIX
        else (demand, np.eye(len(demand)))
    )


class Backbone:
    """What all branches share, by [stream, slot, slot]."""

    def __init__(self, costing: Costing, centrals: Ints, cost_cap: float) -> None:
        self.costing, self.centrals, self.cost_cap = costing, centrals, cost_cap
        self.parcels, (self.demand, self.mix) = costing.instance.demand.sum(axis=0), _bundled(costing.streams.demand)
        haulage, self.dearest = costing.haulage, dearest_rate(costing, cost_cap)[:, None, None]
        ends = np.repeat(centrals, len(centrals)), np.tile(centrals, len(centrals))
        apart = 1 - np.eye(len(centrals))
        self.routing = haulage.rate("backbone", *ends)[THERE].reshape(-1, *apart.shape) * apart
        self.fleets = [  # each with the cost of its trips, [slot, slot, type]
            (fleet, haulage.trips(fleet, *ends)[MONEY].reshape(*apart.shape, -1))
            for fleet in haulage.fleets["backbone"]
            if THERE in fleet.directions
        ]
        self.full = np.zeros_like(self.routing)  # a unit's share of a full truck, there and back on a round trip
        for fleet, trips in self.fleets:
            most = len(fleet.directions) * self.dearest[fleet.stream]
            self.full[fleet.stream] = np.minimum((trips / fleet.room).min(axis=2), most) * apart

    @cached_property
    def ratios(self) -> Floats:
        return load_ratios(self.costing)

    @cached_property
    def metric(self) -> Floats | None:
        """The cheapest ways by any central sites, if those are hardly cheaper than the links themselves."""
        if self.costing.instance.parameters.round_trips:
            return None
        ways = (rates := backbone_rates(self.costing, self.centrals, self.cost_cap)).copy()
        for k in range(len(self.centrals)):
            np.minimum(ways, ways[:, :, k, None] + ways[:, None, k], out=ways)
        return ways if ways.sum() >= (1 - _NEARLY_METRIC) * rates.sum() else None

    def admits(self, loads: LoadRange, layout: Layout) -> bool:
        parents = np.array(layout.parent)[np.array([layout.collect_hub, layout.deliver_hub])]
        own = _loads(self.costing, _flows(self.costing, self.centrals[:, None, None] == parents))
        return bool(((loads.least <= own) & (own <= loads.most)).all())


@dataclass(frozen=True, eq=False)
class Fractional:
    shares: Floats  # [hub, side, node]
    ends: tuple[End, End]


class BranchBackbone:
    """The links among the central sites that a branch has left. `allowed` is [hub, side, node]."""

    def __init__(self, shared: Backbone, alive: Ints, allowed: Flags, loads: LoadRange | None = None) -> None:
        self._shared, self._costing, self._alive, self._allowed, self._range = (
            shared,
            shared.costing,
            alive,
            allowed,
            loads,
        )
        self.links = (slice(None), alive[:, None], alive)  # picks them from an array of all
        self._only = allowed & (allowed.sum(axis=0) == 1)
        self._sure = np.where(self._only.any(axis=0), self._only.argmax(axis=0), FREE)
        self._routing, self._full = shared.routing[self.links], shared.full[self.links]
        self._fleets = [(fleet, trips[self.links[1:]]) for fleet, trips in shared.fleets]
        self._rounds = 1 < len(alive) <= _FEW_HUBS and bool(shared.fleets)
        self._metric = shared.metric if len(alive) >= MANY_HUBS else None
        self._pace, self._turn = np.array(_PACE), np.zeros(1)

    @cached_property
    def _span(self) -> LoadRange:
        least, most = (_loads(self._costing, _flows(self._costing, ends)) for ends in (self._only, self._allowed))
        if (given := self._range) is None:
            return LoadRange(least, most * (1 + 1e-12))
        return LoadRange(
            np.maximum(least, given.least[self.links]), np.minimum(most * (1 + 1e-12), given.most[self.links])
        )

    @cached_property
    def _is_possible(self) -> bool:
        """Whether the links can have loads within their range and their limits."""
        haulage, centrals = self._costing.haulage, self._shared.centrals[self._alive]
        if self._range and (self._span.least > self._span.most * (1 + 1e-12)).any():
            return False
        if haulage.limits is None:
            return True
        least, (a, b) = _flows(self._costing, self._only), np.triu_indices(len(centrals), 1)
        links = Links("backbone", centrals[a], centrals[b], np.array([least[:, a, b], least[:, b, a]]))
        return bool(haulage.arc_limit(links).all())

    @cached_property
    def _steps(self) -> Steps:
        return steps_of(self._span, self._full, self._fleets, self._shared.cost_cap)

    @property
    def _listed(self) -> int:
        """How often a link's trucks are in the arrays."""
        return 2 if self._costing.instance.parameters.round_trips else 1

    def beyond(self, charge: Floats) -> float:
        """At least what all links cost beyond their prices. `charge` is for all slots."""
        if not self._is_possible:
            return math.inf
        return float(self._steps.beyond(charge[self.links]).sum()) / self._listed if self._fleets else 0.0

    def fractional(self, shares: Floats) -> Fractional:
        hubs, many = len(shares), self._metric is not None
        steps, work = (_SHARE_STEPS_AMONG_MANY, hubs * MANY_HUBS / 2) if many else (_SHARE_STEPS, hubs**2)
        kinds = [kinds_of(shares[:, side].T, steps, work) for side in range(shares.shape[1])]
        leaving = end_of(kinds[0], self._sure[0], len(kinds[-1].shares))
        if len(kinds) == 1 and np.array_equal(*self._sure):
            return Fractional(shares, (leaving, leaving._replace(traffic=leaving.traffic.copy())))
        return Fractional(shares, (leaving, end_of(kinds[-1], self._sure[1], len(kinds[0].shares))))

    def _rates(self, shares: Floats, charge: Floats | None) -> Floats:
        """The fuller direction pays for a round trip."""
        trucks = self._full if charge is None else charge * self._full
        if self._costing.instance.parameters.round_trips:
            back = (flows := _flows(self._costing, shares)).transpose(0, 2, 1)
            trucks = trucks * np.clip(0.5 + _STEEPNESS * (flows - back) / (flows + back + 1e-200), 0, 1)
        return np.asarray(np.minimum(self._routing + trucks, self._shared.dearest))

    def _by_bundle(self, rates: Floats) -> Floats:
        return np.asarray(np.einsum("bs,sij->bij", self._shared.mix, rates))

    def floors(self, design: Fractional, charge: Floats | None, arrivals: bool) -> tuple[Floats, Floats | float]:
        """Prices [hub, side, node] that are tight at the design: for the cost, and for each hub's arrivals."""
        rates = self._rates(design.shares, charge) if self._metric is None else self._metric[self.links]
        cost = backbone_floor(self._shared.demand, self._by_bundle(rates), self._metric is not None, *design.ends)
        return cost, arrivals_floor(self._shared.parcels, *design.ends) if arrivals else 0.0

    def _carried(self, design: Fractional, charge: Floats) -> Floats:
        rates = self._rates(design.shares, charge[self.links])
        flows = np.einsum(
            "bs,bij->sij", self._shared.mix, cheapest_flows(self._shared.demand, self._by_bundle(rates), *design.ends)
        )
        return _loads(self._costing, flows * (self._full > 0))

    def better_charge(self, design: Fractional, charge: Floats) -> Floats | None:
        """For these links; None where it stays 1. A link slows down when it turns, since whole clusters jump across."""
        if not self._rounds:
            return None
        better = self._steps.better(charge[self.links], self._carried(design, charge), self._pace)
        if self._costing.instance.parameters.round_trips:  # `beyond` holds only if a link has one charge
            better = (better + better.transpose(0, 2, 1)) / 2
        turn = np.sign(better - charge[self.links])
        self._pace, self._turn = (
            np.minimum(self._pace * np.where(turn * self._turn < 0, _TURNING, _REGAINING), _PACE),
            turn,
        )
        return better

    def part_load(self, shares: Floats, charge: Floats) -> tuple[float, list[LoadRange]]:
        """What the shares save by trucks that are not whole; and a split at the truck that is most in doubt."""
        if not self._rounds:
            return 0.0, []
        loads = np.clip(self._carried(self.fractional(shares), charge), self._span.least, self._span.most)
        saved, doubt, room = 0.0, np.zeros_like(loads), np.zeros_like(loads)  # the last, without that truck
        for fleet, trips in self._fleets:
            if len(fleet.room) == 1:
                needed = net_of_tolerance(loads[k := fleet.stream]) / fleet.room[0]
                room[k] = (np.ceil(needed) - 1) * fleet.room[0]
                spare = (np.ceil(needed) - needed) * (net_of_tolerance(self._span.least[k]) <= room[k])
                saved += float((spare * trips[..., 0]).sum()) / self._listed
                doubt[k] = trips[..., 0] * spare * (1.6 - spare)  # a nearly empty truck is too easily done without
        k, a, b = map(int, np.unravel_index(doubt.argmax(), doubt.shape))
        if doubt[k, a, b] <= 0:
            return 0.0, []
        given = self._range or LoadRange(0 * self._shared.full, np.full_like(self._shared.full, np.inf))
        return saved, halves(given, self._shared.ratios, k, self._alive[a], self._alive[b], room[k, a, b])
