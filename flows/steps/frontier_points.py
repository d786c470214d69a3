"""The points of a trade-off between cost and another measure, by the epsilon-constraint method.

Each point is the cheapest design under a limit on the measure, and so is an ordinary scenario.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

from flows.reuse.answers import Answer
from flows.steps.publishing import Results
from model.check.verdict import judge
from model.problem.design import Layout
from transforms.deriving.inputs import Inputs
from transforms.output.results import scenario_row
from transforms.study.study import Scenario

_REFILLS = 2  # rounds that make up for limits which gave the same design
_TIE_BREAKS = 8  # rounds that look for an equally cheap design which does better on the measure
_QUICK_SHARE = 0.1  # of the time limit
_TOLERANCE = 1e-6


class Solve(Protocol):
    """Solves scenarios, each from the same starting layout."""

    def __call__(self, scenarios: Sequence[Scenario], *, start: Layout | None) -> list[Answer]: ...


@dataclass(frozen=True)
class Point:
    """A design, with its cost and its amount of the measure."""

    scenario: Scenario
    cost: float
    amount: float
    layout: Layout
    is_quick: bool  # it was proved in a moment, so another solve near it is cheap


def trace_frontier(inputs: Inputs, count: int, solve: Solve) -> Results:
    """At most `count` designs, from the cheapest to the best on the measure, and any scenario that has no design."""
    tracer = _Tracer(inputs, solve)
    names = [point.scenario.name for point in tracer.trace(count)] + tracer.without_design
    aside = [answer for name, answer in tracer.answers.items() if name not in names]
    return Results([tracer.answers[name] for name in names], aside)


def most_solves(count: int) -> int:
    """The most solves that a frontier of `count` points can take."""
    return 2 + count * (1 + _REFILLS + _TIE_BREAKS)


def undominated(points: Iterable[Point]) -> list[Point]:
    """The points that no other beats on both figures, cheapest first. Of equal points, the first given stays."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (round(point.amount, 6), float(f"{point.cost:.12g}"))):
        if not kept or not _no_dearer(kept[-1], point):
            kept.append(point)
    return kept[::-1]


def _no_dearer(point: Point, other: Point) -> bool:
    return point.cost <= other.cost * (1 + 1e-12)


class _Tracer:
    """The solves of one frontier."""

    def __init__(self, inputs: Inputs, solve: Solve) -> None:
        assert inputs.study.frontier is not None
        self.answers: dict[str, Answer] = {}  # by scenario
        self.without_design: list[str] = []
        self._inputs = inputs
        self._solve = solve
        self._measure = inputs.study.frontier
        self._step = 10.0**-self._measure.decimals  # between two limits
        (self._base,) = inputs.study.scenarios

    def trace(self, count: int) -> list[Point]:
        """Solve both ends, then evenly spaced limits between them, then fill gaps and break ties."""
        points = self._points_of([self._base], None)
        if not points:
            return []
        cheapest = points[0]
        least = Scenario(f"least {self._measure.name}", self._base.parameters, self._measure.name)
        (anchor,) = self._points_of([least], cheapest.layout) or points

        spacing = (cheapest.amount - anchor.amount) / (count - 1)
        limits = [self._limit_at(anchor.amount + position * spacing) for position in range(count - 1)]
        binding = [limit for limit in limits if limit < cheapest.amount - _TOLERANCE]
        points = undominated(points + self._under(binding, anchor))

        for _ in range(_REFILLS):
            above_gaps = self._above_the_widest_gaps(points)[: count - len(points)]
            points = undominated(points + self._under(map(self._just_below, above_gaps), anchor))
        for _ in range(_TIE_BREAKS):
            below = self._under([self._just_below(point) for point in points if point.is_quick], anchor)
            tied = [new for new in below if any(new.amount < old.amount and _no_dearer(new, old) for old in points)]
            points = undominated(points + tied)
        return points

    def _points_of(self, scenarios: Sequence[Scenario], start: Layout | None) -> list[Point]:
        points = []
        for answer in self._solve(scenarios, start=start):
            scenario = answer.scenario
            self.answers[scenario.name] = answer
            verdict = judge(self._inputs.instance(scenario), answer.solution())
            design = verdict.solution.design
            if design is None:
                self.without_design.append(scenario.name)
                continue
            row = scenario_row(self._inputs, scenario, verdict)
            quick_seconds = _QUICK_SHARE * self._inputs.study.solver.time_limit
            is_quick = row["status"] == "optimal" and row["seconds"] < quick_seconds
            points.append(Point(scenario, row["total_cost"], row[self._measure.column] or 0, design.layout, is_quick))
        return points

    def _under(self, limits: Iterable[float], anchor: Point) -> list[Point]:
        """The points under these limits. They start from the anchor, which meets them all, so each gets a design."""
        parameter = self._measure.parameter
        scenarios = {}
        for limit in limits:
            value = round(limit, self._measure.decimals) if self._measure.decimals else round(limit)
            name = f"{parameter}={value:.15g}"
            if value >= anchor.amount - _TOLERANCE and name not in self.answers:
                scenarios[name] = Scenario(name, self._base.parameters.model_copy(update={parameter: value}))
        return self._points_of(list(scenarios.values()), anchor.layout)

    def _above_the_widest_gaps(self, points: list[Point]) -> list[Point]:
        """The points below which a range of limits is untried, the widest range first."""
        gaps = []
        for upper, lower in pairwise(points):
            tried = getattr(lower.scenario.parameters, self._measure.parameter) or lower.amount
            if upper.amount - tried > self._step:
                gaps.append((upper.amount - tried, upper))
        return [upper for _, upper in sorted(gaps, key=lambda gap: -gap[0])]

    def _limit_at(self, amount: float) -> float:
        """The lowest limit that this amount meets."""
        steps: int = 10**self._measure.decimals
        return math.ceil((amount - _TOLERANCE) * steps) / steps

    def _just_below(self, point: Point) -> float:
        return self._limit_at(point.amount) - self._step
