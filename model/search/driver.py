"""Runs chains of the search side by side, from fresh starts and from the best designs so far."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from model.arrays import Ints
from model.compiled import interpreted
from model.design import NO_HUB, Layout
from model.progress import Progress
from model.search.chain import BEST, CURRENT, MADE, Chain, advance
from model.search.data import COLLECT, DELIVER, Data
from model.search.starts import fresh_start
from model.search.state import PARENT, empty_state

_ELITE = 6
_FRESH_AT_FIRST = 6
_HOT, _COLD = 0.02, 0.0005


@dataclass(frozen=True, eq=False)
class Plan:
    start: Ints
    length: int
    hot: float
    central_share: float
    seed: int


@dataclass(frozen=True, eq=False)
class Found:
    cost: float
    layout: Ints


def as_array(layout: Layout) -> Ints:
    return np.array([layout.collect_hub, layout.deliver_hub, layout.parent], dtype=np.int64)


def as_layout(array: Ints) -> Layout:
    return Layout(*(tuple(array[row].tolist()) for row in (PARENT, COLLECT, DELIVER)))


class Search:
    """Works in rounds of chains. Which chains run depends on the seed and on results, never on the clock."""

    def __init__(self, data: Data, progress: Progress, compiled: bool = True) -> None:
        self.data, self.progress = data, progress
        self._advance = advance if compiled else interpreted(advance)
        self._rng = np.random.default_rng(progress.settings.seed)
        self._size = len(data.must_open)
        self._elite: list[Found] = []
        self.iterations = self.chains = self._improved_at = self._confirmed = 0
        self._impossible = False

    @property
    def finished(self) -> bool:
        """At its iteration limit or, with none, stalled: fresh starts keep finding the best design, or no better."""
        if self._impossible or self.progress.settings.iterations:
            return self._impossible or self.iterations >= (self.progress.settings.iterations or 0)
        idle = self.iterations - self._improved_at
        patience = max(self._improved_at, self._size**2 * (20 if self.data.lumpy else 3), 600)
        return (self._confirmed >= 6 and idle > patience / 4) or idle > 2 * patience

    def run(self, stop: Callable[[], bool], threads: int) -> None:
        limit = self.progress.settings.iterations or math.inf
        # With an iteration limit the number of chains is fixed, so that every machine gives the same design.
        width = threads if limit == math.inf else 4
        with ThreadPoolExecutor(threads) as pool:
            while not self.finished and not stop():
                self._consider_incumbent()
                plans = self._plans(width, limit - self.iterations)
                for plan, found in zip(plans, pool.map(self.follow, plans), strict=True):
                    self.iterations += plan.length
                    self._admit(found, fresh=bool(plan.start[COLLECT].max() < 0))
                if self._elite and self._elite[0].cost < self.progress.cost * (1 + 1e-3):
                    self.progress.offer(as_layout(self._elite[0].layout), "the search")

    def _consider_incumbent(self) -> None:
        best = self.progress.best
        if best and (not self._elite or best.cost < self._elite[0].cost * (1 - 1e-9)):
            self._admit(Found(best.cost, as_array(best.design.layout)), fresh=False)

    def _admit(self, found: Found, fresh: bool) -> None:
        if found.cost == math.inf:
            if (found.layout[:PARENT] != NO_HUB).all():  # a chain that never began has no allocations
                self.progress.near_misses.append(as_layout(found.layout))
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
        length = math.ceil(min(max(4 * self._size, 60, 0.075 * self.iterations), budget / width))
        plans = []
        for _ in range(width):
            self.chains += 1
            seed = int(self._rng.integers(2**31))
            if self.chains == 1 and self.progress.start:
                plans.append(Plan(as_array(self.progress.start), length, _HOT / 4, 0.03, seed))
            elif self._elite and self.chains > _FRESH_AT_FIRST and self.chains % 4:
                member = self._elite[int(len(self._elite) * self._rng.random() ** 3)]
                plans.append(Plan(member.layout, length, _HOT * float(self._rng.choice([0.25, 0.5, 1])), 0.03, seed))
            elif (start := fresh_start(self.data, self._rng)) is not None:
                plans.append(Plan(start, length, _HOT, 0.1, seed))
            else:
                self._impossible = True
        return plans

    def start_from(self, parent: Ints) -> None:
        """One short chain from a choice of hubs that something else suggests. Any thread may call this."""
        start = np.array([np.full_like(parent, NO_HUB), np.full_like(parent, NO_HUB), parent])
        found = self.follow(Plan(start, max(2 * self._size, 60), _HOT / 4, 0.02, self.progress.settings.seed))
        if found.cost < self.progress.cost * (1 - 1e-9):
            self.progress.offer(as_layout(found.layout), "the search, from the bound's hubs")

    def follow(self, plan: Plan) -> Found:
        """Run one chain to its end, or until the solve is over."""
        data, state = self.data, empty_state(self.data, plan.seed)
        access = np.take_along_axis(data.access.sum(axis=0), data.near_sites[:, :4], 1).mean(axis=1).sum()
        state.penalty[0] = (access + data.level[..., 1].max()) / max(data.total[COLLECT].sum(), 1e-9) + 1e-9
        layouts, cost = np.array([plan.start, plan.start]), np.array([0.0, np.inf])
        chain = Chain(layouts, cost, np.zeros(3, dtype=np.int64), plan.length, plan.hot, _COLD, plan.central_share)
        batch, told = 1, time.monotonic()
        while chain.tally[MADE] < plan.length and not self.progress.is_over():
            started = time.monotonic()
            self._advance(data, state, chain, batch)
            batch = max(1, min(8 * batch, int(batch * 0.01 / (time.monotonic() - started + 1e-6))))
            # Long chains report as they go. Not under an iteration limit, where the clock must have no say.
            due = started > told + (0.05 if self.progress.best is None else 1)
            if due and cost[BEST] < self.progress.cost and not self.progress.settings.iterations:
                told = started
                self.progress.offer(as_layout(layouts[BEST]), "the search")
        return Found(float(cost[BEST]), layouts[BEST if cost[BEST] < np.inf else CURRENT])
