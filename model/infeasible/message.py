"""From a layout that breaks some limits to the changes that would let it pass."""

import math

from model.check.evaluation import Violation
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_up
from model.problem.design import Layout

_LISTED = 12
_BY_VOLUME = ("arc_limit", "hub_capacity")


def breaches(costing: Costing, layout: Layout) -> tuple[Violation, ...]:
    return evaluate(costing.instance, size_up(costing, layout).design).violations


def extent(costing: Costing, found: tuple[Violation, ...]) -> float:
    """On the scale of the elastic model."""
    parcels, in_parcels = costing.all_parcels or 1.0, (*_BY_VOLUME, "min_on_time")
    return sum(((v.amount or 0) - (v.limit or 0)) / (parcels if v.rule in in_parcels else v.limit or 1) for v in found)


def is_least(costing: Costing, found: tuple[Violation, ...], bound: float) -> bool:
    return extent(costing, found) <= bound * (1 + 1e-4) + 1e-6


def remedy(costing: Costing, found: tuple[Violation, ...], bound: float) -> str:
    """`bound` is on the extent of any layout's breaches."""
    worst = sorted(found, key=lambda violation: -extent(costing, (violation,)))
    these = "that limit" if len(found) == 1 else f"these {len(found):,} limits"
    sentences = [violation.message for violation in worst[:_LISTED]]
    sentences += [f"{len(found) - _LISTED:,} more are exceeded by less."] * (len(found) > _LISTED)
    verb, noun = ("Easing", "change") if any(v.rule == "min_on_time" for v in found) else ("Raising", "rise")
    smaller = f"no smaller {noun} does" if is_least(costing, found, bound) else f"a smaller {noun} may do too"
    roads = ", with a road where there is none," * any(v.message.endswith("no road.") for v in found)
    sentences.append(f"{verb} {these}{roads} gives a design, and {smaller}.")
    if all(violation.rule in _BY_VOLUME and violation.limit for violation in found):
        scale = costing.instance.parameters.demand_scale * min((v.limit or 0) / (v.amount or 1) for v in found)
        digits = 2 - math.floor(math.log10(scale))
        sentences.append(f"Lowering demand_scale to {math.floor(scale * 10**digits) / 10**digits:g} also gives one.")
    return " ".join(sentences)
