"""No bound may pass a real design, and nothing that is ruled out may be in one under the cutoff."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.generated import country
from model.bound import backbone
from model.bound.relaxation import Relaxation
from model.bound.shared import SharedRelaxation
from model.costing.costing import Costing
from model.kernels import backbone as grouping
from model.kernels.data import kernel_data
from model.kernels.transport import pair_prices
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.schedule import search_only
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains, propagate
from model.tuning.bound import BackboneParameters, BoundParameters
from model.tuning.kinds import KindParameters
from model.tuning.milp import CutParameters, MilpParameters
from model.tuning.proof import ProofParameters
from model.tuning.tuning import Tuning
from tests.carriers import operating
from tests.enumeration import optimum
from tests.model.bound.support import (
    allows,
    best_known_and_proved,
    bound_after,
    bound_tuning,
    feasible_costs,
    proved_by_tree,
    root_relaxation,
)
from tests.random_instances import random_instance
from tests.seeds import with_seeds

pytestmark = pytest.mark.usefixtures("kernels")


@with_seeds(60, quick=20)
def test_the_lagrangian_bound_and_its_survivors_against_enumeration(seed):
    instance = random_instance(seed)
    rng = np.random.default_rng(seed)
    costing = Costing(instance)
    root = initial_domains(costing)
    costs = feasible_costs(instance)
    assert all(allows(root, layout) for layout in costs)
    if root.is_empty:
        return
    shared_relaxation = SharedRelaxation(costing, kernel_data(costing, root), root)
    narrowed = propagate(costing, replace(root, under=root.under & (rng.random(root.under.shape) < 0.85)))
    for domains in (domains for domains in (root, narrowed) if not domains.is_empty):
        left = {layout: cost for layout, cost in costs.items() if allows(domains, layout)}
        best = min(left.values(), default=math.inf)
        relaxation = Relaxation(shared_relaxation, domains, shared_relaxation.first_dual(None))
        bound_after(relaxation, best, 8)
        relaxation.count_whole_trucks()
        assert bound_after(relaxation, best, 8) <= best * (1 + 1e-9)
        if left:
            survivors = relaxation.survivors(1.03 * best)
            assert all(allows(survivors, layout) for layout, cost in left.items() if cost < 1.029 * best)


@pytest.mark.parametrize(("seed", "centrals"), [(0, 1), (1, 2)])
def test_the_bound_comes_near_the_optimum_of_a_country_without_branching(seed, centrals):
    costing = Costing(country(12, seed, central_hubs=centrals))
    known = Incumbent(costing, SolverSettings(iterations=2000))
    root = initial_domains(costing)
    search_only(root, known, 1)
    layout = known.best.design.layout
    domains = propagate(costing, root.with_central(np.flatnonzero(np.array(layout.parent) == np.arange(12))))
    shared_relaxation = SharedRelaxation(costing, kernel_data(costing, domains), domains)
    relaxation = Relaxation(shared_relaxation, domains, shared_relaxation.first_dual(layout))
    bounds = []
    for _ in range(2):
        for _ in range(60):
            relaxation.advance(known.cost, known.cost, lambda: False)
        bounds.append(relaxation.bound / known.cost)
        relaxation.count_whole_trucks()
    assert 0.93 < bounds[0] < bounds[1] <= 1 + 1e-9


@with_seeds(30, quick=10, first=100)
def test_the_tree_alone_agrees_with_enumeration(seed):
    instance = random_instance(seed)
    assert proved_by_tree(instance) == pytest.approx(optimum(instance))


@with_seeds(30, quick=6, first=200)
def test_the_tree_agrees_with_enumeration_when_nodes_are_priced_in_two_groups(seed):
    two_kinds = KindParameters(most_work=0, always_allowed=2)
    tuning = Tuning(
        proof=ProofParameters(small_mip=0),
        bound=BoundParameters(backbone=BackboneParameters(kinds=two_kinds)),
        milp=MilpParameters(cuts=CutParameters(kinds=two_kinds)),
    )
    instance = random_instance(seed, central_hubs=(2, 3))
    assert proved_by_tree(instance, tuning) == pytest.approx(optimum(instance))


def test_grouped_nodes_keep_their_small_shares():
    rng = np.random.default_rng(0)
    patterns = np.kron(np.eye(4), np.full(10, 0.1))  # four regions, each spread over ten hubs of its own
    shares = np.repeat(patterns, 25, axis=0) * rng.uniform(0.6, 1.4, (100, 40))
    kinds = grouping.kinds_of(shares, 24, most_kinds=8)
    assert len(kinds.shares) == 8
    assert np.array_equal(kinds.shares[kinds.kind_of] > 0, shares > 0)


@pytest.mark.parametrize(("seed", "centrals"), [(0, 1), (1, 2), (2, (1, 3))])
def test_the_tree_keeps_the_best_known_design_of_a_country(seed, centrals):
    known, proved = best_known_and_proved(country(10, seed, central_hubs=centrals))
    assert proved <= known * (1 + 1e-7) < math.inf


def busy_backbone(seed):
    """Several central hubs and small trucks, half of the time with commodities that keep one mix, as real ones do."""
    instance = operating(seed, 4).changed(central_hubs=(2, 3), small_hubs=(0, 2))
    rng = np.random.default_rng(seed)
    dataset = instance.dataset
    vehicles = tuple(
        replace(v, capacity=v.capacity / 3) for v in dataset.vehicles if v.name == "lorry" or seed % 5 == 0
    )
    demand = (dataset.demand + dataset.demand.transpose(0, 2, 1)) / 2 if rng.random() < 0.5 else dataset.demand
    return Instance(replace(dataset, vehicles=vehicles, demand=demand), instance.parameters)


@with_seeds(60, quick=12)
def test_splits_by_backbone_trucks_lose_no_design_and_keep_the_bound_valid(seed):
    instance = busy_backbone(seed)
    rng = np.random.default_rng(seed)
    left = feasible_costs(instance)
    if not left:
        return
    tuning = bound_tuning(uses_core=seed % 2 == 0, forces_items=seed % 3 > 0, work=12 if seed % 4 == 0 else 30_000)
    root = root_relaxation(instance, tuning)
    dual = root.best_dual
    loads = None
    for depth in range(6):
        best = min(left.values())
        relaxation = Relaxation(root.shared_relaxation, root.domains, dual, 10, loads)
        if depth == 2:
            relaxation.count_whole_trucks()
        bound_after(relaxation, best, 12)
        relaxation.certify()
        assert relaxation.bound <= best * (1 + 1e-9)
        dual = relaxation.warm_start()
        _, ranges = relaxation.split_by_trucks()
        survivors = relaxation.survivors(1.1 * best)
        assert all(allows(survivors, layout) for layout, cost in left.items() if cost < 1.099 * best)
        if ranges:
            admits = root.shared_relaxation.backbone.admits
            parts = [{layout: cost for layout, cost in left.items() if admits(part, layout)} for part in ranges]
            assert len(parts[0]) + len(parts[1]) == len(left) == len(parts[0] | parts[1])
            left, loads = max(zip(parts, ranges, strict=True), key=lambda child: len(child[0]) * rng.random())


@pytest.mark.parametrize(
    ("draw", "seeds"),
    [
        (random_instance, range(20)),
        (random_instance, range(100, 110)),
        (partial(random_instance, central_hubs=(2, 3)), range(6)),
        (partial(random_instance, central_hubs=(2, 3)), range(200, 206)),
        (busy_backbone, range(12)),
    ],
)
def test_enough_draws_have_a_design_for_the_property_tests_to_mean_something(draw, seeds):
    assert sum(optimum(draw(seed)) < math.inf for seed in seeds) >= len(seeds) / 2


@pytest.mark.slow
def test_a_tree_that_splits_by_backbone_trucks_keeps_the_best_known_design(monkeypatch):
    splits = []
    split_loads = backbone.split_loads
    monkeypatch.setattr(backbone, "split_loads", lambda *given: splits.append(given) or split_loads(*given))
    known, proved = best_known_and_proved(country(14, 3, central_hubs=3))
    assert proved <= known * (1 + 1e-7) and len(splits) > 5


@with_seeds(24, quick=6)
def test_prices_by_the_triangle_inequality_stay_valid(seed):
    instance = random_instance(seed, central_hubs=(2, 3))
    best = optimum(instance)
    if best < math.inf:
        tuning = BoundParameters(backbone=BackboneParameters(many_hubs=2, few_hubs=1, metric_loss=1.0))
        relaxation = root_relaxation(instance, tuning)
        assert bound_after(relaxation, best, 20) <= best * (1 + 1e-9)
        assert relaxation.shared_relaxation.backbone.metric_rates is not None


@pytest.mark.parametrize("seed", range(5))
def test_pair_prices_keep_under_every_rate_and_meet_the_cheapest_transport(seed):
    rng = np.random.default_rng(seed)
    rate = rng.uniform(0, 9, (6, 6))
    shares = rng.random((2, 3, 6)) * (rng.random((2, 3, 6)) < 0.7) + np.eye(3, 6)
    leaving, arriving = shares / shares.sum(axis=2, keepdims=True)
    u, v = pair_prices(rate, leaving, arriving)
    assert (u[..., None] + v[..., None, :] <= rate + 1e-12).all()
    sums = np.vstack([np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6))])
    for a, b in np.ndindex(3, 3):
        cheapest = linprog(rate.ravel(), A_eq=sums, b_eq=np.append(leaving[a], arriving[b])).fun
        assert u[a, b] @ leaving[a] + v[a, b] @ arriving[b] == pytest.approx(cheapest)


def test_a_round_trip_has_one_multiplier_whatever_the_last_digits_of_its_two_directions():
    shared_relaxation = root_relaxation(
        busy_backbone(1).changed(round_trips=True, allocation="single")
    ).shared_relaxation
    slots = len(shared_relaxation.centrals)
    links = backbone.RemainingBackbone(shared_relaxation.backbone, np.arange(slots), np.ones((slots, 2, 4), bool))
    multipliers = np.random.default_rng(0).uniform(0.9, 1.1, shared_relaxation.backbone.full_truck_rate.shape)
    better = links.next_load_multipliers(links.fractional_design(np.full((slots, 1, 4), 1 / slots)), multipliers)
    assert (better == better.transpose(0, 2, 1)).all()
