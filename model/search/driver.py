"""Runs chains of the search side by side, from fresh starts and from the best designs so far."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np

from model.kernels.data import COLLECT, kernel_data
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB, Layout
from model.search.moves.descent import FEW_NODES
from model.search.regions import rework
from model.search.running import HOT, Found, Plan, as_array, as_layout, follow, hardening, temper
from model.search.starts import fresh_start
from model.search.state import PARENT
from model.search.surcharged import Surcharged, surcharged
from model.search.tempering import Tempering
from model.state.domains import Domains
from model.state.incumbent import Incumbent

_ELITE = 6  # sets of central hubs that are searched on; real countries seldom have more good ones
_FRESH_AT_FIRST = 6  # chains, to fill the elite
_FRESH_EVERY = 4  # chains after that, since only a fresh start can confirm the best design
_CONFIRMATIONS = 6  # by fresh starts, after which the search gives up sooner
_GROWTH = 0.075  # a chain's length, as a share of all iterations so far: little is lost when time cuts one short
# The share of kicks that change central hubs. They are dear, and pay mostly while a layout is still rough.
_CENTRAL_KICKS_IF_FRESH, _CENTRAL_KICKS, _CENTRAL_KICKS_IF_SUGGESTED = 0.1, 0.03, 0.02
# Of the chains, from so many nodes on. The others find what only whole trucks make good.
_TEMPERED, _MANY_NODES = 0.7, 200
_LANES_WEIGH = 3  # with them, a network has some four times as many links to round
_PLAIN_AT_FIRST = 12  # iterations a node, since a tempered chain has no design to show until it ends
_LONGEST_SOFT = 20  # iterations a node. Luck in the annealing counts for as much, so more tries beat longer ones
_REWORKED, _MANY_HUBS = 0.6, 12  # this share of rounds rework the best designs by regions, if they have so many hubs
_WHOLE_AT_FIRST, _MOST_AT_FIRST = 70, 30_000  # iterations before that: a node, and in all
_CATCHING_UP = 0.005  # about the most that reworking gains: the further behind a design is, the rarer its turn
_FAILED = 0.02  # a chain that ends further over the best design counts as ending so far over it
_ANNEALED = 4  # times as long as the chain before it, when a layout is refined
_LEAST_PATIENCE = 5000  # iterations, which take a fraction of a second where there are so few nodes
# Among few nodes, one truck or one rule can wall a design off by much of a hub's cost. Once the search has been idle
# for so many iterations, its chains are so many times hotter, and this share of their kicks change central hubs.
_STUCK, _REHEATING, _CENTRAL_KICKS_IF_STUCK = 200, (1, 8, 32, 128), 0.3
_SIZED_ON_THE_WAY = 12  # with so few nodes and trucks to trade, every promising layout of a chain is sized


class Search:
    """Works in rounds of chains. Which chains run depends on the seed and on results, never on the clock."""

    def __init__(self, domains: Domains, incumbent: Incumbent) -> None:
        self.domains, self.incumbent = domains, incumbent
        self.data = kernel_data(incumbent.costing, domains, incumbent.cost_cap)
        self._rng = np.random.default_rng(incumbent.settings.seed)
        self._tempering = Tempering(self._rng)
        self._size = len(self.data.must_open)
        self._elite: list[Found] = []
        self._severity: Floats | None = None
        self._sized: dict[bytes, float] = {}
        self.iterations = self.chains = self._improved_at = self._confirmed = 0
        self._impossible = False

    @cached_property
    def surcharged(self) -> Surcharged:
        return surcharged(self.data, self.domains, self.incumbent)

    @property
    def finished(self) -> bool:
        """At its iteration limit or, with none, stalled: fresh starts keep finding the best design, or no better."""
        if self._impossible or self.incumbent.settings.iterations:
            return self._impossible or self.iterations >= (self.incumbent.settings.iterations or 0)
        idle = self.iterations - self._improved_at
        # A kick has some n^2 outcomes, and lumpy costs hide more local optima among them.
        patience = max(self._improved_at, self._size**2 * (20 if self.data.lumpy else 3), _LEAST_PATIENCE)
        return (self._confirmed >= _CONFIRMATIONS and idle > patience / 4) or idle > 2 * patience

    def run(self, stop: Callable[[], bool], threads: int) -> None:
        limit = self.incumbent.settings.iterations or math.inf
        # With an iteration limit the number of chains is fixed, so that every machine gives the same design.
        width = threads if limit == math.inf else 4
        with ThreadPoolExecutor(threads) as pool:
            while not self.finished and not stop():
                self._consider_incumbent()
                plans = self._plans(width, limit - self.iterations)
                for plan, found in zip(plans, pool.map(self.follow, plans), strict=True):
                    self.iterations += plan.length
                    self._severity = found.severity
                    found, fresh = self._truly(found), bool(plan.start[COLLECT].max() < 0)
                    if plan.soft and not fresh and self._elite:
                        self._tempering.note(plan.soft, min(found.cost / (self._elite[0].cost or 1) - 1, _FAILED))
                    self._admit(found, fresh)
                if self._elite and self._elite[0].cost < self.incumbent.cost * (1 + 1e-3):
                    self.incumbent.offer(as_layout(self._elite[0].layout), "the search")

    def _truly(self, found: Found) -> Found:
        """Where caps trade trucks, the kernels' costs are only a guide."""
        if not self.incumbent.costing.trades_trucks or found.cost == math.inf:
            return found
        for layout in (found.layout, *(() if found.seen is None else found.seen)):
            if layout.tobytes() not in self._sized and (layout is found.layout or not self.incumbent.is_over()):
                sized = self.incumbent.offer(as_layout(layout), "the search")
                beaten = sized is not None and sized.lower_bound >= self.incumbent.cost
                self._sized[layout.tobytes()] = (
                    math.inf if sized is None else sized.lower_bound if beaten else sized.cost
                )
        return replace(found, cost=self._sized[found.layout.tobytes()])

    def _consider_incumbent(self) -> None:
        best = self.incumbent.best
        if best and (not self._elite or best.cost < self._elite[0].cost * (1 - 1e-9)):
            self._admit(Found(best.cost, as_array(best.design.layout)), fresh=False)

    def _admit(self, found: Found, fresh: bool) -> None:
        if found.cost == math.inf:
            if (found.layout[:PARENT] != NO_HUB).all():  # a chain that never began has no allocations
                self.incumbent.near_misses.append(as_layout(found.layout))
            return
        if not self._elite or found.cost < self._elite[0].cost * (1 - 1e-9):
            self._improved_at, self._confirmed = self.iterations, 0
        elif fresh and found.cost <= self._elite[0].cost * (1 + 1e-9):
            self._confirmed += 1
        # One design for each set of central hubs keeps the elite varied where it matters most.
        by_centrals: dict[bytes, Found] = {}
        for member in sorted([*self._elite, found], key=lambda member: member.cost):
            by_centrals.setdefault((member.layout[PARENT] == np.arange(self._size)).tobytes(), member)
        self._elite = list(by_centrals.values())[:_ELITE]

    def _plans(self, width: int, budget: float) -> list[Plan]:
        """Chains grow longer as the search goes on, so that it is good whenever it is stopped."""
        length = math.ceil(min(max(4 * self._size, 60, _GROWTH * self.iterations), budget / width))
        if self._is_time_to_rework():
            return [self._reworking(min(length, 2 * _LONGEST_SOFT * self._size)) for _ in range(width)]
        plans = []
        for _ in range(width):
            self.chains += 1
            seed = int(self._rng.integers(2**31))
            if self.chains == 1 and self.incumbent.start:
                plans.append(self._plan(as_array(self.incumbent.start), length, HOT / 4, _CENTRAL_KICKS, seed))
            elif self._elite and self.chains > _FRESH_AT_FIRST and self.chains % _FRESH_EVERY:
                member, hot = self._any_member(), HOT * float(self._rng.choice([0.25, 0.5, 1]))
                plans.append(self._plan(member.layout, length, hot, _CENTRAL_KICKS, seed))
            elif (start := fresh_start(self.data, self._rng)) is not None:
                plans.append(self._plan(start, length, HOT, _CENTRAL_KICKS_IF_FRESH, seed))
            else:
                self._impossible = True
        return [self._reheated(plan) for plan in self._softened(plans)]

    def _any_member(self) -> Found:
        return self._elite[int(len(self._elite) * self._rng.random() ** 3)]

    def _is_time_to_rework(self) -> bool:
        if not self._elite or not self.data.types.any() or self.incumbent.costing.trades_trucks:
            return False
        many = (self._elite[0].layout[PARENT] != NO_HUB).sum() >= _MANY_HUBS
        due = self.iterations >= min(_WHOLE_AT_FIRST * self._size, _MOST_AT_FIRST)
        return bool(many and due and self._rng.random() < _REWORKED)

    def _reworking(self, length: int) -> Plan:
        member, seed = self._any_member(), int(self._rng.integers(2**31))
        if member.cost > self._elite[0].cost * (1 + _CATCHING_UP * self._rng.random()):
            member = self._elite[0]
        return replace(self._plan(member.layout, length, HOT / 2, 0.0, seed), reworks=member.cost)

    def _reheated(self, plan: Plan) -> Plan:
        if self._size > FEW_NODES or self.incumbent.settings.iterations or self.iterations < self._improved_at + _STUCK:
            return plan
        return replace(plan, hot=HOT * float(self._rng.choice(_REHEATING)), central_share=_CENTRAL_KICKS_IF_STUCK)

    def _softened(self, plans: list[Plan]) -> list[Plan]:
        """The more trucks there are to round, the more rounds are tempered: whole ones, so that no core waits."""
        due = self.data.types.any() and self._size > FEW_NODES and self.iterations >= _PLAIN_AT_FIRST * self._size
        share = _TEMPERED * min(self._size * (1 + _LANES_WEIGH * self.data.lanes) / _MANY_NODES, 1)
        apart = self.data.types.any(axis=0).sum() > 1  # commodities in trucks of their own, which plain chains fit well
        if not due or self._rng.random() > share / (1 + apart):
            return plans
        longest = _LONGEST_SOFT * self._size
        return [replace(plan, soft=self._tempering.draw(), length=min(plan.length, longest)) for plan in plans]

    def _plan(self, start: Ints, length: int, hot: float, central_share: float, seed: int) -> Plan:
        plan = Plan(self.data, start, length, hot, central_share, seed, self._severity)
        if not self.incumbent.costing.trades_trucks:
            return plan
        # A first chain without surcharges gives them a design within the caps to start from.
        prices = self.surcharged if seed % 3 and self.iterations else Surcharged(self.incumbent.costing, self.data)
        notable = self.incumbent.cost + prices.rebate if self._size <= _SIZED_ON_THE_WAY else 0.0
        return replace(plan, data=prices.data, notable=notable)

    def start_from(self, parent: Ints) -> None:
        """One short chain from a choice of hubs that something else suggests. Any thread may call this."""
        start = np.array([np.full_like(parent, NO_HUB), np.full_like(parent, NO_HUB), parent])
        plan = self._plan(
            start, max(2 * self._size, 60), HOT / 4, _CENTRAL_KICKS_IF_SUGGESTED, self.incumbent.settings.seed
        )
        found = self._truly(self.follow(plan))
        if found.cost < self.incumbent.cost * (1 - 1e-9):
            self.incumbent.offer(as_layout(found.layout), "the search, from the bound's hubs")

    def refine(self, start: Layout) -> None:
        """Fit a layout to other hubs or volumes: one chain, as long as the iteration limit, and then annealing."""
        settings = self.incumbent.settings
        plan = self._plan(as_array(start), settings.iterations or self._size, HOT / 4, 0.0, settings.seed)
        found = [self.follow(plan)]
        if self.data.types.any() and (found[0].layout[:PARENT] >= 0).all():
            found.append(self.follow(hardening(replace(plan, length=_ANNEALED * plan.length), found[0])))
        if (best := min(found, key=lambda own: own.cost)).cost < self.incumbent.cost:
            self.incumbent.offer(as_layout(best.layout), "the search")

    def follow(self, plan: Plan) -> Found:
        if plan.reworks is not None:
            return rework(plan, Found(plan.reworks, plan.start), self.incumbent)
        return (temper if plan.soft else follow)(plan, self.incumbent)
