"""Which chains a search runs next. That depends on the seed and on earlier results, and never on the clock."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from model.kernels.data import KernelData
from model.problem.arrays import Floats, Ints
from model.search.elite import Elite
from model.search.priced_caps import PricedCaps, price_caps
from model.search.running import ChainPlan, ChainResult, as_array, hubs_in
from model.search.starts import fresh_start
from model.search.tempering import SoftnessBandit
from model.state.domains import Domains
from model.state.incumbent import Incumbent


class Planner:
    """Plans rounds of chains, and learns from their results."""

    def __init__(self, data: KernelData, domains: Domains, incumbent: Incumbent, elite: Elite) -> None:
        self.iterations = 0  # of all chains that have ended
        self.chains = 0  # that have been planned, apart from those that work on regions
        self.has_no_start = False  # whether the sites have proved unable to make up the hub counts
        self._data = data
        self._domains = domains
        self._incumbent = incumbent
        self._elite = elite
        self._tuning = incumbent.tuning.search
        self._size = len(data.must_open)
        self._rng = np.random.default_rng(incumbent.settings.seed)
        self._softness = SoftnessBandit(self._rng, self._tuning.tempering)
        self._relative_penalties: Floats | None = None  # as the latest chain left them

    @cached_property
    def priced_caps(self) -> PricedCaps:
        """The instance with multipliers on its caps, which are found on first use."""
        return price_caps(self._data, self._domains, self._incumbent)

    def plan_round(self, width: int, budget: float) -> list[ChainPlan]:
        """Plan `width` chains that together take about `budget` iterations at most.

        Chains grow longer as the search goes on, so that its design is good whenever it is stopped.
        """
        tuning = self._tuning.planning
        shortest = max(tuning.shortest_chain_per_node * self._size, tuning.shortest_chain)
        length = math.ceil(min(max(shortest, tuning.chain_growth * self.iterations), budget / width))
        if self._are_regions_due() and self._rng.random() < self._tuning.regions.share_of_rounds:
            return [self._regional_plan(length) for _ in range(width)]

        plans = []
        for _ in range(width):
            plan = self._next_plan(length)
            if plan is None:
                self.has_no_start = True
            else:
                plans.append(plan)
        # A round is tempered as a whole, so that no core waits for the others.
        if self._is_tempering_due() and self._rng.random() <= self._tempered_share():
            plans = [self._tempered(plan) for plan in plans]
        if self._is_stuck():
            plans = [self._reheated(plan) for plan in plans]
        return plans

    def plan_chain(self, start: Ints, length: int, temperature: float, central_share: float, seed: int) -> ChainPlan:
        """Plan a plain chain with the penalties learnt so far. The arguments are the fields of `ChainPlan`."""
        plan = ChainPlan(self._data, start, length, temperature, central_share, seed, self._relative_penalties)
        if not self._incumbent.costing.caps_affect_truck_mix:
            return plan
        # The first chains run without multipliers, to give the column generation a design within the caps.
        if self.iterations > 0 and seed % self._tuning.caps.unpriced_every != 0:
            prices = self.priced_caps
        else:
            prices = PricedCaps(self._incumbent.costing, self._data)
        collect_below = 0.0
        if self._size <= self._tuning.caps.size_all_up_to_nodes:
            collect_below = self._incumbent.cost + prices.lagrangian_constant
        return replace(plan, data=prices.data, collect_below=collect_below)

    def learn(self, plan: ChainPlan, result: ChainResult, is_fresh: bool) -> None:
        """Take note of a chain that has ended, before the elite admits its result."""
        self.iterations += plan.length
        self._relative_penalties = result.relative_penalties
        if plan.soft and not is_fresh and self._elite.members:
            self._softness.learn(plan.soft, result.cost / (self._elite.best_cost or 1) - 1)

    def _next_plan(self, length: int) -> ChainPlan | None:
        """Plan a chain from the given start, from the elite or afresh. Return None if no fresh start exists."""
        tuning = self._tuning.planning
        self.chains += 1
        seed = int(self._rng.integers(2**31))
        if self.chains == 1 and self._incumbent.start:
            given = as_array(self._incumbent.start)
            return self.plan_chain(given, length, self._tuning.chain.warm, tuning.central_share, seed)
        is_fresh_turn = self.chains <= tuning.fresh_at_first or self.chains % tuning.fresh_every == 0
        if self._elite.members and not is_fresh_turn:
            member = self._elite.draw(self._rng)
            temperature = float(self._rng.choice(tuning.elite_temperatures))
            return self.plan_chain(member.layout, length, temperature, tuning.central_share, seed)
        start = fresh_start(self._data, self._rng)
        if start is None:
            return None
        return self.plan_chain(start, length, self._tuning.chain.hot, tuning.central_share_if_fresh, seed)

    def _are_regions_due(self) -> bool:
        tuning = self._tuning.regions
        if (
            not self._elite.members
            or not self._data.truck_type_count.any()
            or self._incumbent.costing.caps_affect_truck_mix
        ):
            return False
        has_many_hubs = len(hubs_in(self._elite.members[0].layout)) >= tuning.least_hubs_in_design
        due_at = min(tuning.due_after_iterations_per_node * self._size, tuning.due_after_iterations)
        return has_many_hubs and self.iterations >= due_at

    def _regional_plan(self, length: int) -> ChainPlan:
        """Plan to re-optimise a member of the elite by regions, or the best member if that one is too far behind."""
        tuning = self._tuning.regions
        member = self._elite.draw(self._rng)
        seed = int(self._rng.integers(2**31))
        if member.cost > self._elite.best_cost * (1 + tuning.most_gain * self._rng.random()):
            member = self._elite.members[0]
        length = min(length, tuning.longest_per_node * self._size)
        plan = self.plan_chain(member.layout, length, tuning.soft_temperature, central_share=0.0, seed=seed)
        return replace(plan, cost_to_rework=member.cost)

    def _is_tempering_due(self) -> bool:
        if not self._data.truck_type_count.any() or self._size <= self._tuning.kernels.few_nodes:
            return False
        return self.iterations >= self._tuning.planning.plain_iterations_per_node * self._size

    def _tempered_share(self) -> float:
        """Return the share of rounds that are tempered, which grows with the number of trucks there are to round."""
        tuning = self._tuning.planning
        size = self._size * tuning.size_factor_with_lanes if self._data.lanes else self._size
        share = tuning.tempered_share * min(size / tuning.large_instance_nodes, 1)
        streams_with_trucks = np.count_nonzero(self._data.truck_type_count.any(axis=0))
        # Plain chains do well at fitting commodities that have trucks of their own.
        return share / 2 if streams_with_trucks > 1 else share

    def _tempered(self, plan: ChainPlan) -> ChainPlan:
        longest = self._tuning.planning.longest_soft_chain_per_node * self._size
        return replace(plan, soft=self._softness.draw(), length=min(plan.length, longest))

    def _is_stuck(self) -> bool:
        if self._size > self._tuning.kernels.few_nodes or self._incumbent.settings.iterations:
            return False
        return self.iterations >= self._elite.improved_at + self._tuning.planning.stuck_after

    def _reheated(self, plan: ChainPlan) -> ChainPlan:
        tuning = self._tuning.planning
        temperature = self._tuning.chain.hot * float(self._rng.choice(tuning.reheating_factors))
        return replace(plan, temperature=temperature, central_share=tuning.central_share_if_stuck)
