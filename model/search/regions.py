"""Re-optimising a good layout one region at a time, as in large neighbourhood search.

One annealing run fills its trucks well in some regions and badly in others, and can only keep both or neither.
A region is small enough to be tried many times, and each gain is kept.
"""

from dataclasses import replace

import numpy as np

from model.kernels.data import COLLECT, KernelData
from model.problem.arrays import Ints
from model.search.running import ChainPlan, ChainResult, cheaper, hubs_in, run_chain
from model.search.tempering import annealing_after, random_softness
from model.state.incumbent import Incumbent
from model.tuning.search import RegionParameters


def rework_regions(plan: ChainPlan, start: ChainResult, incumbent: Incumbent) -> ChainResult:
    """Temper random regions of a layout until the plan's iterations are spent, and return the best result."""
    tuning = incumbent.tuning.search.regions
    rng = np.random.default_rng(plan.seed)
    best = start
    iterations = 0
    while iterations < plan.length and not incumbent.should_stop():
        region = _random_region(plan.data, best.layout, rng, tuning)
        iterations += tuning.counted_iterations_per_node * len(region)
        promising_below = best.cost * (1 + tuning.plain_margin / len(hubs_in(best.layout)))
        regional_plan = replace(plan, start=best.layout, region=region, seed=int(rng.integers(2**31)))
        best = cheaper(best, _temper_region(regional_plan, len(region), promising_below, incumbent, rng))
    return replace(best, relative_penalties=plan.relative_penalties)


def _random_region(data: KernelData, layout: Ints, rng: np.random.Generator, tuning: RegionParameters) -> Ints:
    """Return the nodes from which the hubs nearest to a random hub collect."""
    hubs = hubs_in(layout)
    nearest_sites = data.near_sites[rng.choice(hubs)]
    nearest_hubs = nearest_sites[np.isin(nearest_sites, hubs)]
    hub_count = rng.integers(tuning.least_hubs, tuning.most_hubs + 1)
    return np.flatnonzero(np.isin(layout[COLLECT], nearest_hubs[:hub_count]))


def _temper_region(
    plan: ChainPlan, region_size: int, promising_below: float, incumbent: Incumbent, rng: np.random.Generator
) -> ChainResult:
    """Run a soft chain and annealing on the plan's region, and then a plain chain if the result is promising."""
    tuning = incumbent.tuning.search.regions
    tempering = incumbent.tuning.search.tempering
    soft = replace(plan, soft=random_softness(rng, tempering), length=tuning.soft_iterations_per_node * region_size)
    annealing = annealing_after(soft, run_chain(soft, incumbent), tempering, tuning.moves_per_node * region_size)
    temperature = annealing.temperature * 2 ** rng.uniform(0, tuning.most_doublings)
    annealed = run_chain(replace(annealing, temperature=temperature), incumbent)
    if annealed.cost >= promising_below or np.array_equal(annealed.layout, plan.start):
        return annealed
    length = tuning.plain_iterations_per_node * region_size
    plain = replace(plan, start=annealed.layout, length=length, temperature=tuning.plain_temperature)
    return cheaper(annealed, run_chain(plain, incumbent))
