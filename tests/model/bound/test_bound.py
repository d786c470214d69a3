"""No bound may pass a real design, and nothing that is ruled out may be in one under the cutoff."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generated import country
from model.bound.relaxation import Relaxation, Relaxer
from model.costing.costing import Costing
from model.effort import search_only
from model.kernels.flat import flatten
from model.problem.design import Design
from model.problem.parameters import SolverSettings
from model.proof import tree
from model.search.driver import Search
from model.state.incumbent import Incumbent
from model.state.rules import all_options, tighten
from tests.enumeration import cost_of, layouts, optimum, random_instance
from tests.seeds import with_seeds

pytestmark = pytest.mark.usefixtures("kernels")


def allows(options, layout):
    return options.allows(Design(layout, (), ()))


@with_seeds(60, quick=20)
def test_the_lagrangian_bound_and_its_survivors_against_enumeration(seed):
    instance, rng = random_instance(seed), np.random.default_rng(seed)
    costing = Costing(instance)
    root = all_options(costing)
    costs = {layout: cost for layout in layouts(instance) if (cost := cost_of(instance, layout)) < math.inf}
    assert all(allows(root, layout) for layout in costs)
    if root.is_empty:
        return
    relaxer = Relaxer(costing, flatten(costing, root), root)
    narrowed = tighten(costing, replace(root, under=root.under & (rng.random(root.under.shape) < 0.85)))
    for options in (options for options in (root, narrowed) if not options.is_empty):
        left = {layout: cost for layout, cost in costs.items() if allows(options, layout)}
        best = min(left.values(), default=math.inf)
        relaxation = Relaxation(relaxer, options, relaxer.first_prices(None))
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
    search_only(root := all_options(costing), known, 1, compiled=True)
    layout = known.best.design.layout
    options = tighten(costing, root.with_central(np.flatnonzero(np.array(layout.parent) == np.arange(12))))
    relaxer = Relaxer(costing, flatten(costing, options), options)
    relaxation, bounds = Relaxation(relaxer, options, relaxer.first_prices(layout)), []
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
    options = all_options(incumbent.costing)
    if options.is_empty:
        return math.inf
    tree.Tree(Unhelpful(options, incumbent)).work()
    assert incumbent.settled
    return incumbent.cost


@with_seeds(30, quick=10, first=100)
def test_the_tree_alone_agrees_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(tree, "_SMALL_MILP", 0)
    monkeypatch.setattr(tree, "_SMALL_WITH_TRUCKS", 0)
    instance = random_instance(seed)
    assert prove(instance, Incumbent(Costing(instance), SolverSettings())) == pytest.approx(optimum(instance))


class Beatable(Incumbent):
    """Behaves as if it had a design a little dearer than the best known."""

    pretended = math.inf

    @property
    def cost(self):
        return min(super().cost, self.pretended)


def best_known_and_proved(instance, seconds=600):
    costing = Costing(instance)
    known = Incumbent(costing, SolverSettings(iterations=4000))
    search_only(all_options(costing), known, 1, compiled=True)
    proof = Beatable(costing, SolverSettings(time_limit=seconds))
    proof.pretended = known.cost * 1.001
    proof.best = known.best and replace(known.best, cost=proof.pretended)
    return known.cost, prove(instance, proof)


@pytest.mark.parametrize(("seed", "centrals"), [(0, 1), (1, 2), (2, (1, 3))])
def test_the_tree_keeps_the_best_known_design_of_a_country(seed, centrals):
    known, proved = best_known_and_proved(country(10, seed, central_hubs=centrals))
    assert proved <= known * (1 + 1e-7) < math.inf
