"""A warning for a design that uses a road whose cost or length was meant to say "never"."""

import numpy as np

from model.check.evaluation import Evaluation
from model.problem.arrays import Floats
from model.problem.instance import Instance

_LEAP = 500  # from one figure to the next larger: 999,999 km is that far from any real road
_ORDINARY = 0.15  # at least this share of the figures lies below the leap, so that a few tiny ones make none
_MOST_NAMED = 3  # roads in the warning


def prohibitive_roads(instance: Instance, evaluation: Evaluation, proved: bool) -> str:
    """Return a warning that names the prohibitive roads of a design, or no text if it uses none.

    If the design is `proved` optimal, the warning calls it the best.
    """
    roads = _roads_used(instance, evaluation)
    if not roads:
        return ""
    listed = ", ".join(f"{road} ({figure})" for road, figure in list(roads.items())[:_MOST_NAMED])
    if len(roads) > _MOST_NAMED:
        listed += f" and {len(roads) - _MOST_NAMED:,} more"
    design = "best design" if proved else "design"
    what = "a road" if len(roads) == 1 else "roads"
    return (
        f"The {design} uses {what} far dearer than the others: {listed}. "
        "That can swamp every other cost. If there is no such road, write `no road` in its cell."
    )


def _roads_used(instance: Instance, evaluation: Evaluation) -> dict[str, str]:
    """Return the name of each prohibitive road that a design uses, with its length or cost as text."""
    dataset = instance.dataset
    prohibitive_cost = [_least_prohibitive(cost) for cost in dataset.cost]
    prohibitive_km = np.inf if dataset.km is None else _least_prohibitive(dataset.km)
    roads = {}
    for arc in evaluation.arcs:
        road = f"{dataset.nodes[arc.origin]} to {dataset.nodes[arc.destination]}"
        km = 0.0 if dataset.km is None else dataset.km[arc.origin, arc.destination]
        cost = dataset.cost[arc.commodity, arc.origin, arc.destination]
        if km >= prohibitive_km:
            roads[road] = f"{km:,.6g} km"
        elif cost >= prohibitive_cost[arc.commodity]:
            roads[road] = f"{cost:,.6g} a parcel"
    return roads


def _least_prohibitive(figures: Floats) -> float:
    """Return the least figure that lies a leap above the next smaller one, or infinity if none does."""
    ranked = np.sort(figures[figures > 0])
    ranked = ranked[int(_ORDINARY * len(ranked)) :]
    follows_a_leap = ranked[1:] >= _LEAP * ranked[:-1]
    return float(ranked[1:][follows_a_leap].min(initial=np.inf))
