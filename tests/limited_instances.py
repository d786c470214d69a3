"""Random instances with limits that bind, drawn from what enumeration says that their designs use."""

import functools
import itertools

import numpy as np

from model.problem.instance import LEGS
from tests.enumeration import COST, outcomes
from tests.random_instances import random_instance


def draw_limits(rng, rows):
    """Limits on trucks, CO2 and hours, for an instance whose `outcomes` are these rows.

    Each lies between the cheapest design's figure and a little under the least figure of any design.
    """
    cheapest = rows[rows[:, COST].argmin()]
    least = rows.min(axis=0)
    _, trucks, co2, hours = (least + rng.uniform(-0.1, 0.9, 4) * (cheapest - least)).clip(0).tolist()
    return {"max_trucks": round(trucks), "max_co2_kg": co2, "max_hours": hours}


@functools.cache
def limited_instance(seed, size=4):
    """A feasible random instance with trucks, to which one to three further rules are then added.

    The seed decides which of the limits on trucks, CO2 and hours is sure to be among them. An odd seed gives two types
    of truck.
    """
    rng = np.random.default_rng(seed)
    fewest_truck_types = 1 + seed % 2
    for attempt in itertools.count(1000 * seed):
        instance = random_instance(attempt, size, hub_hours=float(rng.choice([0, 1.5])), demand_scale=0.7)
        if len(instance.dataset.vehicles) >= fewest_truck_types * len(LEGS) * len(instance.demand):
            rows = outcomes(instance)
            if len(rows):
                break
    rules = draw_limits(rng, rows)
    open_site, closed_site = rng.choice(instance.dataset.nodes, 2).tolist()
    rules |= {"co2_price": 1.5, "open": (open_site,), "closed": (closed_site,)}
    names = list(rules)
    chosen = {names[seed % 3], *rng.choice(names, rng.integers(3)).tolist()}
    return instance.changed(**{name: rules[name] for name in chosen})
