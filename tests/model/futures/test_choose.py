"""One network for several scenarios, and outages, against trying every network."""

import functools
import itertools
import math
import time
from dataclasses import replace

import numpy as np
import pytest

from model.check.verdict import judge
from model.futures.choose import choose
from model.futures.goal import Goal, regret
from model.futures.networks import as_built
from model.futures.outages import stranded, without
from model.futures.trials import Crew
from model.jobs import perform
from model.problem.instance import Instance
from model.problem.job import Job
from model.problem.parameters import SolverSettings
from tests.carriers import operating, with_lanes
from tests.enumeration import optimum
from tests.seeds import with_seeds

SEEDS = 80


def solve(job):
    return perform(job, lambda best: None)


@functools.cache
def futures(seed):
    """Three nodes, so that every network can be enumerated in every scenario."""
    rng = np.random.default_rng([seed, 6])
    instance = operating(seed, 3)
    instance = with_lanes(instance, rng) if rng.random() < 0.4 else instance
    if instance.parameters.direct_lanes:
        dataset = instance.dataset
        instance = Instance(replace(dataset, demand=dataset.demand * (rng.random((3, 3)) < 0.7)), instance.parameters)
    instance, names = instance.changed(small_hubs=[None, (0, 1)][seed % 2], central_hubs=(1, 2)), instance.dataset.nodes
    scenarios = []
    for scale in (0.4, 1, rng.choice([1.3, 1.8])):
        changes = {"demand_scale": float(scale), "weight": float(rng.choice([0, 1, 3])) + (scale == 1)}
        changes |= {"origin_scale": {rng.choice(names): 2.0}, "fixed_cost_scale": float(rng.choice([0.5, 1, 3]))}
        changes |= {key: (str(rng.choice(names)),) for key in ("open", "closed") if rng.random() < 0.25}
        scenarios.append(instance.changed(**changes))
    return scenarios


@functools.cache
def every_network(seed):
    """Each network that meets the counts, with its cost in each scenario."""
    first = (scenarios := futures(seed))[0]
    levels, costs = first.dataset.levels, {}
    for taken in itertools.product(*([None, *(k for k, x in enumerate(levels) if x.node == n)] for n in range(3))):
        network = tuple(sorted(k for k in taken if k is not None))
        central = sum(levels[k].tier == "central" for k in network)
        if 1 <= central <= 2 and len(network) - central <= first.small_hubs[1]:
            costs[network] = [
                optimum(scenario.changed(built=as_built(first.dataset, network))) for scenario in scenarios
            ]
    return costs


def chosen(scenarios, goal, seconds=200, **settings):
    settings, end = SolverSettings(**settings), time.monotonic() + seconds
    own = [solve(Job(scenario, settings)) for scenario in scenarios]
    weights = tuple(scenario.parameters.weight for scenario in scenarios)
    return choose(scenarios, own, Goal(goal, weights), settings, Crew(solve, 1, lambda: end - time.monotonic()))


@with_seeds(SEEDS, quick=3)
def test_both_goals_agree_with_enumeration(seed):
    scenarios, costs = futures(seed), every_network(seed)
    weights, own = [s.parameters.weight for s in scenarios], [optimum(s) for s in scenarios]
    figures = {
        network: (round(max(np.array(each) / own) - 1, 9), np.average(each, weights=weights))
        for network, each in costs.items()
        if max(each) < math.inf
    }
    by_mean, by_regret = chosen(scenarios, "mean"), chosen(scenarios, "regret")
    if not figures:
        assert (by_mean.status, by_regret.status) == ("infeasible", "infeasible")
        return
    assert (by_mean.status, by_regret.status) == ("optimal", "optimal")
    assert by_mean.value == pytest.approx(min(mean for _, mean in figures.values())) == figures[by_mean.network][1]
    assert (by_regret.value, figures[by_regret.network][1]) == pytest.approx(min(figures.values()), abs=1e-6)
    for choice in (by_mean, by_regret):
        assert choice.value - 1e-6 * (1 + choice.value) <= choice.lower_bound <= choice.value
        built = as_built(scenarios[0].dataset, choice.network)
        verdicts = [judge(s.changed(built=built), found) for s, found in zip(scenarios, choice.solutions, strict=True)]
        assert [verdict.evaluation.total_cost for verdict in verdicts] == pytest.approx(costs[choice.network])
    for rival in by_mean.rivals:
        owned = [each[rival.scenario] for each in costs.values() if math.isclose(each[rival.owner], own[rival.owner])]
        assert any(math.isclose(math.inf if rival.cost is None else rival.cost, cost) for cost in owned)


@with_seeds(SEEDS // 4, quick=1)
def test_the_search_alone_finds_a_true_network_and_claims_no_proof(seed, kernels):
    weights = [s.parameters.weight for s in futures(seed)]
    means = {
        network: np.average(each, weights=weights)
        for network, each in every_network(seed).items()
        if max(each) < math.inf
    }
    choice = chosen(futures(seed), "mean", 20, method="search", time_limit=0.3)
    if means:
        assert (choice.status, choice.lower_bound) == ("feasible", None)
        assert choice.value == pytest.approx(means[choice.network]) == min(means.values())
    else:
        assert choice.status in ("unknown", "infeasible")


@pytest.mark.slow
def test_the_draws_take_every_kind_of_case():
    def has_no_network_though_each_has_one(seed):
        costs = np.array(list(every_network(seed).values()))
        return np.isinf(costs).any(axis=1).all() and np.isfinite(costs).any(axis=0).all()

    rules = [scenario.parameters for seed in range(SEEDS) for scenario in futures(seed)]
    assert all(any(getattr(own, key) for own in rules) for key in ("shared_trucks", "round_trips", "direct_lanes"))
    assert any(own.weight == 0 for own in rules) and any(map(has_no_network_though_each_has_one, range(SEEDS)))


@with_seeds(40, quick=3)
def test_outages_agree_with_enumeration(seed):
    rng, instance = np.random.default_rng(seed), operating(seed, 4)
    names, reach = instance.dataset.nodes, float(np.quantile(instance.dataset.km, 0.6)) if seed % 2 else None
    levels = instance.dataset.levels
    built = dict(list({names[x.node]: (x.tier, x.name) for x in rng.permutation(levels) if x.name == "L"}.items())[:3])
    instance = instance.changed(built=built, open=tuple(built)[:1], max_access_km=reach)
    for hub in built:
        outage = instance.changed(**without(instance, hub))
        assert list(outage.built) == [site for site in built if site != hub] and hub not in outage.parameters.open
        found = None if stranded(instance, hub) else solve(Job(outage, SolverSettings())).cost
        assert (math.inf if found is None else found) == pytest.approx(optimum(outage))


def test_regret_where_nothing_need_be_paid():
    assert (regret(0, 0), regret(1, 0), regret(3, 2)) == (0, math.inf, 0.5)
