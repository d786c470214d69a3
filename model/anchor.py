"""The anchor point of a frontier: a design with the fewest trucks, the least CO2 or the shortest delivery found."""

import time
from dataclasses import dataclass, field, replace

from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.problem.design import Layout, Solution
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.solve import OnClock, solve
from model.state.incumbent import Listener
from model.tuning.anchor import DEFAULT_ANCHOR_PARAMETERS, AnchorParameters


def find_anchor_point(
    instance: Instance,
    measure: str,
    settings: SolverSettings,
    listener: Listener,
    *,
    threads: int,
    start: Layout,
    on_clock: OnClock,
    tuning: AnchorParameters = DEFAULT_ANCHOR_PARAMETERS,
) -> Solution:
    """Find a design that has little of a measure: `trucks`, `hours`, or else CO2. It is costed at the true prices.

    `start` must keep the rules. Nothing is claimed to be the least, so the result is only `feasible`.
    """
    search = _AnchorSearch(instance, settings, listener, threads, on_clock, tuning)
    if measure == "hours":
        return search.minimise_hours(start)
    return search.minimise_trucks_or_co2(measure, start)


def _with_measure_as_cost(instance: Instance, measure: str) -> Instance:
    """The instance in which each truck, or else each kg of CO2, costs 1, and all else is free."""
    if measure == "trucks":
        cost_per_trip = 1.0
        co2_price = 0.0
    else:
        cost_per_trip = 0.0
        co2_price = 1.0
    dataset = instance.dataset
    repriced = replace(
        dataset,
        cost=0 * dataset.cost,
        vehicles=tuple(replace(vehicle, cost_per_trip=cost_per_trip, cost_per_km=0.0) for vehicle in dataset.vehicles),
        levels=tuple(replace(level, handling_cost=0.0) for level in dataset.levels),
    )
    return Instance(repriced, instance.parameters).changed(fixed_cost_scale=0.0, co2_price=co2_price)


@dataclass(frozen=True)
class _AnchorSearch:
    """The solves for one anchor point."""

    instance: Instance
    settings: SolverSettings
    listener: Listener
    threads: int
    on_clock: OnClock
    tuning: AnchorParameters
    started: float = field(default_factory=time.monotonic)

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self.started

    def minimise_trucks_or_co2(self, measure: str, start: Layout) -> Solution:
        """Solve once with the measure as the only cost."""
        fallback = self._report(self.instance, start)
        repriced = _with_measure_as_cost(self.instance, measure)
        found = self._solve(repriced, self.tuning.time_share, start, any_design=False)
        if found.design is None or found.cost is None:
            return fallback
        # Without a cap, sizing the layout at the true prices would take the cheapest trucks again.
        if measure == "trucks":
            capped = self.instance.changed(max_trucks=round(found.cost))
        else:
            capped = self.instance.changed(max_co2_kg=found.cost)
        return self._report(capped, found.design.layout)

    def minimise_hours(self, start: Layout) -> Solution:
        """Bisect on `max_hours`, between the best design's hours and the highest limit that gave no design."""
        tuning = self.tuning
        time_share = tuning.time_share / tuning.most_failures
        best = self._report(self.instance, start)
        out_of_reach = 0.0
        failures = 0
        while best.design and failures < tuning.most_failures:
            hours = evaluate(self.instance, best.design).promised_hours or 0.0
            limit = hours - tuning.least_hours_gain
            if limit <= out_of_reach:
                break
            # The last failure is kept for asking whether any design at all is quicker.
            if hours > tuning.bisect_above_ratio * out_of_reach and failures < tuning.most_failures - 1:
                limit = max((hours + out_of_reach) / 2, tuning.lowest_limit_ratio * hours)

            found = self._solve(self.instance.changed(max_hours=limit), time_share, best.design.layout, any_design=True)
            if found.design:
                best = self._report(self.instance, found.design.layout)
            else:
                out_of_reach = limit
                failures += 1
            if failures and self._seconds > self.settings.time_limit:
                break
        return replace(best, seconds=self._seconds)

    def _solve(self, instance: Instance, time_share: float, start: Layout, any_design: bool) -> Solution:
        settings = self.settings.model_copy(update={"time_limit": time_share * self.settings.time_limit})
        return solve(
            instance, settings, threads=self.threads, start=start, on_clock=self.on_clock, any_design=any_design
        )

    def _report(self, instance: Instance, layout: Layout) -> Solution:
        """Size a layout under this instance, and tell the listener."""
        sized = size_layout(Costing(instance), layout)
        solution = Solution("feasible", sized.design, sized.cost, seconds=self._seconds)
        self.listener(solution)
        return solution
