"""A warning for a design that uses a road whose cost or length was meant to say "never"."""

import numpy as np

from model.check.evaluation import Evaluation
from model.problem.arrays import Floats
from model.problem.instance import Instance

_LEAP = 500  # from one figure to the next larger: 999,999 km is that far from any real road
_ORDINARY = 0.15  # at least this share of the figures lies below the leap, so that a few tiny ones make none


def _first_prohibitive(figures: Floats) -> float:
    ranked = np.sort(figures[figures > 0])
    ranked = ranked[int(_ORDINARY * len(ranked)) :]
    return float(ranked[1:][ranked[1:] >= _LEAP * ranked[:-1]].min(initial=np.inf))


def prohibitive_roads(instance: Instance, evaluation: Evaluation, proved: bool) -> str:
    dataset, roads = instance.dataset, {}
    costs = [_first_prohibitive(cost) for cost in dataset.cost]
    length = np.inf if dataset.km is None else _first_prohibitive(dataset.km)
    for arc in evaluation.arcs:
        road = f"{dataset.nodes[arc.origin]} to {dataset.nodes[arc.destination]}"
        if dataset.km is not None and (km := dataset.km[arc.origin, arc.destination]) >= length:
            roads[road] = f"{km:,.6g} km"
        elif (cost := dataset.cost[arc.commodity, arc.origin, arc.destination]) >= costs[arc.commodity]:
            roads[road] = f"{cost:,.6g} a parcel"
    if not roads:
        return ""
    listed = ", ".join(f"{road} ({figure})" for road, figure in list(roads.items())[:3])
    listed += f" and {len(roads) - 3:,} more" * (len(roads) > 3)
    return (
        f"The {'best ' * proved}design uses {'a road' if len(roads) == 1 else 'roads'} far dearer than the others: "
        f"{listed}. That can swamp every other cost. If there is no such road, write `no road` in its cell."
    )
