"""No bound may pass a real design, and nothing that is ruled out may be in one under the cutoff."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.generated import country
from model.bound import backbone
from model.bound import relaxation as relaxation_module
from model.bound.relaxation import Relaxation
from model.bound.relaxer import Relaxer
from model.costing.costing import Costing
from model.kernels import backbone as grouping
from model.kernels.data import kernel_data
from model.kernels.transport import pair_prices
from model.problem.design import Design
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.proof import tree
from model.schedule import search_only
from model.search.driver import Search
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains, propagate
from tests.carriers import operating
from tests.enumeration import cost_of, layouts, optimum, random_instance
from tests.seeds import with_seeds

pytestmark = pytest.mark.usefixtures("kernels")


def allows(domains, layout):
    return domains.allows(Design(layout, (), ()))


@with_seeds(60, quick=20)
def test_the_lagrangian_bound_and_its_survivors_against_enumeration(seed):
    instance, rng = random_instance(seed), np.random.default_rng(seed)
    costing = Costing(instance)
    root = initial_domains(costing)
    costs = {layout: cost for layout in layouts(instance) if (cost := cost_of(instance, layout)) < math.inf}
    assert all(allows(root, layout) for layout in costs)
    if root.is_empty:
        return
    relaxer = Relaxer(costing, kernel_data(costing, root), root)
    narrowed = propagate(costing, replace(root, under=root.under & (rng.random(root.under.shape) < 0.85)))
    for domains in (domains for domains in (root, narrowed) if not domains.is_empty):
        left = {layout: cost for layout, cost in costs.items() if allows(domains, layout)}
        best = min(left.values(), default=math.inf)
        relaxation = Relaxation(relaxer, domains, relaxer.first_prices(None))
        for turn in range(16):
            if turn == 8:
                relaxation.count_whole_trucks()
            relaxation.advance(best, 2 * best, lambda: False)
        assert relaxation.bound <= best * (1 + 1e-9)
        if left:
            survivors = relaxation.survivors(1.03 * best)
            assert all(allows(survivors, layout) for layout, cost in left.items() if cost < 1.029 * best)


@pytest.mark.parametrize(("seed", "centrals"), [(0, 1), (1, 2)])
def test_the_bound_comes_near_the_optimum_of_a_country_without_branching(seed, centrals):
    costing = Costing(country(12, seed, central_hubs=centrals))
    known = Incumbent(costing, SolverSettings(iterations=2000))
    search_only(root := initial_domains(costing), known, 1)
    layout = known.best.design.layout
    domains = propagate(costing, root.with_central(np.flatnonzero(np.array(layout.parent) == np.arange(12))))
    relaxer = Relaxer(costing, kernel_data(costing, domains), domains)
    relaxation, bounds = Relaxation(relaxer, domains, relaxer.first_prices(layout)), []
    for _ in range(2):
        for _ in range(60):
            relaxation.advance(known.cost, known.cost, lambda: False)
        bounds.append(relaxation.bound / known.cost)
        relaxation.count_whole_trucks()
    assert 0.93 < bounds[0] < bounds[1] <= 1 + 1e-9


class Unhelpful(Search):
    def start_from(self, parent):
        """The tree must reach the best design by itself, and so cannot hide having cut it off."""


def prove(instance, incumbent):
    domains = initial_domains(incumbent.costing)
    if domains.is_empty:
        return math.inf
    tree.Tree(Unhelpful(domains, incumbent)).work()
    assert incumbent.settled
    return incumbent.cost


@with_seeds(30, quick=10, first=100)
def test_the_tree_alone_agrees_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(tree, "_SMALL_MILP", 0)
    monkeypatch.setattr(tree, "_SMALL_WITH_TRUCKS", 0)
    instance = random_instance(seed)
    assert prove(instance, Incumbent(Costing(instance), SolverSettings())) == pytest.approx(optimum(instance))


@with_seeds(30, quick=6, first=200)
def test_the_tree_agrees_with_enumeration_when_nodes_are_priced_in_two_groups(seed, monkeypatch):
    monkeypatch.setattr(grouping, "_MOST_WORK", 0)
    monkeypatch.setattr(grouping, "_FEWEST_KINDS", 2)
    monkeypatch.setattr(tree, "_SMALL_MILP", 0)
    instance = random_instance(seed, central_hubs=(2, 3))
    assert prove(instance, Incumbent(Costing(instance), SolverSettings())) == pytest.approx(optimum(instance))


def test_grouped_nodes_keep_their_small_shares():
    rng = np.random.default_rng(0)
    patterns = np.kron(np.eye(4), np.full(10, 0.1))  # four regions, each spread over ten hubs of its own
    shares = np.repeat(patterns, 25, axis=0) * rng.uniform(0.6, 1.4, (100, 40))
    kinds = grouping.kinds_of(shares, 24, work_a_pair=math.inf)
    assert len(kinds.shares) == 8
    assert np.array_equal(kinds.shares[kinds.of] > 0, shares > 0)


class Beatable(Incumbent):
    """Behaves as if it had a design a little dearer than the best known."""

    pretended = math.inf

    @property
    def cost(self):
        return min(super().cost, self.pretended)


def best_known_and_proved(instance, seconds=600):
    costing = Costing(instance)
    known = Incumbent(costing, SolverSettings(iterations=4000))
    search_only(initial_domains(costing), known, 1)
    proof = Beatable(costing, SolverSettings(time_limit=seconds))
    proof.pretended = known.cost * 1.001
    proof.best = known.best and replace(known.best, cost=proof.pretended)
    return known.cost, prove(instance, proof)


@pytest.mark.parametrize(("seed", "centrals"), [(0, 1), (1, 2), (2, (1, 3))])
def test_the_tree_keeps_the_best_known_design_of_a_country(seed, centrals):
    known, proved = best_known_and_proved(country(10, seed, central_hubs=centrals))
    assert proved <= known * (1 + 1e-7) < math.inf


def busy_backbone(seed):
    """Several central hubs and small trucks, half of the time with commodities that keep one mix, as real ones do."""
    instance, rng = operating(seed, 4).changed(central_hubs=(2, 3), small_hubs=(0, 2)), np.random.default_rng(seed)
    dataset = instance.dataset
    vehicles = tuple(
        replace(v, capacity=v.capacity / 3) for v in dataset.vehicles if v.name == "lorry" or seed % 5 == 0
    )
    demand = (dataset.demand + dataset.demand.transpose(0, 2, 1)) / 2 if rng.random() < 0.5 else dataset.demand
    return Instance(replace(dataset, vehicles=vehicles, demand=demand), instance.parameters)


@with_seeds(60, quick=12)
def test_splits_by_backbone_trucks_lose_no_design_and_keep_the_bound_valid(seed, monkeypatch):
    monkeypatch.setattr(relaxation_module, "_CORE_PAYS", seed % 2 * 1e9)
    monkeypatch.setattr(relaxation_module, "_ONE_BY_ONE", seed % 3 * 1e9)
    monkeypatch.setattr(relaxation_module, "_WORK", [30_000, 12][seed % 4 == 0])
    costing, rng = Costing(instance := busy_backbone(seed)), np.random.default_rng(seed)
    left = {layout: cost for layout in layouts(instance) if (cost := cost_of(instance, layout)) < math.inf}
    if not left:
        return
    domains = initial_domains(costing)
    relaxer = Relaxer(costing, kernel_data(costing, domains), domains)
    prices, loads = relaxer.first_prices(None), None
    for depth in range(6):
        best, relaxation = min(left.values()), Relaxation(relaxer, domains, prices, 10, loads)
        if depth == 2:
            relaxation.count_whole_trucks()
        for _ in range(12):
            relaxation.advance(best, 2 * best, lambda: False)
        relaxation.certify()
        assert relaxation.bound <= best * (1 + 1e-9)
        prices, halves, survivors = relaxation.legacy(), relaxation.part_load()[1], relaxation.survivors(1.1 * best)
        assert all(allows(survivors, layout) for layout, cost in left.items() if cost < 1.099 * best)
        if halves:
            parts = [{x: cost for x, cost in left.items() if relaxer.backbone.admits(half, x)} for half in halves]
            assert len(parts[0]) + len(parts[1]) == len(left) == len(parts[0] | parts[1])
            left, loads = max(zip(parts, halves, strict=True), key=lambda pair: len(pair[0]) * rng.random())


@pytest.mark.slow
def test_a_tree_that_splits_by_backbone_trucks_keeps_the_best_known_design(monkeypatch):
    splits, halves = [], backbone.halves
    monkeypatch.setattr(backbone, "halves", lambda *given: splits.append(given) or halves(*given))
    known, proved = best_known_and_proved(country(14, 3, central_hubs=3))
    assert proved <= known * (1 + 1e-7) and len(splits) > 5


@with_seeds(24, quick=6)
def test_prices_by_the_triangle_inequality_stay_valid(seed, monkeypatch):
    monkeypatch.setattr(backbone, "MANY_HUBS", 2)
    monkeypatch.setattr(backbone, "_FEW_HUBS", 1)
    monkeypatch.setattr(backbone, "_NEARLY_METRIC", 1.0)
    costing = Costing(instance := random_instance(seed, central_hubs=(2, 3)))
    if (best := optimum(instance)) < math.inf:
        relaxer = Relaxer(costing, kernel_data(costing, domains := initial_domains(costing)), domains)
        relaxation = Relaxation(relaxer, domains, relaxer.first_prices(None))
        for _ in range(20):
            relaxation.advance(best, 2 * best, lambda: False)
        assert relaxer.backbone.metric is not None and relaxation.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_pair_prices_keep_under_every_rate_and_meet_the_cheapest_transport(seed):
    rng = np.random.default_rng(seed)
    rate, shares = rng.uniform(0, 9, (6, 6)), rng.random((2, 3, 6)) * (rng.random((2, 3, 6)) < 0.7) + np.eye(3, 6)
    leaving, arriving = shares / shares.sum(axis=2, keepdims=True)
    u, v = pair_prices(rate, leaving, arriving)
    assert (u[..., None] + v[..., None, :] <= rate + 1e-12).all()
    sums = np.vstack([np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6))])
    for a, b in np.ndindex(3, 3):
        cheapest = linprog(rate.ravel(), A_eq=sums, b_eq=np.append(leaving[a], arriving[b])).fun
        assert u[a, b] @ leaving[a] + v[a, b] @ arriving[b] == pytest.approx(cheapest)


def test_a_round_trip_has_one_charge_whatever_the_last_digits_of_its_two_directions():
    costing = Costing(busy_backbone(1).changed(round_trips=True, allocation="single"))
    relaxer = Relaxer(costing, kernel_data(costing, domains := initial_domains(costing)), domains)
    slots = len(relaxer.centrals)
    links = backbone.BranchBackbone(relaxer.backbone, np.arange(slots), np.ones((slots, 2, 4), bool))
    charge = np.random.default_rng(0).uniform(0.9, 1.1, relaxer.backbone.full.shape)
    better = links.better_charge(links.fractional(np.full((slots, 1, 4), 1 / slots)), charge)
    assert (better == better.transpose(0, 2, 1)).all()
