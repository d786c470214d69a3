"""The trade-off between cost and another measure, by limits on that measure. Each limit is an ordinary scenario."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from flows.steps.batch import Batch
from model.check.verdict import judge
from model.problem.design import Layout
from transforms.output.results import scenario_row
from transforms.study.study import Measure, Scenario

_REFILLS = 2  # rounds that make up for limits which gave the same design
_TIE_BREAKS = 8
_QUICK = 0.1  # of the time limit


@dataclass(frozen=True)
class Point:
    scenario: Scenario
    cost: float
    amount: float  # of the measure
    layout: Layout
    is_quick: bool  # proved in a moment, so that another solve near it is cheap


def _no_dearer(point: Point, other: Point) -> bool:
    return point.cost <= other.cost * (1 + 1e-12)


def undominated(points: Iterable[Point]) -> list[Point]:
    """Cheapest first. Of equal points, the first given stays."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (round(point.amount, 6), float(f"{point.cost:.12g}"))):
        if not kept or not _no_dearer(kept[-1], point):
            kept.append(point)
    return kept[::-1]


class _Tracer:
    def __init__(self, batch: Batch, measure: Measure) -> None:
        self.batch, self.measure, self.inputs = batch, measure, batch.ledger.inputs
        (self.base,) = self.inputs.study.scenarios
        self.without_design: dict[Scenario, None] = {}

    def solve(self, scenarios: Sequence[Scenario], start: Layout | None) -> list[Point]:
        self.batch.solve(scenarios, start)
        points = []
        for scenario in scenarios:
            verdict = judge(self.inputs.instance(scenario), self.batch.ledger.solution(scenario))
            if design := verdict.solution.design:
                row = scenario_row(self.inputs, scenario, verdict)
                quick = row["status"] == "optimal" and row["seconds"] < _QUICK * self.inputs.study.solver.time_limit
                points.append(Point(scenario, row["total_cost"], row[self.measure.column] or 0, design.layout, quick))
            else:
                self.without_design[scenario] = None
        return points

    def under(self, limits: Iterable[float], end: Point) -> list[Point]:
        """The far end keeps every limit, so that with it as their start none is left without a design."""
        scenarios = {}
        for limit in limits:
            value = round(limit, self.measure.decimals) if self.measure.decimals else round(limit)
            parameters = self.base.parameters.model_copy(update={self.measure.parameter: value})
            scenarios[value] = Scenario(f"{self.measure.parameter}={value:.15g}", parameters)
        new = [s for limit, s in scenarios.items() if limit >= end.amount - 1e-6 and s not in self.batch.asked]
        return self.solve(new, end.layout) if new else []

    def limit_at(self, amount: float) -> float:
        """The lowest limit that this amount meets."""
        steps: int = 10**self.measure.decimals
        return math.ceil((amount - 1e-6) * steps) / steps

    def just_below(self, point: Point) -> float:
        return self.limit_at(point.amount) - 10.0**-self.measure.decimals

    def trace(self, count: int) -> list[Point]:
        if not (points := self.solve([self.base], None)):
            return []
        far = Scenario(f"least {self.measure.name}", self.base.parameters, self.measure.name)
        (end,) = self.solve([far], points[0].layout) or points
        step = (points[0].amount - end.amount) / (count - 1)
        limits = [self.limit_at(end.amount + k * step) for k in range(count - 1)]
        points = undominated(points + self.under([x for x in limits if x < points[0].amount - 1e-6], end))
        for _ in range(_REFILLS):
            gaps = [(a.amount - (self._limit_of(b) or b.amount), a) for a, b in pairwise(points)]
            widest = [a for width, a in sorted(gaps, key=lambda gap: -gap[0]) if width > 10.0**-self.measure.decimals]
            points = undominated(points + self.under(map(self.just_below, widest[: count - len(points)]), end))
        # A limit gives the cheapest design, but another that is as cheap may do better on the measure.
        for _ in range(_TIE_BREAKS):
            rivals = self.under([self.just_below(point) for point in points if point.is_quick], end)
            tied = [r for r in rivals if any(r.amount < p.amount and _no_dearer(r, p) for p in points)]
            points = undominated(points + tied)
        return points

    def _limit_of(self, point: Point) -> float | None:
        limit: float | None = getattr(point.scenario.parameters, self.measure.parameter)
        return limit


def frontier(batch: Batch, count: int) -> list[Scenario]:
    """At most `count` designs, from the cheapest to the best on the measure, and any scenario that went wrong."""
    measure = batch.ledger.inputs.study.frontier
    assert measure is not None
    tracer = _Tracer(batch, measure)
    return [*(point.scenario for point in tracer.trace(count)), *tracer.without_design]
