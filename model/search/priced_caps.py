"""Lagrangian relaxation of the caps on trucks and CO2: each truck and each kg pays a multiplier.

The bound works on the priced instance, and the search uses it to choose among types of truck.
"""

from dataclasses import dataclass

import numpy as np

from model.costing.cap_multipliers import Column, best_multipliers, lagrangian_constant
from model.costing.costing import Costing
from model.costing.sizing import size_layout, trucks_and_co2
from model.kernels.data import KernelData, kernel_data
from model.problem.arrays import Floats, Ints
from model.search.running import ChainPlan, as_array, as_layout, run_chain
from model.search.starts import fresh_start
from model.state.domains import Domains
from model.state.incumbent import Incumbent


@dataclass(frozen=True, eq=False)
class PricedCaps:
    """An instance whose prices include the multipliers.

    A design within the caps costs at least what it costs here, less the multipliers times the caps.
    """

    costing: Costing
    data: KernelData
    lagrangian_constant: float = 0.0


def price_caps(data: KernelData, domains: Domains, incumbent: Incumbent) -> PricedCaps:
    """Find multipliers by column generation, in which a short chain without the caps finds each column.

    Any multipliers give a valid lower bound, so those chains need not find optimal layouts.
    """
    costing = incumbent.costing
    unpriced = PricedCaps(costing, data)
    if not data.has_caps:
        return unpriced
    rng = np.random.default_rng(incumbent.settings.seed)
    start = fresh_start(data, rng)
    if start is None:
        return unpriced

    pricing = _PricingProblem(data, domains, incumbent, start, rng)
    first_column = pricing.solve(np.zeros(2))
    if first_column.cost == np.inf:
        return unpriced
    pricing.columns.append(first_column)
    best = incumbent.best
    if best:
        pricing.columns.append(Column(as_array(best.design.layout), best.cost, trucks_and_co2(costing, best.design)))
    prohibitive_cost = 1e3 * first_column.cost + 1
    multipliers, _ = best_multipliers(
        pricing.solve, pricing.columns, costing.caps, prohibitive_cost, pricing.should_stop
    )

    per_truck, per_kg = multipliers
    incumbent.note(f"cap multipliers of {per_truck:,.6g} a truck and {per_kg:,.6g} a kg")
    incumbent.offer(as_layout(pricing.best_known_layout(multipliers)), "the search, with priced caps")
    priced = Costing(costing.instance, (per_truck, per_kg), tuning=costing.tuning)
    return PricedCaps(
        priced, kernel_data(priced, domains, data.cost_cap), lagrangian_constant(multipliers, costing.caps)
    )


class _PricingProblem:
    """Finds the columns: layouts that are cheap at given multipliers [TRUCKS | CO2], each with its cost and usage."""

    def __init__(
        self, data: KernelData, domains: Domains, incumbent: Incumbent, start: Ints, rng: np.random.Generator
    ) -> None:
        self.columns: list[Column[Ints]] = []  # `best_multipliers` adds to them
        self._cost_cap = data.cost_cap
        self._domains = domains
        self._incumbent = incumbent
        self._start = start
        self._rng = rng
        self._tuning = incumbent.tuning.search
        self._uncapped = incumbent.costing.instance.changed(max_trucks=None, max_co2_kg=None)
        self._rounds = 0

    def best_known_layout(self, multipliers: Floats) -> Ints:
        """Return the layout of the column that is cheapest at these multipliers."""
        return min(self.columns, key=lambda column: column.cost + float(multipliers @ column.use)).solution

    def solve(self, multipliers: Floats) -> Column[Ints]:
        """Run one chain at these multipliers, and return its layout as a column."""
        tuning = self._tuning
        costing = Costing(self._uncapped, (multipliers[0], multipliers[1]), tuning=self._incumbent.tuning.costing)
        length = min(tuning.caps.chain_per_node * self._uncapped.size, tuning.caps.longest_chain)
        plan = ChainPlan(
            data=kernel_data(costing, self._domains, self._cost_cap),
            start=self.best_known_layout(multipliers) if self.columns else self._start,
            length=max(length, tuning.planning.shortest_chain),
            temperature=tuning.chain.hot,
            central_share=tuning.planning.central_share_if_fresh,
            seed=int(self._rng.integers(2**31)),
        )
        result = run_chain(plan, self._incumbent)
        if not result.is_allocated:
            return Column(result.layout, np.inf, np.zeros(2))
        sized = size_layout(costing, as_layout(result.layout))
        usage = trucks_and_co2(costing, sized.design)
        return Column(result.layout, sized.cost - float(multipliers @ usage), usage)

    def should_stop(self, _dual_value: float) -> bool:
        """Count a round, and return whether the rounds or the time for them are used up."""
        self._rounds += 1
        settings = self._incumbent.settings
        is_slow = self._incumbent.seconds > self._tuning.caps.time_share * settings.time_limit
        if is_slow and not settings.iterations:  # under an iteration limit the clock must have no say
            return True
        return self._rounds > self._tuning.caps.rounds or self._incumbent.should_stop()
