"""Runs chains of the search side by side, from fresh starts and from the best designs so far."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from model.arrays import Ints
from model.compiled import interpreted
from model.design import Layout
from model.progress import Progress
from model.search.chain import BEST, CURRENT, Chain, advance
from model.search.data import COLLECT, DELIVER, Data
from model.search.starts import fresh_start
from model.search.state import PARENT, empty_state

import os
P = lambda k, v: float(os.environ.get(k, v))

_ELITE = 6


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
        self.iterations = self._rounds = self._improved_at = self._confirmed = 0

    @property
    def stalled(self) -> bool:
        """Fresh starts keep coming back to the best design, or nothing better has turned up for long."""
        idle = self.iterations - self._improved_at
        patience = max(self._improved_at, self._size**2 * (20 if self.data.lumpy else 3), 600)
        return (self._confirmed >= 6 and idle > patience / 4) or idle > 2 * patience

    def run(self, stop: Callable[[], bool], threads: int) -> None:
        limit = self.progress.settings.iterations or math.inf
        # With an iteration limit the number of chains is fixed, so that every machine gives the same design.
        width = max(threads, 2) if limit == math.inf else 4
        with ThreadPoolExecutor(threads) as pool:
            while self.iterations < limit and not stop():
                self._consider_incumbent()
                plans = self._plans(width, limit - self.iterations)
                if not plans:
                    self.iterations = max(self.iterations, 10**9)
                    return
                results = list(pool.map(lambda plan: self.follow(plan, stop), plans))
                self._rounds += 1
                for plan, found in zip(plans, results, strict=True):
                    self.iterations += plan.length
                    self._admit(found, fresh=bool(plan.start[COLLECT].max() < 0))
                if os.environ.get("V"): print(round(self.progress.seconds, 2), self.iterations, [(p.length, p.hot, 'F' if p.start[0].max() < 0 else 'E', round(f.cost), int((f.layout[2]>=0).sum()), np.flatnonzero(f.layout[2]==np.arange(self._size)).tolist()) for p, f in zip(plans, results)])
                if self._elite:
                    self.progress.offer(as_layout(self._elite[0].layout), "the search")

    def _consider_incumbent(self) -> None:
        best = self.progress.best
        if best and (not self._elite or best.cost < self._elite[0].cost * (1 - 1e-9)):
            self._admit(Found(best.cost, as_array(best.design.layout)), fresh=False)

    def _admit(self, found: Found, fresh: bool) -> None:
        if found.cost == math.inf:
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
        length = max(int(self._size * P("L0", 4)), 60, int(self.iterations / width * P("GROW", 0.15)))
        length = math.ceil(min(length, budget / width))
        plans = []
        for chain in range(width):
            seed = int(self._rng.integers(2**31))
            if not self._elite or self._rounds < P("FR", 3) or (self._rounds + chain) % 4 == 0:
                start = fresh_start(self.data, self._rng)
                if start is None:
                    return []
                plans.append(Plan(start, length, P("HOT", 0.02), P("CS", 0.1), seed))
            else:
                member = self._elite[int(len(self._elite) * self._rng.random() ** 3)]
                plans.append(Plan(member.layout, length, P("HOT", 0.02) * self._rng.choice([0.25, 0.5, 1]), P("CS2", 0.03), seed))
        return plans

    def follow(self, plan: Plan, stop: Callable[[], bool]) -> Found:
        """Run one chain to its end, or until `stop`."""
        data, state = self.data, empty_state(self.data, plan.seed)
        nearest = data.near_sites[:, : min(4, data.near_sites.shape[1])]
        access = np.take_along_axis(data.access.sum(axis=0), nearest, 1).mean(axis=1).sum()
        state.penalty[0] = (access + data.level[..., 1].max()) / max(data.total[COLLECT].sum(), 1e-9) + 1e-9
        layouts, cost = np.array([plan.start, plan.start]), np.array([0.0, np.inf])
        chain = Chain(layouts, cost, np.zeros(3, dtype=np.int64), plan.length, plan.hot, P("COLD", 0.0005), plan.central_share)
        batch, told = 1, time.monotonic()
        while chain.tally[0] < plan.length and not stop():
            started = time.monotonic()
            self._advance(data, state, chain, batch)
            batch = max(1, min(4 * batch, int(batch * 0.01 / (time.monotonic() - started + 1e-6))))
            if started > told + 1 and cost[BEST] < self.progress.cost and not self.progress.settings.iterations:
                told = started
                self.progress.offer(as_layout(layouts[BEST]), "the search")
        return Found(float(cost[BEST]), layouts[BEST if cost[BEST] < np.inf else CURRENT])
