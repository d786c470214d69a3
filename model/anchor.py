"""The far end of a frontier: a design with the fewest trucks, the least CO2 or the shortest delivery to be found."""

import time
from dataclasses import replace

from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_up
from model.problem.design import Layout, Solution
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.solve import OnClock, solve
from model.state.incumbent import Listener

_TRIALS = 7  # that may fail and take their whole share of the time


def _costing_only(instance: Instance, measure: str) -> Instance:
    dataset, is_trucks = instance.dataset, measure == "trucks"
    vehicles = tuple(replace(v, cost_per_trip=float(is_trucks), cost_per_km=0.0) for v in dataset.vehicles)
    levels = tuple(replace(level, handling_cost=0.0) for level in dataset.levels)
    free = replace(dataset, cost=0 * dataset.cost, vehicles=vehicles, levels=levels)
    return Instance(free, instance.changed(fixed_cost_scale=0.0, co2_price=float(not is_trucks)).parameters)


def least(
    instance: Instance,
    measure: str,
    settings: SolverSettings,
    listener: Listener,
    *,
    threads: int,
    start: Layout,
    on_clock: OnClock,
) -> Solution:
    """`start` must keep the rules. Nothing is claimed to be the least, so the result is only `feasible`."""
    started = time.monotonic()

    def kept(limited: Instance, layout: Layout) -> Solution:
        sized = size_up(Costing(limited), layout)
        listener(found := Solution("feasible", sized.design, sized.cost, seconds=time.monotonic() - started))
        return found

    def attempt(changed: Instance, share: float, start: Layout, any_design: bool) -> Solution:
        brief = settings.model_copy(update={"time_limit": share * settings.time_limit})
        return solve(changed, brief, threads=threads, start=start, on_clock=on_clock, any_design=any_design)

    best = kept(instance, start)
    if measure != "hours":
        found = attempt(_costing_only(instance, measure), 0.8, start, False)
        if found.design is None or found.cost is None:
            return best
        cap = {"max_trucks": round(found.cost)} if measure == "trucks" else {"max_co2_kg": found.cost}
        return kept(instance.changed(**cap), found.design.layout)
    out_of_reach, failures = 0.0, 0
    while best.design and failures < _TRIALS:
        hours = evaluate(instance, best.design).promised_hours or 0.0
        if (limit := hours - 1e-4) <= out_of_reach:
            break
        if hours > 1.01 * out_of_reach and failures < _TRIALS - 1:
            limit = max((hours + out_of_reach) / 2, 0.8 * hours)
        found = attempt(instance.changed(max_hours=limit), 0.8 / _TRIALS, best.design.layout, True)
        if found.design:
            best = kept(instance, found.design.layout)
        else:
            out_of_reach, failures = limit, failures + 1
        if time.monotonic() - started > settings.time_limit and failures:
            break
    return replace(best, seconds=time.monotonic() - started)
