"""From a layout that breaks some limits to the changes that would let it pass, in sentences."""

import math

from model.check.evaluation import Violation
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.problem.design import Layout

_MOST_LISTED = 12
_VOLUME_RULES = ("arc_limit", "hub_capacity")  # which a lower demand would meet
_RULES_IN_PARCELS = (*_VOLUME_RULES, "min_on_time")


def violations_of(costing: Costing, layout: Layout) -> tuple[Violation, ...]:
    """The violations that the evaluator finds in a layout, once its hubs are sized and its trucks counted."""
    return evaluate(costing.instance, size_layout(costing, layout).design).violations


def total_excess(costing: Costing, violations: tuple[Violation, ...]) -> float:
    """The excess of these violations together, on the scale of the elastic model's objective."""
    return sum(_excess(costing, violation) for violation in violations)


def _excess(costing: Costing, violation: Violation) -> float:
    overrun = (violation.amount or 0) - (violation.limit or 0)
    if violation.rule in _RULES_IN_PARCELS:
        return overrun / (costing.all_parcels or 1.0)
    return overrun / (violation.limit or 1)


def is_least_excess(costing: Costing, violations: tuple[Violation, ...], lower_bound: float) -> bool:
    """Whether a lower bound on the excess of any layout shows that none breaks the limits by less than this."""
    return total_excess(costing, violations) <= lower_bound * (1 + 1e-4) + 1e-6


def remedy(costing: Costing, violations: tuple[Violation, ...], lower_bound: float) -> str:
    """List the worst violations, and say what change gives a design. `lower_bound` is on the excess of any layout."""
    worst_first = sorted(violations, key=lambda violation: -_excess(costing, violation))
    sentences = [violation.message for violation in worst_first[:_MOST_LISTED]]
    if len(violations) > _MOST_LISTED:
        sentences.append(f"{len(violations) - _MOST_LISTED:,} more are exceeded by less.")
    sentences.append(_advice_on_limits(violations, is_least_excess(costing, violations, lower_bound)))
    if all(violation.rule in _VOLUME_RULES and violation.limit for violation in violations):
        sentences.append(_advice_on_demand(costing, violations))
    return " ".join(sentences)


def _advice_on_limits(violations: tuple[Violation, ...], is_smallest_change: bool) -> str:
    if any(violation.rule == "min_on_time" for violation in violations):  # the one limit that must fall
        verb = "Easing"
        noun = "change"
    else:
        verb = "Raising"
        noun = "rise"
    limits = "that limit" if len(violations) == 1 else f"these {len(violations):,} limits"
    if any(violation.message.endswith("no road.") for violation in violations):
        limits += ", with a road where there is none,"
    smaller = f"no smaller {noun} does" if is_smallest_change else f"a smaller {noun} may do too"
    return f"{verb} {limits} gives a design, and {smaller}."


def _advice_on_demand(costing: Costing, violations: tuple[Violation, ...]) -> str:
    """Name the scale of demand at which the layout keeps every limit, rounded down to three significant digits."""
    share_that_fits = min((violation.limit or 0) / (violation.amount or 1) for violation in violations)
    scale = costing.instance.parameters.demand_scale * share_that_fits
    decimals = 2 - math.floor(math.log10(scale))
    rounded = math.floor(scale * 10**decimals) / 10**decimals
    return f"Lowering demand_scale to {rounded:g} also gives one."
