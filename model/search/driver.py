"""Runs chains of the search side by side, and offers their designs to the incumbent."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from model.kernels.data import COLLECT, kernel_data
from model.problem.arrays import Ints
from model.problem.design import NO_HUB, Layout
from model.search.elite import SAME_COST, Elite
from model.search.planning import Planner
from model.search.priced_caps import PricedCaps
from model.search.regions import rework_regions
from model.search.running import ChainPlan, ChainResult, as_array, as_layout, cheaper, run_chain
from model.search.starts import start_with_hubs
from model.search.tempering import annealing_after, run_tempered
from model.state.domains import Domains
from model.state.incumbent import Incumbent

# Kernels mix two types of truck at most, so a layout that they price this share above the incumbent may still beat it.
_SIZING_MARGIN = 1e-3


class Search:
    """A multi-start iterated local search, which works in rounds of chains and can be stopped and run again."""

    def __init__(self, domains: Domains, incumbent: Incumbent) -> None:
        self.domains = domains
        self.incumbent = incumbent
        self.data = kernel_data(incumbent.costing, domains, incumbent.cost_cap)
        self._tuning = incumbent.tuning.search
        self._size = len(self.data.must_open)
        self._elite = Elite(self._tuning.planning)
        self._planner = Planner(self.data, domains, incumbent, self._elite)
        self._sized_costs: dict[bytes, float] = {}  # by layout

    @property
    def iterations(self) -> int:
        """The iterations of all chains that `run` has ended."""
        return self._planner.iterations

    @property
    def chains(self) -> int:
        """The chains that `run` has begun, apart from those that work on regions."""
        return self._planner.chains

    @property
    def priced_caps(self) -> PricedCaps:
        """The instance with multipliers on its caps. The first use finds them, which takes a few short chains."""
        return self._planner.priced_caps

    @property
    def finished(self) -> bool:
        """Whether the search has no start, or has reached its iteration limit or, if it has none, has stalled."""
        if self._planner.has_no_start:
            return True
        limit = self.incumbent.settings.iterations
        return self.iterations >= limit if limit else self._has_stalled()

    def run(self, stop: Callable[[], bool], threads: int) -> None:
        """Run rounds of chains until the search is finished, or until `stop` returns True between two rounds."""
        limit = self.incumbent.settings.iterations or math.inf
        width = threads if limit == math.inf else self._tuning.planning.reproducible_width
        with ThreadPoolExecutor(threads) as pool:
            while not self.finished and not stop():
                self._admit_incumbent()
                plans = self._planner.plan_round(width, limit - self.iterations)
                for plan, result in zip(plans, pool.map(self.run_plan, plans), strict=True):
                    self._take_result(plan, result)
                if self._elite.best_cost < self.incumbent.cost * (1 + _SIZING_MARGIN):
                    self.incumbent.offer(as_layout(self._elite.members[0].layout), "the search")

    def start_from(self, parent: Ints) -> None:
        """Run one short chain from hubs that the bound suggests. Any thread may call this.

        `parent` [node] holds each hub's parent, and NO_HUB elsewhere.
        """
        tuning = self._tuning.planning
        plan = self._planner.plan_chain(
            start=start_with_hubs(parent),
            length=max(tuning.suggested_chain_per_node * self._size, tuning.shortest_chain),
            temperature=self._tuning.chain.warm,
            central_share=tuning.central_share_if_suggested,
            seed=self.incumbent.settings.seed,
        )
        result = self._with_sized_cost(self.run_plan(plan))
        if result.cost < self.incumbent.cost * (1 - SAME_COST):
            self.incumbent.offer(as_layout(result.layout), "the search, from the bound's hubs")

    def refine(self, start: Layout) -> None:
        """Fit a layout to other hubs or volumes, by one chain as long as the iteration limit and then annealing."""
        settings = self.incumbent.settings
        plan = self._planner.plan_chain(
            start=as_array(start),
            length=settings.iterations or self._size,
            temperature=self._tuning.chain.warm,
            central_share=0.0,
            seed=settings.seed,
        )
        best = self.run_plan(plan)
        if self.data.truck_type_count.any() and best.is_allocated:
            longer = replace(plan, length=self._tuning.planning.refining_annealing_factor * plan.length)
            best = cheaper(best, self.run_plan(annealing_after(longer, best, self._tuning.tempering)))
        if best.cost < self.incumbent.cost:
            self.incumbent.offer(as_layout(best.layout), "the search")

    def run_plan(self, plan: ChainPlan) -> ChainResult:
        """Carry out a plan: by regions, as a tempered chain, or as a single chain."""
        if plan.cost_to_rework is not None:
            return rework_regions(plan, ChainResult(plan.cost_to_rework, plan.start), self.incumbent)
        if plan.soft:
            return run_tempered(plan, self.incumbent)
        return run_chain(plan, self.incumbent)

    def _has_stalled(self) -> bool:
        """Return whether there has been no gain for long. That is sooner if fresh starts confirm the best design."""
        tuning = self._tuning.stopping
        per_pair = tuning.patience_per_node_pair_if_lumpy if self.data.lumpy else tuning.patience_per_node_pair
        patience = max(self._elite.improved_at, self._size**2 * per_pair, tuning.least_patience)
        idle = self.iterations - self._elite.improved_at
        if self._elite.confirmations >= tuning.confirmations and idle > tuning.patience_factor_if_confirmed * patience:
            return True
        return idle > tuning.patience_factor * patience

    def _admit_incumbent(self) -> None:
        """Let the elite have a better design that another method has found."""
        best = self.incumbent.best
        if best and self._elite.is_beaten_by(best.cost):
            self._elite.admit(ChainResult(best.cost, as_array(best.design.layout)), self.iterations, is_fresh=False)

    def _take_result(self, plan: ChainPlan, result: ChainResult) -> None:
        result = self._with_sized_cost(result)
        is_fresh = bool((plan.start[COLLECT] == NO_HUB).all())
        self._planner.learn(plan, result, is_fresh)
        if result.cost < math.inf:
            self._elite.admit(result, self.iterations, is_fresh)
        elif result.is_allocated:
            self.incumbent.near_misses.append(as_layout(result.layout))

    def _with_sized_cost(self, result: ChainResult) -> ChainResult:
        """Where caps force a choice among types of truck, the kernels' costs are only a guide, so size the layouts."""
        if not self.incumbent.costing.caps_affect_truck_mix or result.cost == math.inf:
            return result
        cost = self._sized_cost(result.layout)
        if result.collected is not None:
            for layout in result.collected:
                if not self.incumbent.should_stop():
                    self._sized_cost(layout)
        return replace(result, cost=cost)

    def _sized_cost(self, layout: Ints) -> float:
        """Offer a layout once, and return its exact cost, or a lower bound if that cannot beat the incumbent."""
        key = layout.tobytes()
        if key not in self._sized_costs:
            sized = self.incumbent.offer(as_layout(layout), "the search")
            if sized is None:
                self._sized_costs[key] = math.inf
            elif sized.lower_bound >= self.incumbent.cost:
                self._sized_costs[key] = sized.lower_bound
            else:
                self._sized_costs[key] = sized.cost
        return self._sized_costs[key]
