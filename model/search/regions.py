"""Tempering one region of a good layout at a time.

A chain over a whole country is lucky with its trucks in some places and unlucky in others, and can only keep both or
neither. A region is small enough to be tried many times, and each piece of luck is kept.
"""

from dataclasses import replace

import numpy as np

from model.kernels.flat import COLLECT, Flat
from model.problem.arrays import Ints
from model.problem.design import NO_HUB
from model.search.running import HOT, Found, Plan, follow, hardening
from model.search.state import PARENT
from model.search.tempering import any_softness
from model.state.incumbent import Incumbent

_HUBS = (4, 10)  # in a region: enough to trade nodes and sites among
_SOFT, _PLAIN, _COUNTED = 2, 3, 4  # iterations a node: before annealing, after it, and what a region counts as in all
_MOVES = 20  # a node, in each stage of annealing
_PROMISING = 0.04  # of an average hub's cost: about the most that plain iterations gain after annealing


def _region(data: Flat, layout: Ints, rng: np.random.Generator) -> Ints:
    """The nodes that the hubs nearest to a random one collect from."""
    hubs = np.flatnonzero(layout[PARENT] != NO_HUB)
    by_distance = data.near_sites[rng.choice(hubs)]
    return np.flatnonzero(np.isin(layout[COLLECT], by_distance[np.isin(by_distance, hubs)][: rng.integers(*_HUBS)]))


def rework(plan: Plan, best: Found, incumbent: Incumbent) -> Found:
    rng, made = np.random.default_rng(plan.seed), 0
    while made < plan.length and not incumbent.is_over():
        region = _region(plan.data, best.layout, rng)
        made += _COUNTED * len(region)
        own = replace(plan, start=best.layout, region=region, seed=int(rng.integers(2**31)), central_share=0.0)
        soft = replace(own, soft=any_softness(rng), length=_SOFT * len(region))
        hard = hardening(soft, follow(soft, incumbent))
        found = follow(replace(hard, moves=_MOVES * len(region), hot=hard.hot * 2 ** rng.uniform(0, 2)), incumbent)
        bar = best.cost * (1 + _PROMISING / (best.layout[PARENT] != NO_HUB).sum())
        if found.cost < bar and not np.array_equal(found.layout, best.layout):
            plain = follow(replace(own, start=found.layout, length=_PLAIN * len(region), hot=HOT / 8), incumbent)
            best = min(best, found, plain, key=lambda each: each.cost)
    return replace(best, severity=plan.severity)
