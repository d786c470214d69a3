"""The instance with its caps priced instead of imposed, for the bound and for a choice among types of truck."""

import itertools
from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.costing.sizing import size_up, use_of
from model.costing.surcharges import Choice, balance, rebate
from model.kernels.data import KernelData, kernel_data
from model.problem.arrays import Floats, Ints
from model.search.running import HOT, Plan, as_array, as_layout, follow
from model.search.starts import fresh_start
from model.state.domains import Domains
from model.state.incumbent import Incumbent

_ROUNDS = 10  # of column generation; with two caps at most, the surcharges have settled by then


@dataclass(frozen=True, eq=False)
class Surcharged:
    """A design within the caps costs at least what it costs here, less the rebate."""

    costing: Costing
    data: KernelData
    rebate: float = 0.0


def surcharged(data: KernelData, domains: Domains, incumbent: Incumbent) -> Surcharged:
    """Any surcharges give a valid bound. These are the best that a few short chains without caps can find."""
    instance, caps = incumbent.costing.instance, incumbent.costing.caps
    rng, rounds = np.random.default_rng(incumbent.settings.seed), itertools.count()
    if not data.capped or (start := fresh_start(data, rng)) is None:
        return Surcharged(incumbent.costing, data)
    uncapped, choices = instance.changed(max_trucks=None, max_co2_kg=None), list[Choice[Ints]]()
    length = max(min(15 * instance.size, 1500), 60)

    def best_at(surcharge: Floats) -> Ints:
        return min(choices, key=lambda choice: choice.cost + float(surcharge @ choice.use)).thing

    def cheapest(surcharge: Floats) -> Choice[Ints]:
        costing = Costing(uncapped, (surcharge[0], surcharge[1]))
        known = best_at(surcharge) if choices else start
        plan = Plan(kernel_data(costing, domains, data.cost_cap), known, length, HOT, 0.1, int(rng.integers(2**31)))
        layout = follow(plan, incumbent).layout
        if (layout[0] < 0).any():  # the chain never began
            return Choice(layout, np.inf, np.zeros(2))
        sized = size_up(costing, as_layout(layout))
        use = use_of(costing, sized.design)
        return Choice(layout, sized.cost - float(surcharge @ use), use)

    def enough(_: float) -> bool:
        slow = incumbent.seconds > 0.3 * incumbent.settings.time_limit and not incumbent.settings.iterations
        return next(rounds) >= _ROUNDS or slow or incumbent.is_over()

    choices.append(cheapest(np.zeros(2)))
    if choices[0].cost == np.inf:
        return Surcharged(incumbent.costing, data)
    if best := incumbent.best:
        choices.append(Choice(as_array(best.design.layout), best.cost, use_of(incumbent.costing, best.design)))
    surcharge, _ = balance(cheapest, choices, caps, 1e3 * choices[0].cost + 1, enough)
    incumbent.note(f"surcharges of {surcharge[0]:,.6g} a truck and {surcharge[1]:,.6g} a kg")
    incumbent.offer(as_layout(best_at(surcharge)), "the search, with surcharges")
    costing = Costing(instance, (surcharge[0], surcharge[1]))
    return Surcharged(costing, kernel_data(costing, domains, data.cost_cap), rebate(surcharge, caps))
