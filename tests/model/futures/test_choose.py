"""One network for several scenarios, against trying every network."""

import functools
import itertools
import math
import time
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from model.check.verdict import judge
from model.futures.choose import choose
from model.futures.goal import Goal, regret
from model.futures.networks import as_built
from model.futures.pool import SolverPool
from model.jobs import perform
from model.problem.instance import Instance
from model.problem.job import Job
from model.problem.parameters import SolverSettings
from model.tuning.robust import DEFAULT_ROBUST_PARAMETERS, RobustParameters
from tests.carriers import operating, with_lanes
from tests.enumeration import optimum
from tests.seeds import with_seeds

SEEDS = 80
SEARCH_SEEDS = 40
HARD_SEEDS = (0, 13, 20)  # the first that need a compromise; most draws have no network for all scenarios
NODES = 3  # so few that every network can be enumerated in every scenario


def solve(job):
    return perform(job, lambda best: None)


@functools.cache
def futures(seed):
    """Three scenarios on one dataset, with low, usual and high demand. The usual one always has weight."""
    rng = np.random.default_rng([seed, 6])
    instance = operating(seed, NODES)
    if rng.random() < 0.4:
        instance = with_lanes(instance, rng)
        sparse_demand = np.where(rng.random((NODES, NODES)) < 0.7, instance.dataset.demand, 0.0)
        instance = Instance(replace(instance.dataset, demand=sparse_demand), instance.parameters)
    instance = instance.changed(small_hubs=(0, 1) if seed % 2 else None, central_hubs=(1, 2))
    names = instance.dataset.nodes

    scenarios = []
    for scale in (0.4, 1, rng.choice([1.3, 1.8])):
        least_weight = 1 if scale == 1 else 0
        changes = {
            "demand_scale": float(scale),
            "weight": least_weight + float(rng.choice([0, 1, 3])),
            "origin_scale": {rng.choice(names): 2.0},
            "fixed_cost_scale": float(rng.choice([0.5, 1, 3])),
        }
        for rule in ("open", "closed"):
            if rng.random() < 0.25:
                changes[rule] = (str(rng.choice(names)),)
        scenarios.append(instance.changed(**changes))
    return scenarios


@functools.cache
def costs_by_network(seed):
    """Each network that meets the counts, with its cost in each scenario."""
    scenarios = futures(seed)
    dataset = scenarios[0].dataset
    _, most_small = scenarios[0].small_hubs
    choices_by_site = [
        [None, *(position for position, level in enumerate(dataset.levels) if level.node == site)]
        for site in range(NODES)
    ]
    costs = {}
    for choices in itertools.product(*choices_by_site):
        network = tuple(sorted(level for level in choices if level is not None))
        tiers = [dataset.levels[level].tier for level in network]
        if 1 <= tiers.count("central") <= 2 and tiers.count("small") <= most_small:
            built = as_built(dataset, network)
            costs[network] = [optimum(scenario.changed(built=built)) for scenario in scenarios]
    return costs


def weights_of(scenarios):
    return tuple(scenario.parameters.weight for scenario in scenarios)


def mean_costs(seed):
    """The weighted mean cost of each network that serves every scenario."""
    weights = weights_of(futures(seed))
    return {
        network: np.average(costs, weights=weights)
        for network, costs in costs_by_network(seed).items()
        if max(costs) < math.inf
    }


def worst_regrets(seed):
    """The worst regret of each network that serves every scenario, rounded so that ties show."""
    own_costs = [optimum(scenario) for scenario in futures(seed)]
    costs = costs_by_network(seed)
    return {network: round(max(np.array(costs[network]) / own_costs) - 1, 9) for network in mean_costs(seed)}


def chosen(scenarios, goal, seconds=200, tuning=DEFAULT_ROBUST_PARAMETERS, **settings):
    settings = SolverSettings(**settings)
    deadline = time.monotonic() + seconds
    own_solutions = [solve(Job(scenario, settings)) for scenario in scenarios]
    pool = SolverPool(solve, workers=1, remaining_seconds=lambda: deadline - time.monotonic())
    return choose(scenarios, own_solutions, Goal(goal, weights_of(scenarios)), settings, pool, tuning=tuning)


def assert_bound_and_designs_are_true(choice, seed):
    assert choice.value - 1e-6 * (1 + choice.value) <= choice.lower_bound <= choice.value
    scenarios = futures(seed)
    built = as_built(scenarios[0].dataset, choice.network)
    checked_costs = [
        judge(scenario.changed(built=built), solution).evaluation.total_cost
        for scenario, solution in zip(scenarios, choice.solutions, strict=True)
    ]
    assert checked_costs == pytest.approx(costs_by_network(seed)[choice.network])


def assert_cross_evaluations_are_true(choice, seed):
    """Each has the cost of some network that is optimal for its owner, which may have several."""
    own_costs = [optimum(scenario) for scenario in futures(seed)]
    assert len(choice.cross_evaluations) == len(own_costs) ** 2
    for evaluation in choice.cross_evaluations:
        claimed = math.inf if evaluation.cost is None else evaluation.cost
        possible = [
            costs[evaluation.scenario]
            for costs in costs_by_network(seed).values()
            if math.isclose(costs[evaluation.owner], own_costs[evaluation.owner])
        ]
        assert any(math.isclose(claimed, cost) for cost in possible)


@with_seeds(SEEDS, quick=3, also_quick=HARD_SEEDS)
def test_both_goals_agree_with_enumeration(seed):
    means = mean_costs(seed)
    by_mean = chosen(futures(seed), "mean")
    by_regret = chosen(futures(seed), "regret")
    if not means:
        assert (by_mean.status, by_regret.status) == ("infeasible", "infeasible")
        return
    assert (by_mean.status, by_regret.status) == ("optimal", "optimal")
    assert by_mean.value == pytest.approx(min(means.values())) == means[by_mean.network]
    least_regret_then_mean = min((worst, means[network]) for network, worst in worst_regrets(seed).items())
    assert (by_regret.value, means[by_regret.network]) == pytest.approx(least_regret_then_mean, abs=1e-6)
    assert_bound_and_designs_are_true(by_mean, seed)
    assert_bound_and_designs_are_true(by_regret, seed)
    assert_cross_evaluations_are_true(by_mean, seed)


@with_seeds(SEARCH_SEEDS, quick=1, also_quick=HARD_SEEDS)
def test_the_search_alone_finds_a_true_network_and_claims_no_proof(seed, kernels):
    means = mean_costs(seed)
    choice = chosen(futures(seed), "mean", 20, method="search", time_limit=0.3)
    if means:
        assert (choice.status, choice.lower_bound) == ("feasible", None)
        assert choice.value == pytest.approx(means[choice.network]) == min(means.values())
    else:
        assert choice.status in ("unknown", "infeasible")


def needs_a_compromise(seed):
    """Whether some network serves every scenario, but none is optimal for them all."""
    regrets = worst_regrets(seed)
    return bool(regrets) and min(regrets.values()) > 0


def test_the_hard_seeds_need_a_compromise():
    assert all(map(needs_a_compromise, HARD_SEEDS))


@pytest.mark.parametrize("count", [SEARCH_SEEDS, SEEDS])
@pytest.mark.slow
def test_a_quarter_of_the_draws_need_a_compromise(count):
    assert sum(map(needs_a_compromise, range(count))) >= count / 4


@pytest.mark.slow
def test_the_draws_take_every_kind_of_case():
    def has_no_network_though_each_has_one(seed):
        costs = np.array(list(costs_by_network(seed).values()))  # [network, scenario]
        return np.isinf(costs).any(axis=1).all() and np.isfinite(costs).any(axis=0).all()

    drawn = [scenario.parameters for seed in range(SEEDS) for scenario in futures(seed)]
    for rule in ("shared_trucks", "round_trips", "direct_lanes"):
        assert any(getattr(parameters, rule) for parameters in drawn)
    assert any(parameters.weight == 0 for parameters in drawn)
    assert any(map(has_no_network_though_each_has_one, range(SEEDS)))


def test_only_the_heaviest_scenarios_networks_are_cross_evaluated():
    scenarios = [scenario.changed(weight=weight) for scenario, weight in zip(futures(0), (1, 3, 2), strict=True)]
    choice = chosen(scenarios, "mean", tuning=RobustParameters(most_cross_evaluated=1))
    assert [(each.owner, each.scenario) for each in choice.cross_evaluations] == [(1, 0), (1, 1), (1, 2)]


def test_no_more_than_all_the_time_can_be_kept_back():
    with pytest.raises(ValidationError, match="sum to 1 at most"):
        RobustParameters(proof_share=0.8)


def test_regret_where_nothing_need_be_paid():
    assert regret(0, 0) == 0
    assert regret(1, 0) == math.inf
    assert regret(3, 2) == 0.5
