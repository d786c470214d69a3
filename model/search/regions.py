"""Tempering one region of a good layout at a time.

A chain over a whole country is lucky with its trucks in some places and unlucky in others, and can only keep both or
neither. A region is small enough to be tried many times, and each piece of luck is kept.
"""

from dataclasses import replace

import numpy as np

from model.kernels.data import COLLECT, KernelData
from model.problem.arrays import Ints
from model.problem.design import NO_HUB
from model.search.running import HOT, Found, Plan, follow, hardening
from model.search.state import PARENT
from model.search.tempering import any_softness
from model.state.incumbent import Incumbent

_HUBS = (2, 9)  # in a region: enough to trade nodes and sites among
_SOFT, _PLAIN, _COUNTED = 2, 3, 4  # iterations a node: before annealing, after it, and what a region counts as in all
_MOVES = 14  # a node, in each stage of annealing
_PROMISING = 0.04  # of an average hub's cost: about the most that plain iterations gain after annealing


def _region(data: KernelData, layout: Ints, rng: np.random.Generator) -> Ints:
    """The nodes that the hubs nearest to a random one collect from."""
    hubs = np.flatnonzero(layout[PARENT] != NO_HUB)
    by_distance = data.near_sites[rng.choice(hubs)]
    return np.flatnonzero(np.isin(layout[COLLECT], by_distance[np.isin(by_distance, hubs)][: rng.integers(*_HUBS)]))


def _retempered(plan: Plan, region: Ints, bar: float, incumbent: Incumbent, rng: np.random.Generator) -> Found:
    """It ends with plain iterations if annealing gets under the bar."""
    plan, size = replace(plan, region=region, seed=int(rng.integers(2**31))), len(region)
    soft = replace(plan, soft=any_softness(rng), length=_SOFT * size)
    hard = hardening(soft, follow(soft, incumbent))
    found = follow(replace(hard, moves=_MOVES * size, hot=hard.hot * 2 ** rng.uniform(0, 2)), incumbent)
    if found.cost >= bar or np.array_equal(found.layout, plan.start):
        return found
    plain = follow(replace(plan, start=found.layout, length=_PLAIN * size, hot=HOT / 8), incumbent)
    return min(found, plain, key=lambda each: each.cost)


def rework(plan: Plan, best: Found, incumbent: Incumbent) -> Found:
    rng, made = np.random.default_rng(plan.seed), 0
    while made < plan.length and not incumbent.is_over():
        region = _region(plan.data, best.layout, rng)
        made += _COUNTED * len(region)
        bar = best.cost * (1 + _PROMISING / (best.layout[PARENT] != NO_HUB).sum())
        found = _retempered(replace(plan, start=best.layout), region, bar, incumbent, rng)
        best = min(best, found, key=lambda each: each.cost)
    return replace(best, severity=plan.severity)
